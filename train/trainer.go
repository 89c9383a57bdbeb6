package train

import (
	"errors"
	"math/rand/v2"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/train/fear"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// learner is one algorithm at work on one task.
type learner interface {
	// iterate steps the environments for a while, and learns. It stops at task.Steps.
	iterate() error
	// listState names all that it keeps from one iteration to the next, beyond what
	// setup holds, so that a resumed run continues exactly.
	listState(*snapshot.Codec)
}

// algorithm says how to make a learner.
type algorithm struct {
	// adaptSpec, if set, changes the policy before it is built, or refuses one that does not suit.
	adaptSpec  func(*policySpec) error
	newLearner func(setup) (learner, error)
	// newMemoryLearner is for a task with a memory. It is nil if the algorithm cannot train one.
	newMemoryLearner func(setup) (learner, error)
}

// algorithms holds each algorithm by its name in a task file. Its own file adds it from init.
var algorithms = map[string]algorithm{}

// setup is what every learner is given.
type setup struct {
	task Task
	env  *vecEnv
	nets *networks
	fear *fear.Model // nil if off
	rng  random
}

// remaining is the share of the run that is still to come.
func (s *setup) remaining() float64 { return max(0, 1-float64(s.env.steps)/float64(s.task.Steps)) }

var errOutputNotFinite = errors.New("the policy's output is not finite")

// random is a generator whose state a checkpoint can hold.
type random struct {
	*rand.Rand
	source *rand.PCG
}

func newRandom(seed uint64) random {
	source := rand.NewPCG(seed, 1)
	return random{rand.New(source), source}
}

func (r random) listState(c *snapshot.Codec) { snapshot.Nested(c, r.source) }

// trainer is a learner, with what it was given.
type trainer struct {
	setup
	learner
}

// newTrainer takes the folder of the run that it is to resume, or "".
func newTrainer(task Task, resumeDir string) (*trainer, error) {
	if err := task.check(); err != nil {
		return nil, err
	}
	start, err := readStart(task, resumeDir)
	if err != nil {
		return nil, err
	}
	t := &trainer{setup: setup{task: task, rng: newRandom(uint64(task.Seed))}}
	// A seed drawn from the task's keeps training off the episodes that eval plays for that seed.
	envs, err := rollout.NewEnvs(task.Sim, task.Inputs, task.Envs, t.rng.Uint64())
	if err != nil {
		return nil, err
	}
	if err := t.build(envs, start, algorithms[task.Algorithm]); err != nil {
		return nil, errors.Join(err, envs.Close())
	}
	return t, nil
}

// build makes the networks, the fear model and the learner.
func (t *trainer) build(envs *rollout.Envs, start *startSpec, a algorithm) (err error) {
	spec := newPolicySpec(t.task, envs.Spec())
	if start.wiredByManifest() && t.task.Sim.Belief == "" {
		spec.Belief = start.manifest.Belief
		if err := envs.BelieveAs(spec.Belief, start.manifest.BeliefModel); err != nil {
			return config.Errorf("start.model", "its belief does not fit the task: %w", err)
		}
	}
	spec.BeliefModel = envs.BeliefModel()
	spec.Start = start
	if a.adaptSpec != nil {
		if err := a.adaptSpec(&spec); err != nil {
			return err
		}
	}
	if err := spec.check(); err != nil {
		return err
	}
	// Only now is it known what kind of action the simulator takes by default.
	if err := t.task.checkSmoothness(spec.discrete()); err != nil {
		return err
	}
	t.nets = newNetworks(spec, t.rng.Rand)
	t.env = newVecEnv(envs, t.nets)
	if t.task.Fear.On() {
		t.fear = fear.New(t.task.Fear, t.nets, t.task.Envs, t.env.obsSize, t.task.Steps, t.rng.Rand)
	}
	newLearner := a.newLearner
	if spec.Memory.On() {
		newLearner = a.newMemoryLearner
	}
	t.learner, err = newLearner(t.setup)
	return err
}

// listRunState names the whole state of the run.
func (t *trainer) listRunState(c *snapshot.Codec) {
	t.rng.listState(c)
	t.env.listState(c)
	t.nets.normalizer.ListState(c)
	nn.ListState(c, t.nets.params())
	if t.fear != nil {
		t.fear.List(c)
	}
	t.listState(c)
}
