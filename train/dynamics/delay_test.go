package dynamics

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

const period = 20 * time.Millisecond

// late returns a spring's log in which each action takes effect some rows after its own.
func late(rows int) Log {
	log, _ := record(spring, 3000, 0.1, 7)
	log.Actions = log.Actions[rows:]
	log.Values = log.Values[:len(log.Actions)]
	return log
}

func TestAStatedDelayIsLeftOutOfTheModel(t *testing.T) {
	prompt, _ := track(t, fit(t, statedSpec(), late(0)), statedSpec(), spring)
	for name, c := range map[string]struct {
		delay   int
		options Options
	}{
		"in the action":         {3, Options{ActionLatency: 3 * period}},
		"measured":              {5, Options{AutoLatency: true}},
		"both ways":             {3, Options{ActionLatency: period, Sensors: []Sensor{{Latency: 2 * period}, {Latency: 2 * period}}}},
		"but absent in the log": {0, Options{ActionLatency: 4 * period}},
	} {
		r, err := Fit(statedSpec(), []Log{late(c.delay)}, c.options)
		rig.Must(t, err)
		if r.Delay == nil || r.Delay.Periods != c.delay || r.Delay.Milliseconds != float64(20*c.delay) {
			t.Errorf("%s: a delay of %d is taken for %+v", name, c.delay, r.Delay)
		}
		if rms, _ := track(t, r, statedSpec(), spring); rms > 1.1*prompt {
			t.Errorf("%s: told each action as it takes effect, the error is %.3f, against %.3f", name, rms, prompt)
		}
	}
}

func TestAModelWaitsOutADelayThatNobodyStated(t *testing.T) {
	prompt := fit(t, statedSpec(), late(0))
	r := fit(t, statedSpec(), late(9))
	if r.Delay == nil || r.Delay.ActionLatency != 180 {
		t.Errorf("a delay of 180 ms is taken for %+v", r.Delay)
	}
	if r.Columns[1].Error > 1.1*prompt.Columns[1].Error {
		t.Errorf("the error is %.3f, against %.3f without the delay", r.Columns[1].Error, prompt.Columns[1].Error)
	}
}

func TestASlowerSensorsReadingsAreMovedToTheirOwnTime(t *testing.T) {
	prompt, _ := track(t, fit(t, statedSpec(), late(0)), statedSpec(), spring)
	log := late(0)
	for n, row := range slices.Backward(log.Values) {
		row[0] = math.NaN()
		if n >= 4 {
			row[0] = log.Values[n-4][0]
		}
	}
	r, err := Fit(statedSpec(), []Log{log}, Options{Sensors: []Sensor{{Latency: 4 * period}, {}}})
	rig.Must(t, err)
	if rms, _ := track(t, r, statedSpec(), spring); rms > 1.1*prompt {
		t.Errorf("the error is %.3f, against %.3f with two prompt sensors", rms, prompt)
	}
}

func TestShortEpisodesTellADelay(t *testing.T) {
	log := late(3)
	var logs []Log
	for start := 0; start+30 <= len(log.Values); start += 30 {
		logs = append(logs, log.slice(start, start+30))
	}
	r, err := Fit(statedSpec(), logs, Options{})
	rig.Must(t, err)
	if r.Delay == nil || r.Delay.Periods != 3 {
		t.Errorf("a delay of 3 is taken for %+v", r.Delay)
	}
}

func TestASlowActuatorDoesNotDelayAQuickOne(t *testing.T) {
	var log Log
	rng := rand.New(rand.NewPCG(1, 1))
	var quick, slow float64
	for n := range 3000 {
		log.Values = append(log.Values, []float64{quick, slow})
		log.Actions = append(log.Actions, []float32{float32(rng.NormFloat64()), float32(rng.NormFloat64())})
		quick = 0.9*quick + float64(log.Actions[n][0]) + 0.4*rng.NormFloat64()
		slow = 0.9*slow + float64(log.Actions[max(n-5, 0)][1]) + 0.001*rng.NormFloat64()
	}
	spec := belief.Spec{Period: period, Actions: 2, Channels: []belief.Channel{{Name: "x", Size: 2}}}
	if r := fit(t, spec, log); r.Delay == nil || r.Delay.Periods != 0 {
		t.Errorf("the delay is taken for %+v", r.Delay)
	}
}

func TestAnActionWithNoEffectTellsNoDelay(t *testing.T) {
	log, _ := record(func(x, v, _ float64) (float64, float64) { return spring(x, v, 0) }, 3000, 0, 8)
	r, err := Fit(statedSpec(), []Log{log}, Options{AutoLatency: true})
	rig.Must(t, err)
	if r.Delay != nil || !strings.Contains(strings.Join(r.Warnings, ""), "do not tell their delay") {
		t.Errorf("the delay is %+v, with the warnings %q", r.Delay, r.Warnings)
	}
}

func TestExcitationIsWhatTheStateDoesNotExplainOfAnAction(t *testing.T) {
	// White noise is all unexplained, and its steps are √2 times its size.
	for dither, want := range map[float64]float64{0: 0, 100: 1 / math.Sqrt2} {
		var log Log
		rng, x := rand.New(rand.NewPCG(1, 1)), 0.0
		for range 3000 {
			push := -0.5*x + dither*rng.NormFloat64()
			log.Values = append(log.Values, []float64{x})
			log.Actions = append(log.Actions, []float32{float32(push)})
			x += -0.5*x + 0.001*push + rng.NormFloat64()
		}
		r := fit(t, belief.Spec{Period: period, Actions: 1, Channels: []belief.Channel{{Name: "x"}}}, log)
		if r.Excitation == nil || math.Abs(*r.Excitation-want) > 0.03 {
			t.Errorf("with a dither of %v, the excitation is not %.2f: %+v", dither, want, r)
		}
	}
}

func TestAFaintEffectTellsADelayOnlyIfItStandsAlone(t *testing.T) {
	for _, c := range []struct {
		gains []float64
		ok    bool
	}{
		{[]float64{0, 0.01, 0, 0.2, 0.03, 0, 0, 0.01, 0}, true},
		{[]float64{0.03, 0.03, 0.03, 0.2, 0, 0, 0, 0.03, 0}, false},
		{[]float64{0, 0.01, 0, 0.06, 0.03, 0, 0.1, 0.06, 0}, false},
		{[]float64{0, 0.01, 0, 0.2, 0}, false},
		{[]float64{0, 0.1, 0, 3, 3.7, 1.4, 0.8, 0.6, 1.7}, true},
	} {
		if periods, ok := (actionEffects{gains: c.gains, quickest: 9}).delay(); ok != c.ok || periods != 3 {
			t.Errorf("%v gave %d, %v", c.gains, periods, ok)
		}
		if _, ok := (actionEffects{gains: c.gains, quickest: 9, excitation: new(0.7)}).delay(); !ok {
			t.Errorf("%v tells no delay, though the actions were white noise", c.gains)
		}
	}
}
