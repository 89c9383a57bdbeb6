package belief

import (
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

var familySeeds = flag.Uint64("family-seeds", 40, "how many signals of each family to try under each kind of loss")

const signalLength = 3000

// signal is a truth of about unit size, and what its sensor reports of it.
type signal struct {
	truth, readings []float64
	// onsets are the ticks at which something begins that nothing foretold.
	onsets map[int]bool
}

func logUniform(rng *rand.Rand, least, most float64) float64 {
	return least * math.Pow(most/least, rng.Float64())
}

// inStretches makes a truth of stretches, each from next: a function of the ticks since it began.
func inStretches(rng *rand.Rand, next func(last float64) func(ticks float64) float64) signal {
	s := signal{onsets: map[int]bool{}}
	usual, last := logUniform(rng, 15, 300), 0.0
	for len(s.truth) < signalLength {
		s.onsets[len(s.truth)] = true
		shape := next(last)
		for n := range 5 + int(usual*(0.5+rng.Float64())) {
			last = shape(float64(n + 1))
			s.truth = append(s.truth, last)
		}
	}
	s.truth = s.truth[:signalLength]
	return s
}

func steps(rng *rand.Rand) signal {
	return inStretches(rng, func(float64) func(float64) float64 {
		level := rng.NormFloat64()
		return func(float64) float64 { return level }
	})
}

func ramps(rng *rand.Rand) signal {
	return inStretches(rng, func(last float64) func(float64) float64 {
		slope := 0.02 * rng.NormFloat64() * float64(min(rng.IntN(3), 1))
		return func(n float64) float64 { return last + slope*n }
	})
}

func sines(rng *rand.Rand) signal {
	var s signal
	rate, phase := 2*math.Pi/logUniform(rng, 8, 2000), 7*rng.Float64()
	for n := range signalLength {
		s.truth = append(s.truth, math.Sin(rate*float64(n)+phase))
	}
	return s
}

func flags(rng *rand.Rand) signal {
	return inStretches(rng, func(last float64) func(float64) float64 {
		return func(float64) float64 { return 1 - last }
	})
}

// inBursts makes every other stretch one of motion, and the rest still.
func inBursts(rng *rand.Rand, motion func() func(float64) float64) signal {
	moving := true
	return inStretches(rng, func(float64) func(float64) float64 {
		moving = !moving
		if moving {
			return motion()
		}
		return func(float64) float64 { return 0 }
	})
}

func shaking(rng *rand.Rand) signal {
	return inBursts(rng, func() func(float64) float64 {
		return func(float64) float64 { return rng.NormFloat64() }
	})
}

func swinging(rng *rand.Rand) signal {
	return inBursts(rng, func() func(float64) float64 {
		rate := 2 * math.Pi / logUniform(rng, 2.5, 40)
		return func(n float64) float64 { return math.Sin(rate * n) }
	})
}

func ringing(rng *rand.Rand) signal {
	rate, fade := 2*math.Pi/logUniform(rng, 2.5, 20), logUniform(rng, 2, 10)
	return inStretches(rng, func(float64) func(float64) float64 {
		strike := 0.5 + rng.Float64()
		return func(n float64) float64 { return strike * math.Exp((1-n)/fade) * math.Cos(rate*(n-1)) }
	})
}

func smooth(rng *rand.Rand) signal {
	if rng.IntN(2) == 0 {
		return ramps(rng)
	}
	return sines(rng)
}

// exact reports a truth as it is, and noisy with normal noise of any size.
func exact(truth func(*rand.Rand) signal) func(*rand.Rand) signal {
	return func(rng *rand.Rand) signal {
		s := truth(rng)
		s.readings = slices.Clone(s.truth)
		return s
	}
}

func noisy(truth func(*rand.Rand) signal) func(*rand.Rand) signal {
	return func(rng *rand.Rand) signal {
		s, noise := exact(truth)(rng), logUniform(rng, 1e-4, 0.1)
		for n := range s.readings {
			s.readings[n] += noise * rng.NormFloat64()
		}
		return s
	}
}

func quantised(rng *rand.Rand) signal {
	s, count := exact(smooth)(rng), logUniform(rng, 1e-3, 0.3)
	dither := 0.5 * rng.Float64() * float64(rng.IntN(2))
	for n, x := range s.readings {
		s.readings[n] = count * math.Round(x/count+dither*rng.NormFloat64())
	}
	return s
}

func spiked(rng *rand.Rand) signal {
	s, share, size := noisy(smooth)(rng), logUniform(rng, 0.002, 0.05), logUniform(rng, 0.1, 1000)
	for n := range s.readings {
		if rng.Float64() < share {
			s.readings[n] += math.Copysign(size*(0.5+rng.Float64()), rng.NormFloat64())
		}
	}
	return s
}

var families = map[string]func(*rand.Rand) signal{
	"steps": noisy(steps), "exact steps": exact(steps),
	"ramps": noisy(ramps), "exact ramps": exact(ramps),
	"sines": noisy(sines), "exact sines": exact(sines),
	"flags": exact(flags), "quantised": quantised, "spikes": spiked,
	"shaking": noisy(shaking), "swinging": noisy(swinging), "ringing": noisy(ringing),
}

// losses each return what says, tick by tick, whether a reading is lost.
var losses = map[string]func(*rand.Rand) func() bool{
	"no loss":  func(*rand.Rand) func() bool { return func() bool { return false } },
	"30% lost": func(rng *rand.Rand) func() bool { return func() bool { return rng.Float64() < 0.3 } },
	"70% lost": func(rng *rand.Rand) func() bool { return func() bool { return rng.Float64() < 0.7 } },
	"outages": func(rng *rand.Rand) func() bool {
		left := 0
		return func() bool {
			left--
			if left < 0 && rng.Float64() < 0.02 {
				left = 5 + rng.IntN(20)
			}
			return left > 0
		}
	},
}

// trySignal returns the default belief's error over hold-last's, and its band's coverage.
// The errors leave out the time from the first dropped reading after each onset until the next reading.
// The actions have no effect on the signal.
func trySignal(t *testing.T, s signal, isLost func() bool, actions int, scale, offset float64) (ratio, coverage float64) {
	b, err := New(Kinematic, Spec{Period: 20 * time.Millisecond, Channels: []Channel{{Name: "x"}}, Actions: actions})
	rig.Must(t, err)
	policy, action := rand.New(rand.NewPCG(1, 2)), make([]float32, actions)
	var squares, heldSquares, held float64
	var mayDrop, excused bool
	for n, truth := range s.truth {
		mayDrop = mayDrop || s.onsets[n]
		var readings []Reading
		before := b.Health().Outliers
		if n == 0 || !isLost() {
			held = s.readings[n]
			readings = []Reading{{Value: offset + scale*held}}
		}
		for k := range action {
			action[k] = float32(k) + float32(policy.NormFloat64())
		}
		b.Predict(action)
		b.Update(readings)
		miss := (b.Mean()[0]-offset)/scale - truth
		if readings != nil {
			excused = mayDrop && b.Health().Outliers > before
			mayDrop = mayDrop && !excused
		}
		// Hold-last has no error at all on an exact signal, and a policy reads float32.
		const rounding = 1e-6
		if !excused {
			squares += miss * miss
			heldSquares += (held-truth)*(held-truth) + rounding*rounding
		}
		if math.Abs(miss) <= 1.96*b.Std()[0]/scale+rounding {
			coverage += 1.0 / signalLength
		}
	}
	return math.Sqrt(squares / heldSquares), coverage
}

// Some signals cannot be told from others that call for the opposite: fast ringing that
// never dies down, and a fast swing that is seldom read, both look like noise. An
// outage can also fall on a turn. So one signal in twenty of a kind may miss, and one
// in two hundred of all.
func TestOnEveryFamilyOfSignalsTheDefaultBeliefIsNoWorseThanHoldingAndItsBandIsHonest(t *testing.T) {
	tried, missed := 0, 0
	for _, family := range slices.Sorted(maps.Keys(families)) {
		for _, loss := range slices.Sorted(maps.Keys(losses)) {
			name := family + ", " + loss
			var ratios, coverages []float64
			var misses []string
			for seed := range *familySeeds {
				rng := rand.New(rand.NewPCG(seed, 12))
				scale := logUniform(rng, 1e-6, 1e6)
				offset := scale * rng.NormFloat64() * logUniform(rng, 0.1, 1e4)
				ratio, coverage := trySignal(t, families[family](rng), losses[loss](rng), 2*int(seed%2), scale, offset)
				if !(ratio <= 1.15) || coverage < 0.85 {
					misses = append(misses, fmt.Sprintf("seed %d has %.2f of hold-last's error and %.0f%% in the band", seed, ratio, 100*coverage))
				}
				ratios = append(ratios, ratio)
				coverages = append(coverages, coverage)
			}
			slices.Sort(ratios)
			t.Logf("%-22s error %.2f, at worst %.2f; band at worst %.0f%%; %d missed",
				name, ratios[len(ratios)/2], slices.Max(ratios), 100*slices.Min(coverages), len(misses))
			if len(misses) > len(ratios)/20 {
				t.Errorf("%s: %q", name, misses)
			}
			tried += len(ratios)
			missed += len(misses)
		}
	}
	if missed > tried/200 {
		t.Errorf("%d of %d signals missed", missed, tried)
	}
}
