package belief

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestOnALinearGaussianSystemTheLearnedFilterIsTheTextbookKalmanFilter(t *testing.T) {
	for past := range 3 {
		s := newSpring(past)
		b, f, size := s.belief(t, springSpec()), s.matrix(), len(s.x)
		x, p, q := mat.NewVecDense(size, nil), mat.NewDense(size, size, nil), mat.NewDense(size, size, nil)
		for k := range 4 {
			q.Set(k/2, k%2, springNoise(k/2, k%2))
		}
		for n := range 2000 {
			action, readings := s.step(0.5)
			b.Predict(action)
			b.Update(readings)

			x.MulVec(f, mat.VecDenseCopyOf(x))
			x.SetVec(1, x.AtVec(1)+springPush[1]*float64(action[0]))
			p.Product(f, mat.DenseCopyOf(p), f.T())
			p.Add(p, q)
			if m := len(readings); m > 0 {
				h, r, y := mat.NewDense(m, size, nil), mat.NewDense(m, m, nil), mat.NewVecDense(m, nil)
				for k, reading := range readings {
					h.Set(k, reading.Index, 1)
					r.Set(k, k, springSensor[reading.Index]*springSensor[reading.Index])
					y.SetVec(k, reading.Value-x.AtVec(reading.Index))
				}
				var innovation, gain, shrink mat.Dense
				var move mat.VecDense
				innovation.Product(h, p, h.T())
				innovation.Add(&innovation, r)
				rig.Must(t, innovation.Inverse(&innovation))
				gain.Product(p, h.T(), &innovation)
				move.MulVec(&gain, y)
				x.AddVec(x, &move)
				shrink.Product(&gain, h, p)
				p.Sub(p, &shrink)
			}
			// The two start from different priors, which fade.
			for i := 0; n >= 200 && i < 2; i++ {
				if std := math.Sqrt(p.At(i, i)); math.Abs(b.Mean()[i]-x.AtVec(i)) > 1e-5 || math.Abs(b.Std()[i]-std) > 1e-10 {
					t.Fatalf("past %d, step %d: %v ± %v, want %v ± %v", past, n, b.Mean()[i], b.Std()[i], x.AtVec(i), std)
				}
			}
		}
	}
}

func TestTheTrueModelsBandCoversNineteenInTwentyUnlessItIsForgetful(t *testing.T) {
	coverage := func(forgetful bool) float64 {
		s := newSpring(1)
		s.forgetful = forgetful
		b, inside := s.belief(t, springSpec()), 0.0
		for range 20_000 {
			s.drive(b, 1, 0.7)
			for i, std := range b.Std() {
				if math.Abs(b.Mean()[i]-s.x[i]) < 1.96*std {
					inside++
				}
			}
		}
		return inside / 40_000
	}
	// A forgetful filter's band is widened like any that is too narrow, but never catches up.
	if carried, forgetful := coverage(false), coverage(true); carried < 0.93 || carried > 0.97 || forgetful > 0.92 {
		t.Errorf("the band covers %.3f, and %.3f when forgetful", carried, forgetful)
	}
}

func TestLateReadingsGiveALearnedBeliefTheInOrderAnswer(t *testing.T) {
	const steps, lag = 500, 5
	s, spec := newSpring(2), springSpec()
	prompt := s.belief(t, spec)
	spec.Lag = lag
	late, due := s.belief(t, spec), make([][]Reading, steps+lag+1)
	for n := range due {
		action, readings := s.step(0.3)
		if n >= steps {
			readings = nil
		}
		prompt.Predict(action)
		prompt.Update(readings)
		for _, r := range readings {
			r.Lag = s.rng.IntN(lag + 1)
			due[n+r.Lag] = append(due[n+r.Lag], r)
		}
		late.Predict(action)
		late.Update(due[n])
	}
	if !slices.Equal(late.Mean(), prompt.Mean()) || !slices.Equal(late.Std(), prompt.Std()) {
		t.Errorf("late: %v ± %v; in order: %v ± %v", late.Mean(), late.Std(), prompt.Mean(), prompt.Std())
	}
}

func TestALearnedBeliefDoesNotAllocate(t *testing.T) {
	spec := springSpec()
	spec.Lag = 2
	b, action, readings := newSpring(1).belief(t, spec), []float32{1}, []Reading{{Index: 0, Value: 1}, {Index: 1, Value: 2, Lag: 2}}
	if n := testing.AllocsPerRun(100, func() { b.Predict(action); b.Update(readings); b.Std() }); n != 0 {
		t.Errorf("%v allocations in a step", n)
	}
}

func TestAModelThatStopsFittingFallsBackAndSaysSoUntilItFitsAgain(t *testing.T) {
	s := newSpring(0)
	b := s.belief(t, springSpec())
	plain, err := New(Kinematic, springSpec())
	rig.Must(t, err)
	for n := range 600 {
		action, readings := s.step(0.3)
		if n == 300 && b.Health().Diverged {
			t.Fatal("the true model is said to diverge")
		}
		if n >= 300 { // the motor is unplugged, and the spring rests
			readings = []Reading{{Index: 0, Value: 0.01 * s.rng.NormFloat64()}, {Index: 1, Value: 0.01 * s.rng.NormFloat64()}}
		}
		for _, each := range []*Belief{b, plain} {
			each.Predict(action)
			each.Update(readings)
		}
	}
	if !b.Health().Diverged || !slices.Equal(b.Mean(), plain.Mean()) {
		t.Fatalf("health %+v and mean %v, where kinematic gives %v", b.Health(), b.Mean(), plain.Mean())
	}
	if s.drive(b, 500, 0.3); b.Health().Diverged {
		t.Error("the model fits again, but is not believed")
	}
}

func TestReleasedActuatorsDoNotCountAgainstAModel(t *testing.T) {
	s := newSpring(1)
	b := s.belief(t, springSpec())
	for range 2000 {
		if step(b, 3+0.01*s.rng.NormFloat64(), 0.01*s.rng.NormFloat64()); b.Health().Diverged {
			t.Fatal("a robot at rest is said to diverge")
		}
	}
	if math.Abs(b.Mean()[0]-3) > 0.05 {
		t.Errorf("at rest at 3, the estimate is %v", b.Mean()[0])
	}
	// With no command the learned filter is a random walk, which a free swing leaves far behind.
	for n := range 2000 {
		x, v := swing(n)
		step(b, 3+x, v)
		if b.Health().Diverged {
			t.Fatalf("tick %d: a robot that swings freely is said to diverge", n)
		}
	}
}

func TestChannelsMayComeInAnyOrderAndAStatedNoiseWins(t *testing.T) {
	s, spec := newSpring(1), springSpec()
	usual := s.belief(t, spec)
	spec.Channels = []Channel{{Name: "wish", Setpoint: true}, {Name: "v"}, {Name: "x"}}
	shuffled := s.belief(t, spec)
	spec.Channels = []Channel{{Name: "x", Noise: []float64{0.001}}, {Name: "v"}}
	sharp := s.belief(t, spec)
	for range 100 {
		action, r := s.step(0)
		for b, readings := range map[*Belief][]Reading{usual: r, sharp: r, shuffled: {{Index: 2, Value: r[0].Value}, {Index: 1, Value: r[1].Value}}} {
			b.Predict(action)
			b.Update(readings)
		}
	}
	if got, want := shuffled.Mean(), usual.Mean(); math.Abs(got[2]-want[0])+math.Abs(got[1]-want[1]) > 1e-5 {
		t.Errorf("(wish, v, x) is %v, but (x, v) is %v", got, want)
	}
	if std := sharp.Std()[0]; std > 0.00101 { // it is not that good, so the band may have widened a little
		t.Errorf("a sensor good to 0.001 leaves a doubt of %v", std)
	}
}

func TestAModelOfAnotherRobotIsRefusedByName(t *testing.T) {
	m := newSpring(0).model(t)
	for want, change := range map[string]func(*Spec){
		`a channel "v", which is missing`:    func(s *Spec) { s.Channels[1].Name = "speed" },
		`without the channel "tilt"`:         func(s *Spec) { s.Channels = append(s.Channels, Channel{Name: "tilt"}) },
		`1 values in channel "x", not 3`:     func(s *Spec) { s.Channels[0].Size = 3 },
		`"x" of kind "", not "radians"`:      func(s *Spec) { s.Channels[0].Kind = "radians" },
		"with 1 actions, not 2":              func(s *Spec) { s.Actions = 2 },
		"at a period of 20ms, not 10ms; fit": func(s *Spec) { s.Period /= 2 },
	} {
		spec := springSpec()
		change(&spec)
		_, err := m.New(spec)
		rig.Refused(t, err, want)
	}
	_, err := Load(rig.WriteIdentity(t, t.TempDir(), 2))
	rig.Refused(t, err, "policy.onnx", "not a belief model")
	_, err = Load("kinematik")
	rig.Refused(t, err, "kinematik", "hold, kinematic, or a file")
}

func TestOnePercentOfLoneSpikesCostsALearnedBeliefUnderAFifth(t *testing.T) {
	rms := func(spike float64) (sum float64) {
		s, rng := newSpring(1), rand.New(rand.NewPCG(3, 4))
		b, spoil := s.belief(t, springSpec()), loneSpikes(10, spike, 2*spike)
		for range 20_000 {
			action, readings := s.step(0.3)
			for k := range readings {
				readings[k].Value = spoil(rng, readings[k].Value)
			}
			b.Predict(action)
			b.Update(readings)
			sum += math.Pow(b.Mean()[0]-s.x[0], 2) + math.Pow(b.Mean()[1]-s.x[1], 2)
		}
		return math.Sqrt(sum / 40_000)
	}
	if clean, spiked := rms(0), rms(20); spiked > 1.2*clean {
		t.Errorf("spikes take the error from %.4f to %.4f", clean, spiked)
	}
}

// The fixture is the spring with one past step.
func TestAVersion1ModelStillOpensAndTracks(t *testing.T) {
	b, err := New("testdata/spring-v1.onnx", springSpec())
	rig.Must(t, err)
	s, squares := newSpring(1), 0.0
	for range 1000 {
		s.drive(b, 1, 0.5)
		squares += math.Pow(b.Mean()[1]-s.x[1], 2)
	}
	if rms := math.Sqrt(squares / 1000); rms > springSensor[1] {
		t.Errorf("with half the readings lost the error is %v, more than the sensor's own", rms)
	}
}

func TestALearnedBandWidensWhenTheRobotIsRougherThanItsModel(t *testing.T) {
	s, rng := newSpring(1), rand.New(rand.NewPCG(5, 6))
	b, inside := s.belief(t, springSpec()), 0.0
	for range 5000 {
		s.x[1] += 3 * math.Sqrt(springNoise(1, 1)) * rng.NormFloat64()
		s.drive(b, 1, 0.5)
		if math.Abs(b.Mean()[1]-s.x[1]) < 1.96*b.Std()[1] {
			inside += 1.0 / 5000
		}
	}
	if inside < 0.88 || inside > 0.995 || b.Health().Diverged {
		t.Errorf("the band covers %.3f; %+v", inside, b.Health())
	}
}

func TestRestsDoNotOutvoteTheMotionThatAModelIsGoodAt(t *testing.T) {
	s := newSpring(0)
	b, setAside := s.belief(t, springSpec()), 0
	for n := range 3000 {
		if n%300 < 100 {
			s.drive(b, 1, 0)
		} else { // friction, which the model lacks, holds it just off its centre
			s.x[0], s.x[1] = 0.02, 0
			b.Predict([]float32{0})
			b.Update([]Reading{{Index: 0, Value: s.x[0]}, {Index: 1, Value: s.x[1]}})
		}
		if b.Health().Diverged {
			setAside++
		}
	}
	if setAside > 0 {
		t.Errorf("the model was set aside for %d ticks of 3000", setAside)
	}
}
