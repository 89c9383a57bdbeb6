package belief

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// swing is a position and its rate at a tick.
func swing(n int) (x, v float64) {
	sin, cos := math.Sincos(3 * dt * float64(n))
	return sin, 3 * cos
}

// swingError returns the position's RMS error after the first 200 ticks, when
// spoil has had its way with each noisy reading.
func swingError(b *Belief, seed uint64, spoil func(rng *rand.Rand, x float64) float64) float64 {
	noise, faults, sum := rand.New(rand.NewPCG(seed, 1)), rand.New(rand.NewPCG(seed, 2)), 0.0
	for n := range 5200 {
		x, v := swing(n)
		got := step(b, spoil(faults, x+0.002*noise.NormFloat64()), spoil(faults, v+0.02*noise.NormFloat64()))
		if n >= 200 {
			sum += (got[0] - x) * (got[0] - x)
		}
	}
	return math.Sqrt(sum / 5000)
}

func TestKinematicHasATenthOfHoldsErrorOnASwingWithHalfTheReadingsLost(t *testing.T) {
	lose := func(rng *rand.Rand, x float64) float64 { return []float64{x, lost}[rng.IntN(2)] }
	untuned := []Channel{{Name: "x"}, {Name: "v", RateOf: "x"}}
	hold := swingError(believe(t, Hold, swinger...), 1, lose)
	for _, channels := range [][]Channel{swinger, untuned} {
		if got := swingError(believe(t, Kinematic, channels...), 1, lose); got > hold/10 {
			t.Errorf("the error is %g, and hold's %g", got, hold)
		}
	}
}

// loneSpikes returns what spoils about 1% of a stream's readings, never two within
// so many. Two outliers close together are the start of a step or a burst.
func loneSpikes(apart int, least, most float64) func(*rand.Rand, float64) float64 {
	since := 0
	return func(rng *rand.Rand, x float64) float64 {
		since++
		if since <= apart || rng.Float64() >= 0.01 {
			return x
		}
		since = 0
		return x + math.Copysign(least+(most-least)*rng.Float64(), rng.NormFloat64())
	}
}

func TestOnePercentOfLoneSpikesCostsUnderAFifth(t *testing.T) {
	for seed := range uint64(8) {
		clean := swingError(believe(t, Kinematic, swinger...), seed, func(_ *rand.Rand, x float64) float64 { return x })
		spiky := swingError(believe(t, Kinematic, swinger...), seed, loneSpikes(2*calmAfterSpike, 5, 55))
		if spiky > 1.2*clean {
			t.Errorf("seed %d: the error is %g, and %g without spikes", seed, spiky, clean)
		}
	}
}

func TestTheBandCoversNineteenInTwentyAndCleanReadingsAreKept(t *testing.T) {
	for _, noise := range []float64{0.03, 0} { // stated, and left to be estimated
		b, rng := believe(t, Kinematic, Channel{Name: "x", Noise: []float64{noise}}), rand.New(rand.NewPCG(3, 4))
		x, inside := 0.0, 0.0
		for range 20000 {
			x += 0.05 * rng.NormFloat64()
			reading := []float64{x + 0.03*rng.NormFloat64(), lost}[rng.IntN(3)/2]
			if math.Abs(step(b, reading)[0]-x) < 1.96*b.Std()[0] {
				inside += 1.0 / 20000
			}
		}
		if inside < 0.93 || inside > 0.97 || b.Health().Outliers > 2 {
			t.Errorf("with noise %g the band covers %.3f; %+v", noise, inside, b.Health())
		}
	}
}

func TestASpinningAngleIsFollowedThroughItsWrapInTheSensorsOwnRange(t *testing.T) {
	for kind, wrap := range map[string]func(float64) float64{
		"radians": func(x float64) float64 { return math.Remainder(x, 2*math.Pi) },
		"degrees": func(x float64) float64 { return math.Mod(x*180/math.Pi, 360) },
	} {
		b := believe(t, Kinematic, Channel{Name: "yaw", Kind: kind})
		for n := range 600 {
			want := wrap(0.11 * float64(n))
			if got := step(b, []float64{want, lost}[n%3/2])[0]; n > 100 && math.Abs(got-want) > wrap(0.01) {
				t.Fatalf("%s, tick %d: got %g, want %g", kind, n, got, want)
			}
		}
		if b.Health() != (Health{}) {
			t.Errorf("%s: %+v", kind, b.Health())
		}
	}
}

func TestAQuaternionStaysAUnitOneWhateverSignItComesWith(t *testing.T) {
	b, rng := believe(t, Kinematic, Channel{Name: "q", Size: 4, Kind: "quaternion"}), rand.New(rand.NewPCG(5, 6))
	for n := range 1000 {
		sin, cos := math.Sincos(0.02 * float64(n))
		want, sign := []float64{cos, 0.6 * sin, 0, 0.8 * sin}, math.Copysign(1, rng.NormFloat64())
		reading, dot, norm := make([]float64, 4), 0.0, 0.0
		for k := range reading {
			if reading[k] = sign*want[k] + 0.001*rng.NormFloat64(); n > 0 && rng.Float64() < 0.3 {
				reading[k] = lost
			}
		}
		for k, x := range step(b, reading...) {
			dot, norm = dot+x*want[k], norm+x*x
		}
		if math.Abs(norm-1) > 1e-12 || n > 20 && math.Abs(dot) < 0.999 {
			t.Fatalf("tick %d: got %v, want ±%v", n, b.Mean(), want)
		}
	}
}

func TestAFastCoarseSensorAndASlowFineOneBeatEitherAlone(t *testing.T) {
	errorWith := func(coarse, fine bool) (sum float64) {
		b := believe(t, Kinematic, Channel{Name: "x", Noise: []float64{0.05}}, Channel{Name: "x", Noise: []float64{0.002}})
		rng, x := rand.New(rand.NewPCG(7, 8)), 0.0
		for n := range 20000 {
			x += 0.02 * rng.NormFloat64()
			readings := []float64{x + 0.05*rng.NormFloat64(), x + 0.002*rng.NormFloat64()}
			if !coarse {
				readings[0] = lost
			}
			if !fine || n%5 != 0 {
				readings[1] = lost
			}
			sum = math.Hypot(sum, step(b, readings...)[0]-x)
		}
		return sum
	}
	if both, coarse, fine := errorWith(true, true), errorWith(true, false), errorWith(false, true); both > 0.9*min(coarse, fine) {
		t.Errorf("the errors are %g with both, %g and %g with one", both, coarse, fine)
	}
}

func TestARatesResponseToTheActionIsLearned(t *testing.T) {
	b, err := New(Kinematic, Spec{Period: 20 * time.Millisecond, Channels: []Channel{{Name: "v"}}, Actions: 2})
	rig.Must(t, err)
	rng, v := rand.New(rand.NewPCG(9, 10)), 0.0
	for n := range 1005 {
		action := []float32{float32(rng.NormFloat64()), float32(rng.NormFloat64())}
		v += float64(0.3*action[0] - 0.1*action[1])
		b.Predict(action)
		b.Update([]Reading{{Value: v}}[:1-n/1000])
	}
	if math.Abs(b.Mean()[0]-v) > 0.02 {
		t.Errorf("after five blind pushes it is %g, want %g", b.Mean()[0], v)
	}
}

func TestLateReadingsEndInTheAnswerThatPromptOnesGive(t *testing.T) {
	const ticks, lag = 60, 5
	rapid.Check(t, func(r *rapid.T) {
		spec := Spec{Period: 20 * time.Millisecond, Channels: swinger, Actions: 1, Lag: lag}
		prompt, _ := New(Kinematic, spec)
		late, _ := New(Kinematic, spec)
		rng, arrivals := rand.New(rand.NewPCG(rapid.Uint64().Draw(r, "seed"), 0)), make([][]Reading, ticks+lag)
		for n := range arrivals {
			x, v := swing(n)
			var readings []Reading
			for i, value := range []float64{x, v + 9*float64(rng.IntN(20)/19)} {
				if delay := rng.IntN(lag + 2); n < ticks && delay <= lag {
					readings = append(readings, Reading{Index: i, Value: value})
					arrivals[n+delay] = append(arrivals[n+delay], Reading{i, value, delay})
				}
			}
			action := []float32{rng.Float32()}
			prompt.Predict(action)
			prompt.Update(readings)
			late.Predict(action)
			late.Update(arrivals[n])
		}
		if !slices.Equal(late.Mean(), prompt.Mean()) || !slices.Equal(late.Std(), prompt.Std()) {
			r.Fatalf("got %v ± %v, want %v ± %v", late.Mean(), late.Std(), prompt.Mean(), prompt.Std())
		}
	})
}

func TestNoReadingsMakeTheEstimateOrItsDoubtUnsound(t *testing.T) {
	channels := []Channel{{Name: "x"}, {Name: "v", RateOf: "x", Noise: []float64{1e-9}}, {Name: "a", RateOf: "v"}, {Name: "lone"}}
	rapid.Check(t, func(r *rapid.T) {
		b, rng := believe(t, Kinematic, channels...), rand.New(rand.NewPCG(rapid.Uint64().Draw(r, "seed"), 0))
		step(b, 0, 0, 0, 0)
		for range 8 {
			level, spread, loss := math.Pow(10, 30*rng.Float64()-10), float64(rng.IntN(2))*math.Pow(10, 30*rng.Float64()-15), rng.Float64()*1.2
			for range rng.IntN(200) {
				values := make([]float64, 4)
				for k := range values {
					if values[k] = level + spread*rng.NormFloat64(); rng.Float64() < loss {
						values[k] = lost
					}
				}
				for k, x := range step(b, values...) {
					if std := b.Std()[k]; math.IsNaN(x-x) || !(std >= 0) || math.IsInf(std, 0) {
						r.Fatalf("value %d is %g ± %g", k, x, std)
					}
				}
			}
		}
	})
}

func TestAnImpactIsNotExtrapolatedThroughTheGapAfterIt(t *testing.T) {
	b, err := New(Kinematic, Spec{Period: 20 * time.Millisecond, Channels: []Channel{{Name: "x"}}, Gate: math.Inf(1)})
	rig.Must(t, err)
	for n := range 500 {
		x, _ := swing(n)
		step(b, x)
	}
	step(b, 8)
	step(b, lost)
	if got := step(b, lost)[0]; got > 8.5 {
		t.Errorf("two ticks after a reading of 8 it is %g", got)
	}
}

func TestPushesAreFollowedBeyondAnythingThatWasSeen(t *testing.T) {
	b, err := New(Kinematic, Spec{Period: 20 * time.Millisecond, Channels: []Channel{{Name: "v", Noise: []float64{0.02}}}, Actions: 1})
	rig.Must(t, err)
	rng, v := rand.New(rand.NewPCG(3, 4)), 0.0
	for n := range 200 { // a balancing policy undoes each push with the next
		push := float32(n%2*2 - 1)
		v += 0.2 * float64(push)
		b.Predict([]float32{push})
		b.Update([]Reading{{Value: v + 0.02*rng.NormFloat64()}})
	}
	for range 4 {
		v += 0.2
		b.Predict([]float32{1})
		b.Update(nil)
	}
	if math.Abs(b.Mean()[0]-v) > 0.1 {
		t.Errorf("after four blind pushes one way it is %g, want %g", b.Mean()[0], v)
	}
}
