package train

import (
	"math"

	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// rolloutBuffer holds the steps between two updates of an on-policy learner.
// Row t×envs + i is step t of environment i.
type rolloutBuffer struct {
	envs int
	rows int // filled so far

	obs, nextObs []float32 // [rows, obsSize]
	// criticObs and criticNextObs are obs and nextObs themselves, unless GTRPO adds to them.
	criticObs, criticNextObs []float32
	decisions                []float32 // [rows, decisionSize]

	// The rest have one value for each row.
	logProb, reward                    []float32
	value, nextValue                   []float32
	advantage, valueTarget             []float32
	terminated, truncated, catastrophe []bool
}

func newRolloutBuffer(envs, horizon, obsSize, decisionSize int) rolloutBuffer {
	b := rolloutBuffer{envs: envs}
	rows := envs * horizon
	allocate(rows*obsSize, &b.obs, &b.nextObs)
	b.criticObs, b.criticNextObs = b.obs, b.nextObs
	allocate(rows*decisionSize, &b.decisions)
	allocate(rows, &b.logProb, &b.reward, &b.value, &b.nextValue, &b.advantage, &b.valueTarget)
	allocate(rows, &b.terminated, &b.truncated, &b.catastrophe)
	return b
}

func (b *rolloutBuffer) full() bool { return b.rows >= len(b.reward) }

// ended reports whether a row is the last step of its episode.
func (b *rolloutBuffer) ended(row int) bool { return b.terminated[row] || b.truncated[row] }

// estimateAdvantages is generalised advantage estimation, cut at each episode's end.
func (b *rolloutBuffer) estimateAdvantages(discount, decay float64) {
	gamma, lambda := float32(discount), float32(decay)
	for row := b.rows - 1; row >= 0; row-- {
		advantage := b.reward[row] + gamma*b.nextValue[row] - b.value[row]
		nextRow := row + b.envs
		if nextRow < b.rows && !b.ended(row) {
			advantage += gamma * lambda * b.advantage[nextRow]
		}
		b.advantage[row] = advantage
		b.valueTarget[row] = b.value[row] + advantage
	}
}

// standardize scales the advantages by this rollout's moments. It adds the value
// targets to returnScale, and scales them by its moments, which cover the whole run.
func (b *rolloutBuffer) standardize(returnScale *nn.Normalizer) {
	var sum, squares float64
	for _, a := range b.advantage[:b.rows] {
		sum += float64(a)
		squares += float64(a) * float64(a)
	}
	mean := sum / float64(b.rows)
	std := math.Sqrt(max(squares/float64(b.rows)-mean*mean, 0)) + 1e-8

	returnScale.Observe(b.valueTarget[:b.rows])
	returnMean, returnStd := returnScale.Column(0)
	for row := range b.rows {
		b.advantage[row] = (b.advantage[row] - float32(mean)) / float32(std)
		b.valueTarget[row] = (b.valueTarget[row] - returnMean) / returnStd
	}
}

// listState names only the observations, which the next iteration shows to the
// normalizer. It overwrites the rest before it reads them.
func (b *rolloutBuffer) listState(c *snapshot.Codec) {
	snapshot.Value(c, &b.rows)
	snapshot.Slice(c, b.obs)
}

// minibatch holds the rows of a rolloutBuffer that one gradient step reads.
type minibatch struct {
	decisions                     []float32 // [rows, decisionSize]
	oldLogProb, logProb, dLogProb []float32
	advantage, valueTarget        []float32
	maxRatio                      []float32 // nil without GTRPO
}

func newMinibatch(rows, decisionSize int) minibatch {
	var b minibatch
	allocate(rows*decisionSize, &b.decisions)
	allocate(rows, &b.oldLogProb, &b.logProb, &b.dLogProb, &b.advantage, &b.valueTarget)
	return b
}
