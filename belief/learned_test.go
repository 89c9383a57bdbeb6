package belief

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/internal/transition"
)

// spring is a linear-Gaussian system of two values. Its change is linear in the
// values, their past changes, and the action. Every constant is exact in float32.
type spring struct {
	past      int
	forgetful bool
	x         []float64 // the values now, then at each past step
	rng       *rand.Rand
}

var (
	springSlopes = [][]float64{{-0.0625, 0.25, 0.125, 0, -0.0625, 0.03125}, {-0.25, -0.25, 0.0625, -0.125, 0, 0.125}}
	springPush   = []float64{0, 0.5}
	springRoot   = [][]float64{{0.0625, 0}, {0.03125, 0.125}} // of the noise's covariance
	springSensor = []float64{0.125, 0.25}
)

func newSpring(past int) *spring {
	return &spring{past: past, x: make([]float64, 2*(past+1)), rng: rand.New(rand.NewPCG(1, 2))}
}

func springSpec() Spec {
	return Spec{Period: 20 * time.Millisecond, Actions: 1, Channels: []Channel{{Name: "x"}, {Name: "v"}}}
}

func springNoise(i, j int) float64 {
	return springRoot[i][0]*springRoot[j][0] + springRoot[i][1]*springRoot[j][1]
}

func (s *spring) model(t testing.TB) *Model {
	h := transition.Header{
		Version: 1, Form: "linear", Period: 0.02, Past: s.past, Forgetful: s.forgetful, Actions: []float64{0},
		Channels: []transition.Channel{{Name: "x", Size: 1}, {Name: "v", Size: 1}},
		Values:   []transition.Value{{Spread: 1, Step: 0.3, Noise: springSensor[0]}, {Spread: 1, Step: 0.3, Noise: springSensor[1]}},
	}
	size := len(s.x)
	weights, jacobian, noise := make([]float32, 2*h.Features()), make([]float32, 2*size), make([]float32, 4)
	for i := range 2 {
		for j, slope := range springSlopes[i][:size] {
			weights[2*j+i], jacobian[i*size+j] = float32(slope), float32(slope)
		}
		weights[2*size+i], noise[2*i], noise[2*i+1] = float32(springPush[i]), float32(springNoise(i, 0)), float32(springNoise(i, 1))
	}
	b := onnx.NewBuilder("spring")
	b.Output("change", b.Node("MatMul", b.Input("features", 1, h.Features()), b.Constant(weights, h.Features(), 2)), 1, 2)
	b.Output("jacobian", b.Constant(jacobian, 2, size), 2, size)
	b.Output("noise", b.Constant(noise, 2, 2), 2, 2)
	graph := b.Model()
	rig.Must(t, h.Attach(graph))
	m, err := Decode(graph.Encode())
	rig.Must(t, err)
	return m
}

func (s *spring) belief(t testing.TB, spec Spec) *Belief {
	b, err := s.model(t).New(spec)
	rig.Must(t, err)
	return b
}

// matrix is the transition of s.x, in the textbook's form.
func (s *spring) matrix() *mat.Dense {
	f := mat.NewDense(len(s.x), len(s.x), nil)
	for i := range 2 {
		f.Set(i, i, 1)
		for j, slope := range springSlopes[i][:len(s.x)] {
			if j < 2 {
				f.Set(i, j, f.At(i, j)+slope)
			} else {
				f.Set(i, j-2, f.At(i, j-2)+slope)
				f.Set(i, j, f.At(i, j)-slope)
			}
		}
	}
	for j := 2; j < len(s.x); j++ {
		f.Set(j, j-2, 1)
	}
	return f
}

// step moves under a random action, and returns it with the readings that were not lost.
func (s *spring) step(loss float64) (action []float32, readings []Reading) {
	var next mat.VecDense
	next.MulVec(s.matrix(), mat.NewVecDense(len(s.x), s.x))
	s.x, action = next.RawVector().Data, []float32{float32(s.rng.NormFloat64())}
	a, b := s.rng.NormFloat64(), s.rng.NormFloat64()
	for i := range 2 {
		s.x[i] += springPush[i]*float64(action[0]) + springRoot[i][0]*a + springRoot[i][1]*b
		if s.rng.Float64() >= loss {
			readings = append(readings, Reading{Index: i, Value: s.x[i] + springSensor[i]*s.rng.NormFloat64()})
		}
	}
	return action, readings
}

func (s *spring) drive(b *Belief, steps int, loss float64) {
	for range steps {
		action, readings := s.step(loss)
		b.Predict(action)
		b.Update(readings)
	}
}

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
					r.Set(k, k, math.Pow(springSensor[reading.Index], 2))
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
	if carried, forgetful := coverage(false), coverage(true); carried < 0.93 || carried > 0.97 || forgetful > 0.85 {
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
	if std := sharp.Std()[0]; std > 0.001 {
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
