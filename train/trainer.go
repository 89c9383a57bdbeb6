package train

import (
	"errors"
	"math"
	"math/rand/v2"

	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/train/fear"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// learner is one algorithm.
type learner interface {
	// iterate takes some steps in the world, and learns. It stops at task.Steps.
	iterate() error
	// list names all that it keeps from one iteration to the next, beyond the workshop's.
	list(*snapshot.Codec)
}

// algorithm is a learner's entry in algorithms, which its own file makes from init.
type algorithm struct {
	// design, if set, adapts the blueprint, or refuses a task that does not suit.
	design func(Task, *blueprint) error
	// startWithMemory is nil if the algorithm cannot train a memory.
	start, startWithMemory func(workshop) (learner, error)
}

var algorithms = map[string]algorithm{}

// workshop is what every learner works with.
type workshop struct {
	task  Task
	world *world
	nets  *networks
	fear  *fear.Model // nil if off
	rng   random
}

// random is a generator whose state a checkpoint can hold.
type random struct {
	*rand.Rand
	source *rand.PCG
}

func newRandom(seed uint64) random {
	source := rand.NewPCG(seed, 1)
	return random{rand.New(source), source}
}

func (r random) list(c *snapshot.Codec) { snapshot.Nested(c, r.source) }

// trainer is a learner at work.
type trainer struct {
	workshop
	learner
}

func newTrainer(task Task) (*trainer, error) {
	if err := task.check(); err != nil {
		return nil, err
	}
	t := &trainer{workshop: workshop{task: task, rng: newRandom(uint64(task.Seed))}}
	// A seed drawn from the task's keeps training off the episodes that eval plays for that seed.
	envs, err := rollout.NewEnvs(task.Sim, task.Inputs, task.Envs, t.rng.Uint64())
	if err != nil {
		return nil, err
	}
	if err := t.equip(envs, algorithms[task.Algorithm]); err != nil {
		return nil, errors.Join(err, envs.Close())
	}
	return t, nil
}

func (t *trainer) equip(envs *rollout.Envs, a algorithm) (err error) {
	b := newBlueprint(t.task, envs.Spec())
	if a.design != nil {
		err = a.design(t.task, &b)
	}
	if err = first(err, b.check()); err != nil {
		return err
	}
	t.nets = newNetworks(b, t.rng.Rand)
	t.world = newWorld(envs, t.nets)
	if t.task.Fear.Factor > 0 {
		t.fear = fear.New(t.task.Fear, t.nets, t.task.Envs, t.world.size, t.task.Steps, t.rng.Rand)
	}
	if b.Memory.On() {
		a.start = a.startWithMemory
	}
	t.learner, err = a.start(t.workshop)
	return err
}

// listAll names the whole state of the run.
func (t *trainer) listAll(c *snapshot.Codec) {
	t.rng.list(c)
	t.world.list(c)
	t.nets.normalizer.List(c)
	nn.List(c, t.nets.params())
	if t.fear != nil {
		t.fear.List(c)
	}
	t.list(c)
}

// remaining is the share of the run that is still to come.
func (w workshop) remaining() float64 { return max(0, 1-float64(w.world.steps)/float64(w.task.Steps)) }

func allocate[T any](n int, buffers ...*[]T) {
	for _, buffer := range buffers {
		*buffer = make([]T, n)
	}
}

var errOutputNotFinite = errors.New("the policy's output is not finite")

func finite(values []float32) bool {
	for _, v := range values {
		if !(math.Abs(float64(v)) <= math.MaxFloat32) {
			return false
		}
	}
	return true
}

func argmax(values []float32) (best int) {
	for k, v := range values {
		if v > values[best] {
			best = k
		}
	}
	return best
}
