package train

import (
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// transitions is a table with a row for each step.
type transitions struct {
	obs, nextObs []float32 // [rows, obsSize]
	decisions    []float32 // [rows, decisionSize]
	reward       []float32
	// notDone is 0 after a termination, and 1 otherwise: after a time limit the state still has a value.
	notDone     []float32
	catastrophe []bool
}

func newTransitions(rows, obsSize, decisionSize int) transitions {
	var t transitions
	allocate(rows*obsSize, &t.obs, &t.nextObs)
	allocate(rows*decisionSize, &t.decisions)
	allocate(rows, &t.reward, &t.notDone)
	allocate(rows, &t.catastrophe)
	return t
}

// replayBuffer is a ring of the latest transitions. They are numbered from 0 in
// the order added, so those of one environment are envs apart.
type replayBuffer struct {
	transitions
	obsSize, decisionSize int
	capacity              int
	added                 int // ever
}

// newReplayBuffer rounds the capacity up to a multiple of envs, so that the rows
// of one step never wrap around.
func newReplayBuffer(capacity, envs, obsSize, decisionSize int) replayBuffer {
	capacity = (capacity + envs - 1) / envs * envs
	return replayBuffer{
		transitions:  newTransitions(capacity, obsSize, decisionSize),
		obsSize:      obsSize,
		decisionSize: decisionSize,
		capacity:     capacity,
	}
}

// held is how many transitions the buffer has now.
func (r *replayBuffer) held() int { return min(r.added, r.capacity) }

// oldest is the number of the oldest transition that is held.
func (r *replayBuffer) oldest() int { return r.added - r.held() }

// row is where the transition of that number is stored.
func (r *replayBuffer) row(number int) int { return number % r.capacity }

// gatherOutcomes copies these rows to the start of dst, all but their observations.
func (r *replayBuffer) gatherOutcomes(dst *transitions, rows []int) {
	nn.Gather(dst.decisions, r.decisions, rows, r.decisionSize)
	for i, row := range rows {
		dst.reward[i] = r.reward[row]
		dst.notDone[i] = r.notDone[row]
		dst.catastrophe[i] = r.catastrophe[row]
	}
}

func (r *replayBuffer) listState(c *snapshot.Codec) {
	snapshot.Slice(c, r.obs, r.nextObs, r.decisions, r.reward, r.notDone)
	snapshot.Slice(c, r.catastrophe)
	snapshot.Value(c, &r.added)
}
