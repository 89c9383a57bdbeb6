package belief

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

const dt = 0.02

func believe(t testing.TB, model string, channels ...Channel) *Belief {
	t.Helper()
	b, err := New(model, Spec{Period: 20 * time.Millisecond, Channels: channels})
	rig.Must(t, err)
	return b
}

// step feeds one value for each element, NaN if lost.
func step(b *Belief, values ...float64) []float64 {
	var readings []Reading
	for i, x := range values {
		readings = append(readings, Reading{Index: i, Value: x})
	}
	b.Predict(nil)
	b.Update(readings)
	return slices.Clone(b.Mean())
}

var (
	lost    = math.NaN()
	swinger = []Channel{{Name: "x", Noise: []float64{0.002}}, {Name: "v", Noise: []float64{0.02}, RateOf: "x"}}
)

func TestHoldRepeatsTheLastReading(t *testing.T) {
	b := believe(t, Hold, Channel{Name: "a", Size: 2})
	step(b, 1, 2)
	if got := step(b, lost, 3); !slices.Equal(got, []float64{1, 3}) {
		t.Errorf("got %v", got)
	}
}

func TestAPositionCoastsOnItsRateWithGrowingDoubt(t *testing.T) {
	b := believe(t, Kinematic, swinger...)
	for n := range 50 {
		step(b, 2*dt*float64(n), 2)
	}
	for n := 50; n < 60; n++ {
		before := b.Std()[0]
		if got, want := step(b, lost, lost)[0], 2*dt*float64(n); math.Abs(got-want) > 0.02 || b.Std()[0] <= before {
			t.Fatalf("step %d: %g ± %g after ± %g, want %g", n, got, b.Std()[0], before, want)
		}
	}
}

func TestASetpointStartsAtItsDefaultAndIsNeverFiltered(t *testing.T) {
	b := believe(t, Kinematic, Channel{Name: "goal", Setpoint: true, Default: []float64{4}, Noise: []float64{1}})
	if got := []float64{step(b, lost)[0], step(b, 1)[0], step(b, 9)[0], step(b, lost)[0]}; !slices.Equal(got, []float64{4, 1, 9, 9}) {
		t.Errorf("got %v", got)
	}
}

func TestRestartKeepsOnlyTheLatestReadings(t *testing.T) {
	b := believe(t, Kinematic, swinger...)
	step(b, 100, 5)
	step(b, 1, lost)
	b.Restart()
	if !slices.Equal(b.Mean(), []float64{1, 5}) {
		t.Errorf("got %v", b.Mean())
	}
	// Whatever came before those readings must leave no trace in what follows.
	other := believe(t, Kinematic, swinger...)
	step(other, 1, 5)
	other.Restart()
	for n := range 20 {
		x := 1 + 5*dt*float64(n+1)
		step(b, x, lost)
		step(other, x, lost)
		if !sameEstimate(b, other) {
			t.Fatalf("step %d: %v ± %v, but with another past %v ± %v", n, b.Mean(), b.Std(), other.Mean(), other.Std())
		}
	}
}

func TestChannelsThatMakeNoSenseAreRefused(t *testing.T) {
	for want, channels := range map[string][]Channel{
		`did you mean "pos"`: {{Name: "pos"}, {Name: "v", RateOf: "pso"}},
		"has 2 values":       {{Name: "x", Size: 2}, {Name: "v", RateOf: "x"}},
		"circular":           {{Name: "x", RateOf: "v"}, {Name: "v", RateOf: "x"}},
		"already the rate":   {{Name: "x"}, {Name: "v", RateOf: "x"}, {Name: "w", RateOf: "x"}},
		"negative":           {{Name: "x", Noise: []float64{-1}}},
		"limit of 4096":      {{Name: "x", Size: 1 << 30}},
	} {
		_, err := New(Kinematic, Spec{Period: time.Second, Channels: channels})
		rig.Refused(t, err, want)
	}
}
