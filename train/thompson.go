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
	n int // features, and a constant
	// By action: the posterior's mean [n], and its precision [n, n] as a Cholesky factor.
	mean, factor []float64
	draws        []float64 // [envs, choices, n]
	phi          []float64
}

func newThompson(d *dqn) *thompson {
	n, k := d.online.features.Cols+1, d.online.q.Cols
	t := &thompson{dqn: d, n: n, mean: make([]float64, k*n), factor: make([]float64, k*n*n), phi: make([]float64, n)}
	t.draws = make([]float64, d.task.Envs*k*n)
	t.setDiagonal(1 / d.task.DQN.Prior)
	return t
}

func (t *thompson) setDiagonal(x float64) {
	clear(t.factor)
	for i := range len(t.factor) / t.n {
		t.factor[i*t.n+i%t.n] = x
	}
}

func (t *thompson) triangle(action int) blas64.Triangular {
	return blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: t.n, Stride: t.n, Data: t.factor[action*t.n*t.n:][:t.n*t.n]}
}

func vector(data []float64) blas64.Vector { return blas64.Vector{N: len(data), Inc: 1, Data: data} }

// features returns one row of the online network's last pass.
func (t *thompson) features(row int) []float64 {
	for j, x := range t.online.features.Value()[row*(t.n-1):][:t.n-1] {
		t.phi[j] = float64(x)
	}
	t.phi[t.n-1] = 1
	return t.phi
}

// regress fits the posterior to fresh targets, and makes its mean the network's last layer.
func (t *thompson) regress() error {
	cfg, held := t.task.DQN, min(t.added, len(t.kept.reward))
	batches := (min(held, posteriorRows) + cfg.Batch - 1) / cfg.Batch
	// The sample stands for all that is held, so doubt goes on shrinking with experience.
	weight := float64(held) / float64(batches*cfg.Batch) / (cfg.Noise * cfg.Noise)
	t.setDiagonal(1 / (cfg.Prior * cfg.Prior))
	clear(t.mean)
	for range batches {
		t.sample()
		t.estimate()
		t.online.of(t.batch.obs)
		for i, action := range t.batch.action {
			phi, precision := t.features(i), t.triangle(int(action)).Data
			blas64.Axpy(weight*float64(t.targets[i]), vector(phi), vector(t.mean[int(action)*t.n:][:t.n]))
			for j := range phi {
				phi[j] *= math.Sqrt(weight)
			}
			kernel.Gemm64(t.n, t.n, 1, phi, 1, 1, phi, t.n, precision, t.n, true)
		}
	}
	last, k := t.online.params[len(t.online.params)-2:], t.online.q.Cols
	for action := range k {
		u, mean := t.triangle(action), t.mean[action*t.n:][:t.n]
		if _, ok := lapack64.Potrf(blas64.Symmetric{Uplo: u.Uplo, N: u.N, Stride: u.Stride, Data: u.Data}); !ok {
			return errors.New("the posterior of the action values is not finite")
		}
		blas64.Trsv(blas.Trans, u, vector(mean))
		blas64.Trsv(blas.NoTrans, u, vector(mean))
		for j, w := range mean[:t.n-1] {
			last[0].Value[j*k+action] = float32(w)
		}
		last[1].Value[action] = float32(mean[t.n-1])
	}
	return nil
}

// decide follows the online network's pass over the world's observations. A draw
// is the distance from the mean, so that it rides on what is learned meanwhile.
func (t *thompson) decide(decisions []float32) {
	k, q := t.online.q.Cols, t.online.q.Value()
	for env := range decisions {
		phi, best := vector(t.features(env)), math.Inf(-1)
		for action := range k {
			draw := vector(t.draws[(env*k+action)*t.n:][:t.n])
			if t.world.running[env].length == 0 {
				for j := range draw.Data {
					draw.Data[j] = t.rng.NormFloat64()
				}
				blas64.Trsv(blas.NoTrans, t.triangle(action), draw)
			}
			if value := float64(q[env*k+action]) + blas64.Dot(phi, draw); value > best || action == 0 {
				best, decisions[env] = value, float32(action)
			}
		}
	}
}

func (t *thompson) list(c *snapshot.Codec) { snapshot.Slice(c, t.factor, t.draws) }
