package train

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

const (
	// posteriorRows is the most steps that one regression reads.
	posteriorRows = 4096
	// doubtDraws is how many samples of the posterior measure its spread in one regression.
	doubtDraws = 16
	// bonusDiscount applies beside the task's. A linear head that is fitted to its own predictions,
	// on features that move, drifts without it: on the chain, one seed in seven then never settled.
	bonusDiscount = 0.95
)

// thompson is the exploration of "Efficient Exploration through Bayesian Deep
// Q-Networks": a Bayesian linear regression of each action's value on the last
// hidden layer, from which each episode draws the values that it follows.
//
// A draw shows only the doubt about the present step. So a second head on the same
// layer learns a bonus: what the doubt about later steps could add to an action's value.
// Exploring follows both heads. The bonus stays out of the action values and the export.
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
	bonus []float64 // [choices, n]: the second head's weights

	// These serve one fitPosterior.
	doubts       []float64 // [doubtDraws, choices, n]: like draws
	nextBonus    []float64 // [choices, n]
	bonusTargets []float64 // [batch]

	phi []float64 // [n]: the result of features
}

func newThompson(d *dqn) *thompson {
	n := d.online.features.Cols + 1
	t := &thompson{
		dqn:          d,
		n:            n,
		mean:         make([]float64, d.choices*n),
		cholesky:     make([]float64, d.choices*n*n),
		draws:        make([]float64, d.task.Envs*d.choices*n),
		bonus:        make([]float64, d.choices*n),
		doubts:       make([]float64, doubtDraws*d.choices*n),
		nextBonus:    make([]float64, d.choices*n),
		bonusTargets: make([]float64, d.cfg.Batch),
		phi:          make([]float64, n),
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
			t.redraw(rowOf(t.draws, env, t.choices*t.n))
		}
		phi := vector(t.features(env))
		best := math.Inf(-1)
		for action := range t.choices {
			value := t.optimisticValue(q, env, action, phi) + blas64.Dot(phi, t.weights(t.draws, env, action))
			if action == 0 || value > best {
				best = value
				decisions[env] = float32(action)
			}
		}
	}
}

// optimisticValue is an action's value in one row of q, plus its bonus for that row's features.
func (t *thompson) optimisticValue(q []float32, row, action int, phi blas64.Vector) float64 {
	return float64(q[row*t.choices+action]) + blas64.Dot(phi, t.weights(t.bonus, 0, action))
}

// redraw fills draws with samples of every action's weights, less their mean. If the
// precision is UᵀU and z is standard normal, U⁻¹z has the posterior's covariance.
func (t *thompson) redraw(draws []float64) {
	for i := range draws {
		draws[i] = t.rng.NormFloat64()
	}
	for row := range len(draws) / t.n {
		blas64.Trsv(blas.NoTrans, t.triangle(row%t.choices), vector(rowOf(draws, row, t.n)))
	}
}

// fitPosterior regresses on fresh targets, and makes the posterior's mean the network's last layer.
func (t *thompson) fitPosterior() error {
	t.redraw(t.doubts)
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
		for _, head := range [...]blas64.Vector{vector(mean), t.weights(t.nextBonus, 0, action)} {
			blas64.Trsv(blas.Trans, u, head)
			blas64.Trsv(blas.NoTrans, u, head)
		}
		for j, w := range mean[:t.n-1] {
			weight.Value[j*t.choices+action] = float32(w)
		}
		bias.Value[action] = float32(mean[t.n-1])
	}
	copy(t.bonus, t.nextBonus)
	return nil
}

// accumulate samples the replay buffer. For each action it leaves the precision
// I/prior² + ΦᵀΦ/noise² in cholesky, and Φᵀy/noise² in mean and in nextBonus.
func (t *thompson) accumulate() {
	cfg := &t.task.DQN
	held := t.replay.held()
	batches := (min(held, posteriorRows) + cfg.Batch - 1) / cfg.Batch
	// The sample stands for all that is held, so the posterior goes on narrowing with experience.
	weight := float64(held) / float64(batches*cfg.Batch) / (cfg.Noise * cfg.Noise)
	t.setDiagonal(1 / (cfg.Prior * cfg.Prior))
	clear(t.mean)
	clear(t.nextBonus)
	for range batches {
		t.sampleUniform()
		t.computeTargets()
		t.computeBonusTargets()
		t.online.values(t.batch.obs)
		for i, decision := range t.batch.decisions {
			action := int(decision)
			phi := t.features(i)
			blas64.Axpy(weight*float64(t.tdTargets[i]), vector(phi), vector(rowOf(t.mean, action, t.n)))
			blas64.Axpy(weight*t.bonusTargets[i], vector(phi), t.weights(t.nextBonus, 0, action))
			for j := range phi {
				phi[j] *= math.Sqrt(weight)
			}
			precision := t.triangle(action).Data
			kernel.Gemm64(t.n, t.n, 1, phi, 1, 1, phi, t.n, precision, t.n, true) // precision += φφᵀ
		}
	}
}

// computeBonusTargets sets, for each row of the batch, how much more than its best value
// the next state may be worth. The online network's last pass must have been over those states.
func (t *thompson) computeBonusTargets() {
	q := t.online.q.Value()
	for i, notDone := range t.batch.notDone {
		phi := vector(t.features(i))
		best := float64(slices.Max(rowOf(q, i, t.choices)))
		optimistic := best
		for action := range t.choices {
			doubt := math.Abs(blas64.Dot(phi, t.weights(t.doubts, i%doubtDraws, action)))
			optimistic = max(optimistic, t.optimisticValue(q, i, action, phi)+doubt)
		}
		t.bonusTargets[i] = bonusDiscount * t.task.Discount * float64(notDone) * (optimistic - best)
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

// weights returns an action's part of one set, in a table of [sets, choices, n].
func (t *thompson) weights(table []float64, set, action int) blas64.Vector {
	return vector(rowOf(table, set*t.choices+action, t.n))
}

func vector(data []float64) blas64.Vector { return blas64.Vector{N: len(data), Inc: 1, Data: data} }

func (t *thompson) listState(c *snapshot.Codec) {
	snapshot.Slice(c, t.cholesky, t.draws)
	if t.bonus != nil {
		snapshot.Slice(c, t.bonus)
	}
}

// restoreWithoutBonus takes a run's state from a release that had no bonus, which so starts from zero.
func (t *thompson) restoreWithoutBonus(state []byte, listRun func(*snapshot.Codec)) error {
	bonus := t.bonus
	t.bonus = nil
	defer func() { t.bonus = bonus }()
	return snapshot.Restore(state, listRun)
}
