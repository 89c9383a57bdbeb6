package train

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// posteriorRows is the most steps that one regression reads.
const posteriorRows = 4096

// thompson is the exploration of "Efficient Exploration through Bayesian Deep
// Q-Networks": a Bayesian linear regression of each action's value on the last
// hidden layer, from which each episode draws the values that it follows.
type thompson struct {
	*dqn
	n int // the number of features, and one more for the bias

	mean []float64 // [choices, n]: each action's posterior mean
	// cholesky is the upper Cholesky factor of each action's posterior precision.
	// During fitPosterior it holds the precision itself.
	cholesky []float64 // [choices, n, n]
	// draws holds each episode's sample of the weights, less the mean, so that
	// the episode also gains from what is learned while it lasts.
	draws []float64 // [envs, choices, n]
	phi   []float64 // [n]: the result of features
}

func newThompson(d *dqn) *thompson {
	n := d.online.features.Cols + 1
	t := &thompson{
		dqn:      d,
		n:        n,
		mean:     make([]float64, d.choices*n),
		cholesky: make([]float64, d.choices*n*n),
		draws:    make([]float64, d.task.Envs*d.choices*n),
		phi:      make([]float64, n),
	}
	t.setDiagonal(1 / d.task.DQN.Prior)
	return t
}

// decide picks the best action under each episode's draw. The online network's
// last pass must have been over the environments' observations.
func (t *thompson) decide(decisions []float32) {
	q := t.online.q.Value()
	for env := range decisions {
		if t.env.atEpisodeStart(env) {
			t.redraw(env)
		}
		phi := vector(t.features(env))
		best := math.Inf(-1)
		for action := range t.choices {
			value := float64(q[env*t.choices+action]) + blas64.Dot(phi, t.draw(env, action))
			if action == 0 || value > best {
				best = value
				decisions[env] = float32(action)
			}
		}
	}
}

// redraw samples an environment's weights. If the precision is UᵀU and z is
// standard normal, U⁻¹z has the posterior's covariance.
func (t *thompson) redraw(env int) {
	for action := range t.choices {
		draw := t.draw(env, action)
		for j := range draw.Data {
			draw.Data[j] = t.rng.NormFloat64()
		}
		blas64.Trsv(blas.NoTrans, t.triangle(action), draw)
	}
}

// fitPosterior regresses on fresh targets, and makes the posterior's mean the network's last layer.
func (t *thompson) fitPosterior() error {
	t.accumulate()
	params := t.online.params
	weight, bias := params[len(params)-2], params[len(params)-1]
	for action := range t.choices {
		u := t.triangle(action)
		_, ok := lapack64.Potrf(blas64.Symmetric{Uplo: u.Uplo, N: u.N, Stride: u.Stride, Data: u.Data})
		if !ok {
			return errors.New("the posterior of the action values is not finite")
		}
		// Two triangular solves give (UᵀU)⁻¹ Φᵀy.
		mean := rowOf(t.mean, action, t.n)
		blas64.Trsv(blas.Trans, u, vector(mean))
		blas64.Trsv(blas.NoTrans, u, vector(mean))
		for j, w := range mean[:t.n-1] {
			weight.Value[j*t.choices+action] = float32(w)
		}
		bias.Value[action] = float32(mean[t.n-1])
	}
	return nil
}

// accumulate samples the replay buffer. For each action it leaves the precision
// I/prior² + ΦᵀΦ/noise² in cholesky, and Φᵀy/noise² in mean.
func (t *thompson) accumulate() {
	cfg := &t.task.DQN
	held := t.replay.held()
	batches := (min(held, posteriorRows) + cfg.Batch - 1) / cfg.Batch
	// The sample stands for all that is held, so the posterior goes on narrowing with experience.
	weight := float64(held) / float64(batches*cfg.Batch) / (cfg.Noise * cfg.Noise)
	t.setDiagonal(1 / (cfg.Prior * cfg.Prior))
	clear(t.mean)
	for range batches {
		t.sampleUniform()
		t.computeTargets()
		t.online.values(t.batch.obs)
		for i, decision := range t.batch.decisions {
			action := int(decision)
			phi := t.features(i)
			blas64.Axpy(weight*float64(t.tdTargets[i]), vector(phi), vector(rowOf(t.mean, action, t.n)))
			for j := range phi {
				phi[j] *= math.Sqrt(weight)
			}
			precision := t.triangle(action).Data
			kernel.Gemm64(t.n, t.n, 1, phi, 1, 1, phi, t.n, precision, t.n, true) // precision += φφᵀ
		}
	}
}

// features returns one row of the online network's last hidden layer and then a
// 1, valid until the next call.
func (t *thompson) features(row int) []float64 {
	for j, x := range rowOf(t.online.features.Value(), row, t.n-1) {
		t.phi[j] = float64(x)
	}
	t.phi[t.n-1] = 1
	return t.phi
}

// setDiagonal makes every action's matrix x times the identity.
func (t *thompson) setDiagonal(x float64) {
	clear(t.cholesky)
	for row := range t.choices * t.n {
		t.cholesky[row*t.n+row%t.n] = x
	}
}

func (t *thompson) triangle(action int) blas64.Triangular {
	data := rowOf(t.cholesky, action, t.n*t.n)
	return blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: t.n, Stride: t.n, Data: data}
}

func (t *thompson) draw(env, action int) blas64.Vector {
	return vector(rowOf(t.draws, env*t.choices+action, t.n))
}

func vector(data []float64) blas64.Vector { return blas64.Vector{N: len(data), Inc: 1, Data: data} }

func (t *thompson) listState(c *snapshot.Codec) { snapshot.Slice(c, t.cholesky, t.draws) }
