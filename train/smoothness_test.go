package train

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// meanGap is the mean absolute difference of two policies' outputs, each of one column,
// with the corner at 0 rounded off as in the loss.
func meanGap(before, after []float32) (gap float64) {
	for i := range before {
		gap += math.Hypot(float64(after[i]-before[i]), 1e-3) / float64(len(before))
	}
	return gap
}

// shake makes a policy's actions differ between states, by far more than a finite difference moves them.
func shake(s *setup) {
	for _, p := range s.nets.policyParams() {
		for i := range p.Value {
			p.Value[i] += 0.3 * float32(s.rng.NormFloat64())
		}
	}
}

func TestPPOsSmoothnessGradientMatchesFiniteDifferences(t *testing.T) {
	p := learnerFor(t, "pendulum-ppo", "envs=2", "ppo.horizon=4", "network.hidden=[5]", "network.activation=tanh", "smoothness=0.7")
	shake(&p.setup)
	rig.Must(t, p.collectRollout())
	// The advantages are all 0, which leaves only the smoothness loss.
	p.actorGradient([]int{0, 1, 2, 3, 4, 5, 6, 7})
	decide := func(obs []float32) []float32 {
		p.actor.Forward(p.actor.obs.Set(obs))
		return slices.Clone(p.actor.out.Value())
	}
	wantSlopes(t, p.nets.policyParams(), func() float64 {
		return 0.7 * meanGap(decide(p.buffer.obs), decide(p.buffer.nextObs))
	})
}

func TestTheSmoothnessGradientOfSACWithMemoryMatchesFiniteDifferences(t *testing.T) {
	s := warmMemorySAC(t, "actions=continuous smoothness=0.7")
	weight := s.smoothness.weight
	s.smoothness.weight = 0
	without := findGradients(t, s)
	s.smoothness.weight = weight
	findGradients(t, s)
	for _, p := range s.nets.policyParams() {
		for i := range p.Grad {
			p.Grad[i] -= without[i]
		}
		without = without[len(p.Grad):]
	}

	decide := func(rows []int) []float32 {
		s.actor.Forward(s.actorIn.Set(s.actorMemory.featuresAt(rows)))
		var decisions []float32
		for output := range slices.Chunk(s.actorOut.Value(), 2) {
			decisions = append(decisions, float32(math.Tanh(float64(output[0]))))
		}
		return decisions
	}
	wantSlopes(t, s.nets.policyParams(), func() float64 {
		s.actorMemory.forward(s.sequences)
		return 0.7 * meanGap(decide(s.sequences.obsRows), decide(s.sequences.nextObsRows))
	})
}

func TestSmoothnessLowersTheActionChangeOfEveryContinuousLearner(t *testing.T) {
	const ppoSets = "steps=12000 ppo.horizon=64 ppo.batch=64 ppo.learning_rate=0.005 "
	const sacSets = "steps=3000 algorithm=sac sac.warm_up=200 sac.batch=32 sac.updates=0.25 sac.learning_rate=0.005 "
	const memorySets = "memory.kind=gru memory.size=4 memory.span=8 "
	for name, sets := range map[string]string{
		"ppo":        ppoSets,
		"bi-ppo":     ppoSets + "algorithm=bi-ppo belief= bi_ppo.hidden=[8] bi_ppo.epochs=1",
		"ppo-memory": ppoSets + memorySets,
		"sac":        sacSets,
		"sac-memory": sacSets + memorySets,
	} {
		sets += " actions=continuous network.hidden=[16] fear.factor=0"
		rough := changeAfterTraining(t, short(t, sets))
		smooth := changeAfterTraining(t, short(t, sets+" smoothness=2"))
		if !(smooth < rough/2) {
			t.Errorf("%s: the action changes by %v with the loss, and by %v without", name, smooth, rough)
		}
	}
}

// changeAfterTraining returns the action change of a task's policy, without exploration.
func changeAfterTraining(t *testing.T, task Task) float64 {
	t.Helper()
	tr, err := newTrainer(task, "")
	rig.Must(t, err)
	for tr.env.steps < task.Steps {
		rig.Must(t, tr.iterate())
	}
	p := newDeterministicPolicy(tr.nets, task.Envs)
	tr.env.actionChange.reset()
	for range 200 {
		if tr.nets.memory != nil {
			tr.env.clearAtEpisodeStart(p.states)
		}
		p.step(tr.env.Obs)
		rig.Must(t, tr.env.step(p.out.Value()))
	}
	return tr.env.score().ActionChange
}

func TestSmoothnessIsRefusedWhereItCouldDoNothing(t *testing.T) {
	for sets, want := range map[string]string{
		"smoothness=1":               "needs continuous actions",
		"smoothness=1 algorithm=sac": "needs continuous actions",
		"smoothness=1 algorithm=dqn": "needs continuous actions",
		"smoothness=-1":              "must be from 0",
		"smoothness=1 actions=continuous memory.kind=gru memory.span=1": "raise memory.span",
	} {
		task, err := LoadTask("../configs/tasks/cartpole.yaml", strings.Fields(sets)...)
		if err == nil {
			_, err = newTrainer(task, "")
		}
		wantError(t, err, "smoothness")
		wantError(t, err, want)
	}
}

func TestTheActionChangeInTrainingSkipsTheStartOfAnEpisode(t *testing.T) {
	v := trainerFor(t, "pendulum-ppo", "envs=1", "max_steps=2").env
	// The torque is twice the decision, and the third step begins an episode.
	for _, decision := range []float32{0, 0.5, -1, 0} {
		rig.Must(t, v.step([]float32{decision}))
	}
	if got := v.score().ActionChange; got != 1.5 {
		t.Errorf("got %v, want 1.5", got)
	}
}

func TestAProgressFileWithoutActionChangeKeepsItsColumnsWhenResumed(t *testing.T) {
	task, dir := short(t, everyLearner["ppo"]), t.TempDir()
	interrupt(t, task, dir, Options{})
	rig.Write(t, filepath.Join(dir, progressFile), shortProgressHeader+"256,1,1,1,1\n512,2,2,2,2\n")
	_, err := Run(t.Context(), task, dir, Options{Resume: true})
	rig.Must(t, err)
	progress := read(t, dir, progressFile)
	if strings.Count(progress, "\n") != 17 || strings.Count(progress, ",") != 4*17 {
		t.Errorf("progress is %s", progress)
	}
}
