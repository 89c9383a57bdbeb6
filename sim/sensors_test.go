package sim

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

// misses returns each copy's errors over time, [copy][step][value], with NaN for a loss.
func misses(t *testing.T, faults SensorConfig) (all [][][]float64) {
	const n = 50
	clean := start(t, Config{Env: "pendulum", MaxSteps: 1001}, n, 7)
	spoiled := start(t, Config{Env: "pendulum", MaxSteps: 1001, Sensors: faults}, n, 7)
	all = make([][][]float64, n)
	for range 1000 {
		push(t, clean, 0)
		push(t, spoiled, 0)
		miss := slices.Clone(spoiled.Readings)
		for k := range miss {
			miss[k] -= clean.Readings[k]
		}
		for i := range all {
			all[i] = append(all[i], row(miss, i, 3))
		}
	}
	push(t, spoiled, 0)
	if slices.Contains(spoiled.Truncated, false) || slices.Contains(spoiled.Terminated, true) || slices.ContainsFunc(spoiled.Readings, math.IsNaN) {
		t.Error("the time limit must truncate, and a new episode start with every reading")
	}
	return all
}

func TestSensorsLoseAndBlurWhatTheyAreToldToAndNothingElseChanges(t *testing.T) {
	noise := []float64{0.1, 0, 2}
	steps := slices.Concat(misses(t, SensorConfig{Noise: noise, Loss: 0.3})...)
	for k, want := range noise {
		var seen, squares float64
		for _, miss := range steps {
			if !math.IsNaN(miss[k]) {
				seen, squares = seen+1, squares+miss[k]*miss[k]
			}
		}
		near(t, "the share seen", seen/float64(len(steps)), 0.7, 0.01)
		near(t, "the noise", math.Sqrt(squares/seen), want, 0.02*want)
	}
}

func TestBurstsTakeEveryValueAtTheirRateAndLength(t *testing.T) {
	var bursts, lost, seen float64
	for _, steps := range misses(t, SensorConfig{Bursts: Bursts{Rate: 0.05, Length: 6}}) {
		was := false
		for _, miss := range steps {
			is := math.IsNaN(miss[0])
			if is != math.IsNaN(miss[2]) {
				t.Fatalf("a burst took only part of %v", miss)
			}
			bursts, lost, seen, was = bursts+float64(flag(is && !was)), lost+float64(flag(is)), seen+float64(flag(!is)), is
		}
	}
	near(t, "the rate", bursts/seen, 0.05, 0.005)
	near(t, "the length", lost/bursts, 6, 0.5)
}

func TestOutliersComeAtTheirRateAndSizeWithEitherSign(t *testing.T) {
	var count, sum, size float64
	for _, miss := range slices.Concat(misses(t, SensorConfig{Outliers: Outliers{Rate: 0.1, Size: []float64{1, 1, 8}}})...) {
		if x := miss[2]; x != 0 {
			near(t, "an outlier", math.Abs(x), 8, 4)
			count, sum, size = count+1, sum+x, size+math.Abs(x)
		}
	}
	near(t, "the rate", count/50e3, 0.1, 0.006)
	near(t, "the mean size", size/count, 8, 0.15)
	near(t, "the mean", sum/count, 0, 0.5)
}

// dial stays where it is put.
type dial float64

func (dial) Spec() Spec {
	return Spec{Period: 1e6, Channels: []Channel{{Name: "x", Size: 1}}, Low: []float32{-1}, High: []float32{1}, MaxSteps: 1000}
}

func (d dial) Reset(_ *rand.Rand, obs []float64) error { obs[0] = float64(d); return nil }

func (d dial) Step(_ *rand.Rand, _ []float32, obs []float64) (Outcome, error) {
	return Outcome{}, d.Reset(nil, obs)
}

func TestStateDependentLossIsACappedLogisticThatNoSeedChanges(t *testing.T) {
	share := func(x dial, action float32, limit float64, seed uint64) (lost float64) {
		b := start(t, Config{New: func() (Env, error) { return x, nil }, Sensors: SensorConfig{StateLoss: limit}}, 100, seed)
		for range 500 {
			push(t, b, action)
			for _, x := range b.Readings {
				lost += float64(flag(math.IsNaN(x)))
			}
		}
		return lost / 50e3
	}
	logit := func(x dial, action float32, seed uint64) float64 { return -math.Log(1/share(x, action, 1, seed) - 1) }
	middle, byState, byAction := logit(0, 0, 1), logit(1, 0, 2), logit(0, 1, 3)
	if math.Abs(byState-middle) < 0.1 || math.Abs(byAction-middle) < 0.1 {
		t.Errorf("the loss must follow the state and the action: logits %g, %g and %g", middle, byState, byAction)
	}
	near(t, "the logit on the other side", logit(-1, -1, 4), 3*middle-byState-byAction, 0.2)
	ends := []float64{share(1e3, 0, 0.3, 5), share(-1e3, 0, 0.3, 6)}
	near(t, "the least loss", slices.Min(ends), 0, 0)
	near(t, "the most loss", slices.Max(ends), 0.3, 0.01)
}

func TestLateReadingsAreTheTrueOnesOfTheSameEpisode(t *testing.T) {
	clean := start(t, Config{Env: "pendulum", MaxSteps: 8}, 2, 1)
	late := start(t, Config{Env: "pendulum", MaxSteps: 8, Sensors: SensorConfig{Delay: 3}}, 2, 1)
	for range 3 {
		past := [][]float64{slices.Clone(clean.Readings)}
		for step := 1; step <= 8; step++ {
			push(t, clean, 1)
			push(t, late, 1)
			got := late.Readings
			if past = append(past, slices.Clone(clean.Readings)); step == 8 {
				got = late.Final
			}
			if want := past[max(0, step-3)]; !slices.Equal(got, want) {
				t.Fatalf("step %d read %v, want %v", step, got, want)
			}
		}
	}
}

func TestLateActionsFollowRestInEveryEpisode(t *testing.T) {
	prompt := start(t, Config{Env: "cartpole", MaxSteps: 5}, 2, 1)
	late := start(t, Config{Env: "cartpole", MaxSteps: 5, ActionDelay: 2}, 2, 1)
	for step := range 15 {
		push(t, late, float32(step%5+1))
		push(t, prompt, []float32{0, 0, 1, 2, 3}[step%5])
		if !slices.Equal(late.Readings, prompt.Readings) || !slices.Equal(late.Final, prompt.Final) {
			t.Fatalf("step %d read %v, want %v", step, late.Readings, prompt.Readings)
		}
	}
}
