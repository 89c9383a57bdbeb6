package train

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/sim"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// warmMemorySAC returns a small, smooth learner whose buffer has wrapped, and which holds a batch with padding.
func warmMemorySAC(t *testing.T, sets string) *memorySAC {
	t.Helper()
	s := trainerFor(t, "cartpole", strings.Fields("algorithm=sac envs=4 network.hidden=[6] network.activation=tanh memory.kind=gru memory.size=3 "+
		"memory.span=12 sac.burn_in=3 sac.buffer=300 sac.warm_up=900 sac.batch=96 sac.updates=0.1 sac.temperature=0.5 "+sets)...).learner.(*memorySAC)
	rig.Must(t, s.iterate())
	if p := s.sequences; !slices.Contains(p.padding[:p.steps*p.count], true) {
		t.Fatal("the batch has no padding")
	}
	for _, p := range slices.Concat(s.nets.policyParams(), criticParams(s)) {
		for i := range p.Value {
			p.Value[i] += 0.3 * float32(s.rng.NormFloat64())
		}
	}
	return s
}

func criticParams(s *memorySAC) []*nn.Param {
	return slices.Concat(s.criticMemory.params, s.critics[0].online.params, s.critics[1].online.params)
}

// findGradients leaves on every parameter its gradient for the batch, with the same noise each time, and returns them all.
func findGradients(t *testing.T, s *memorySAC) (all []float32) {
	params := slices.Concat(s.nets.policyParams(), criticParams(s), []*nn.Param{s.logAlpha})
	for _, p := range params {
		clear(p.Grad)
	}
	s.rng.source.Seed(1, 2)
	rig.Must(t, s.criticGradients())
	s.valueCandidates(&s.critics[0])
	s.valueCandidates(&s.critics[1])
	s.actorGradients()
	for _, p := range params {
		all = append(all, p.Grad...)
	}
	return all
}

func TestPaddingChangesNoGradientOfSACWithMemory(t *testing.T) {
	for _, sets := range []string{"memory.kind=kf memory.layers=2", "memory.kind=gru actions=continuous", "memory.kind=linoss"} {
		s := warmMemorySAC(t, sets)
		p, want := s.sequences, findGradients(t, s)
		p.steps = len(p.padding) / p.count
		for i := range p.obs {
			if p.padding[i/s.env.obsSize] {
				p.obs[i] = float32(100 * s.rng.NormFloat64())
			}
		}
		if !slices.Equal(findGradients(t, s), want) {
			t.Errorf("%s: the padding changed a gradient", sets)
		}
		if p.obs[0]++; slices.Equal(findGradients(t, s), want) {
			t.Errorf("%s: an observation changed no gradient", sets)
		}
	}
}

func TestTheGradientsOfSACsMemoriesMatchFiniteDifferences(t *testing.T) {
	for _, kind := range bothKindsOfAction {
		s := warmMemorySAC(t, "actions="+kind)
		p, rows := s.sequences, len(s.batch.reward)
		findGradients(t, s)
		wantSlopes(t, s.nets.memory.Params(), func() (loss float64) {
			s.rng.source.Seed(1, 2)
			s.actorMemory.forward(p)
			s.evaluatePolicy(s.actorMemory.featuresAt(p.nextObsRows)) // which draws its noise first
			s.evaluatePolicy(s.actorMemory.featuresAt(p.obsRows))
			q1, q2 := s.critics[0].online.values(s.batch.obs, s.sampled), s.critics[1].online.values(s.batch.obs, s.sampled)
			for j := range q1 {
				loss += float64(s.prob[j]*(s.alpha()*s.logProb[j]-min(q1[j], q2[j]))) / float64(rows)
			}
			return loss
		})
		wantSlopes(t, s.criticMemory.params, func() (loss float64) {
			s.criticMemory.forward(p)
			for _, twin := range s.critics {
				q := twin.online.values(s.criticMemory.featuresAt(p.obsRows), s.batch.decisions)
				for i, target := range s.tdTargets[:rows] {
					if s.nets.discrete() {
						i = i*s.candidates + int(s.batch.decisions[i])
					}
					loss += math.Pow(float64(q[i]-target), 2) / 2 / float64(len(q))
				}
			}
			return loss
		})
	}
}

func TestSequencesStayWithinAnEpisodeAndSampleEveryStepAlike(t *testing.T) {
	const deals = 2000
	s := warmMemorySAC(t, "max_steps=20")
	p, k, size := s.sequences, &s.replay, s.env.obsSize
	// Observations never repeat, so each tells which one came after it.
	after := map[[4]float32][4]float32{}
	for row := range k.reward {
		after[[4]float32(k.obs[row*size:])] = [4]float32(k.nextObs[row*size:])
	}
	seen := func(at int) [4]float32 { return [4]float32(p.obs[at*size:]) }
	dealt, burnt := make([]int, len(k.reward)), 0
	for range deals {
		p.sampleSequences()
		for at := p.count; at < len(p.padding); at++ {
			if !p.padding[at] && after[seen(at-p.count)] != seen(at) {
				t.Fatalf("row %d does not follow from the one before", at)
			}
		}
		for i, row := range p.batchRows {
			if dealt[row]++; seen(p.obsRows[i]) != [4]float32(k.obs[row*size:]) || seen(p.nextObsRows[i]) != [4]float32(k.nextObs[row*size:]) {
				t.Fatalf("step %d is not where it is said to be", i)
			}
		}
		burnt = max(burnt, p.obsRows[0]/p.count)
	}
	if least, most := slices.Min(dealt), slices.Max(dealt); 2*most > 3*least || burnt != 3 {
		t.Errorf("steps were dealt %d to %d times, after a burn-in of up to %d", least, most, burnt)
	}
}

func TestSACLearnsToCopyOnlyWithAMemory(t *testing.T) {
	// A guess is right one time in four.
	for kind, want := range map[string][2]float64{"gru": {0.85, 1}, "none": {0.2, 0.3}} {
		task, lag := DefaultTask(), 1.0
		task.Algorithm, task.Steps, task.Envs, task.Discount = "sac", 12_000, 1, 0.5
		task.Sim.Env, task.Sim.Belief, task.Sim.Params = "copy", "hold", []sim.Param{{Name: "lag", Value: &lag}}
		task.Network.Hidden, task.Memory.Kind, task.Memory.Size, task.Memory.Span = []int{32}, kind, 16, 8
		task.SAC.Updates, task.SAC.LearningRate, task.SAC.Temperature, task.SAC.ChoiceEntropy = 0.1, 0.005, 0.002, 0.1
		s, err := Run(t.Context(), task, t.TempDir(), Options{})
		if rig.Must(t, err); s.ReturnMean < want[0] || s.ReturnMean > want[1] {
			t.Errorf("%s: the return is %v, want %v", kind, s.ReturnMean, want)
		}
	}
}

func TestSACWithMemoryRefusesABatchThatItsBurnInMakesHuge(t *testing.T) {
	_, err := newTrainer(short(t, "algorithm=sac memory.kind=gru memory.span=1 sac.burn_in=4096"), "")
	rig.Refused(t, err, "sac.burn_in")
}
