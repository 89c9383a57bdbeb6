package belief

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// atRest returns a belief that has seen a hundred readings of zero, with this much noise.
func atRest(t *testing.T, noise float64, channel Channel) *Belief {
	channel.Name = "x"
	b, rng := believe(t, Kinematic, channel), rand.New(rand.NewPCG(1, 1))
	for range 100 {
		step(b, noise*rng.NormFloat64())
	}
	return b
}

func TestTheGateCostsARealChangeOneReadingAtMost(t *testing.T) {
	calm := func(n int) []float64 { return make([]float64, n) }
	gap := slices.Repeat([]float64{lost}, 20)
	twoSpikes := slices.Concat([]float64{9}, calm(9), []float64{-7}, calm(9))
	stride := slices.Concat(slices.Repeat([]float64{5}, 40), calm(40))
	for name, c := range map[string]struct {
		noise              float64
		channel            Channel
		before, then, want []float64
	}{
		"a lone spike":                  {0.01, Channel{}, nil, []float64{9, 0, 0}, []float64{0, 0, 0}},
		"a step":                        {0.01, Channel{}, nil, []float64{9, 9, 9}, []float64{0, 9, 9}},
		"a ramp":                        {0.01, Channel{}, nil, []float64{3, 6, 9, 12}, []float64{0, 6, 9, 12}},
		"ringing":                       {0.01, Channel{}, nil, []float64{9, 0, -7, 0, 5}, []float64{0, 0, -7, 0, 5}},
		"a flag":                        {0, Channel{}, nil, []float64{255, 0, 255, lost, 0}, []float64{255, 0, 255, 255, 0}},
		"a spike on stated noise":       {0, Channel{Noise: []float64{0.01}}, nil, []float64{9, 0}, []float64{0, 0}},
		"a few counts":                  {0, Channel{}, slices.Concat([]float64{1, 2}, slices.Repeat([]float64{1}, 50)), []float64{4, 1}, []float64{4, 1}},
		"a change during an outage":     {0.01, Channel{}, gap, []float64{9, 9}, []float64{9, 9}},
		"a channel with no gate":        {0.01, Channel{Gate: new(0.0)}, nil, []float64{9, 0}, []float64{9, 0}},
		"a channel with a wide gate":    {0.01, Channel{Gate: new(2000.0)}, nil, []float64{9, 0}, []float64{9, 0}},
		"a strike that has come twice":  {0.01, Channel{}, slices.Concat(stride, stride), []float64{5, 5}, []float64{5, 5}},
		"two spikes on a spiky sensor":  {0.01, Channel{}, twoSpikes, []float64{9, -5, 0}, []float64{0, 0, 0}},
		"a ramp on a spiky sensor":      {0.01, Channel{}, twoSpikes, []float64{3, 6, 9}, []float64{0, 6, 9}},
		"a spike soon after a step":     {0.01, Channel{}, slices.Repeat([]float64{3}, 7), []float64{300, 3}, []float64{3, 3}},
		"a step on a spiky sensor":      {0.01, Channel{}, twoSpikes, []float64{9, 9}, []float64{0, 9}},
		"readings outside of the range": {0.01, Channel{Range: []float64{-5, 5}}, nil, []float64{9, 9, 9}, []float64{0, 0, 0}},
	} {
		b := atRest(t, c.noise, c.channel)
		for _, x := range c.before {
			step(b, x)
		}
		var got []float64
		for _, x := range c.then {
			got = append(got, math.Round(step(b, x)[0]))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: %v is seen as %v, want %v", name, c.then, got, c.want)
		}
	}
}

func TestTheBandAllowsForAReadingThatIsHeldBackButALimitDoesNot(t *testing.T) {
	b := atRest(t, 0.01, Channel{})
	step(b, 9)
	if band, settled := 1.96*b.Std()[0], b.SettledStd()[0]; band < 9 || settled > 0.02 {
		t.Errorf("the band is ±%g, and the settled deviation %g", band, settled)
	}
	step(b, 0)
	if b.Std()[0] > 0.02 || b.Health() != (Health{Outliers: 1}) {
		t.Errorf("after the spike it is ±%g; %+v", b.Std()[0], b.Health())
	}
}

func TestARestartTakesTheEstimateInThePlaceOfASpike(t *testing.T) {
	b := atRest(t, 0.01, Channel{})
	step(b, 300)
	b.Restart()
	if x := b.Mean()[0]; math.Abs(x) > 0.05 {
		t.Errorf("it restarted from %g", x)
	}
}

func TestQuietCommandsTeachNoHugeGain(t *testing.T) {
	for seed := range uint64(20) {
		b, err := New(Kinematic, Spec{Period: 20 * time.Millisecond, Channels: []Channel{{Name: "x", Noise: []float64{0.01}}}, Actions: 2})
		rig.Must(t, err)
		rng := rand.New(rand.NewPCG(seed, 2))
		for n := range 220 {
			action := []float32{1e-5 * float32(rng.NormFloat64()), 1e-5 * float32(rng.NormFloat64())}
			if n >= 200 {
				action[n/210] = 1
			}
			// The bank's own mean, since the hedge would hide a wild one. A reading would
			// too, so the prediction counts as well.
			track := &b.timeline.now.kinematic.model.(*kinematic).tracks[0]
			b.Predict(action)
			predicted := track.mean(0)
			b.Update([]Reading{{Value: 0.01 * rng.NormFloat64()}}[:1-n%2])
			if math.Abs(predicted) > 0.05 || math.Abs(track.mean(0)) > 0.05 {
				t.Fatalf("seed %d, tick %d: the mean is %g, and was predicted as %g", seed, n, track.mean(0), predicted)
			}
		}
	}
}

func TestAPositionThatRestedFollowsItsRateWhenItsOwnSensorDies(t *testing.T) {
	b := believe(t, Kinematic, swinger...)
	for range 100 {
		step(b, 0, 0)
	}
	for n := range 100 {
		step(b, lost, min(1, float64(n)/20))
	}
	if x := b.Mean()[0]; math.Abs(x-1.8) > 0.1 {
		t.Errorf("after 1.8 s at a rate of 1 it is %g", x)
	}
}

func TestAQuaternionOfZerosIsNoReading(t *testing.T) {
	for _, model := range []string{Hold, Kinematic} {
		b := believe(t, model, Channel{Name: "q", Size: 4, Kind: "quaternion"})
		for range 10 {
			step(b, 0.8, 0, 0, 0.6)
		}
		for range 10 {
			step(b, 0, 0, 0, 0)
		}
		if q := b.Mean(); math.Abs(q[0]-0.8)+math.Abs(q[3]-0.6) > 1e-6 || b.Health().Outliers != 40 {
			t.Errorf("%s: got %v, %+v", model, q, b.Health())
		}
	}
}

func TestACoarseTwinDoesNotSpoilAFineSensorInEitherOrder(t *testing.T) {
	fine, coarse := Channel{Name: "x", Noise: []float64{0.002}}, Channel{Name: "x", Noise: []float64{0.15}}
	for place, channels := range [][]Channel{{fine, coarse}, {coarse, fine}} {
		b, rng, sum := believe(t, Kinematic, channels...), rand.New(rand.NewPCG(1, 1)), 0.0
		for n := range 2500 {
			x, readings := 0.3+0.2*math.Sin(float64(n)/50), make([]float64, 2)
			readings[place], readings[1-place] = x+0.002*rng.NormFloat64(), math.Round(2*x)/2
			if miss := step(b, readings...)[0] - x; n >= 20 { // by when it has tuned itself
				sum = math.Hypot(sum, miss)
			}
		}
		if rms := sum / 50; rms > 0.0023 {
			t.Errorf("with the fine sensor in place %d the error is %g", place, rms)
		}
	}
}

func TestABiasedRateLeavesAPositionNoWorseThanHeld(t *testing.T) {
	b := believe(t, Kinematic, swinger...)
	var sum, heldSum, held float64
	for n := range 3000 {
		sin, cos := math.Sincos(0.3 * dt * float64(n))
		reading := lost
		if n%10 == 0 {
			reading, held = sin, sin
		}
		sum = math.Hypot(sum, step(b, reading, 0.3*cos+0.5)[0]-sin)
		heldSum = math.Hypot(heldSum, held-sin)
	}
	if sum > 1.15*heldSum {
		t.Errorf("the error is %.2f times hold-last's", sum/heldSum)
	}
}

func TestARestartKeepsAQuaternionWhoseSignHasFlipped(t *testing.T) {
	b := believe(t, Kinematic, Channel{Name: "q", Size: 4, Kind: "quaternion", Noise: []float64{0.001}})
	for n := range 100 {
		x := math.Copysign(0.5, float64(50-n))
		step(b, x, x, x, x)
	}
	step(b, -0.5, -0.7, -0.5, -0.5)
	b.Restart()
	if q := b.Mean(); math.Abs(q[0]+q[1]+q[2]+q[3]) < 1.99 {
		t.Errorf("it restarted from %v", q)
	}
}

func TestAnImpactThatOneSensorConfirmsIsBelievedOfAnotherWhoseNextReadingIsLost(t *testing.T) {
	for second, want := range map[float64]float64{9: 7, 0: 0} {
		b := believe(t, Kinematic, Channel{Name: "x", Size: 2, Noise: []float64{0.01}})
		for range 100 {
			step(b, 0, 0)
		}
		step(b, 9, 7)
		if got := step(b, second, lost)[1]; math.Round(got) != want {
			t.Errorf("after the other read %g, it is %g", second, got)
		}
	}
}
