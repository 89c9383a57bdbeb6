package dynamics

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

var sensors = []float64{0.05, 0.1}

// plant returns the change of a position and a velocity.
type plant func(x, v, push float64) (dx, dv float64)

func spring(x, v, push float64) (dx, dv float64) { return 0.2 * v, -0.2*x - 0.1*v + 0.3*push }
func pendulum(x, v, push float64) (dx, dv float64) {
	return 0.2 * v, -0.4*math.Sin(x) - 0.02*v + 0.3*math.Abs(push) - 0.2
}

// record returns a log with noise and holes, and the truth.
func record(p plant, rows int, loss float64, seed uint64) (log Log, truth [][]float64) {
	rng, x, v := rand.New(rand.NewPCG(seed, 0)), 0.0, 0.0
	for range rows {
		row, push := []float64{x, v}, float32(rng.NormFloat64())
		for i := range row {
			if row[i] += sensors[i] * rng.NormFloat64(); rng.Float64() < loss {
				row[i] = math.NaN()
			}
		}
		log.Values, log.Actions, truth = append(log.Values, row), append(log.Actions, []float32{push}), append(truth, []float64{x, v})
		dx, dv := p(x, v, float64(push))
		x, v = x+dx+0.03*rng.NormFloat64(), v+dv+0.06*rng.NormFloat64()
	}
	return log, truth
}

func statedSpec() belief.Spec {
	channels := []belief.Channel{{Name: "x", Noise: sensors[:1]}, {Name: "v", Noise: sensors[1:]}}
	return belief.Spec{Period: 20 * time.Millisecond, Actions: 1, Channels: channels}
}

func fit(t *testing.T, spec belief.Spec, log Log) *Result {
	t.Helper()
	r, err := Fit(spec, []Log{log}, Options{})
	rig.Must(t, err)
	return r
}

// track runs a fitted file on a new log, and returns its error and its band's coverage.
func track(t *testing.T, r *Result, spec belief.Spec, p plant) (rms, coverage float64) {
	t.Helper()
	model, err := belief.Decode(r.File)
	rig.Must(t, err)
	b, err := model.New(spec)
	rig.Must(t, err)
	log, truth := record(p, 10_000, 0.6, 99)
	for n, row := range log.Values {
		b.Update([]belief.Reading{{Index: 0, Value: row[0]}, {Index: 1, Value: row[1]}})
		for i, std := range b.Std() {
			miss := b.Mean()[i] - truth[n][i]
			if spec.Channels[i].Kind != "" {
				miss = math.Remainder(miss, 2*math.Pi)
			}
			if rms += miss * miss; math.Abs(miss) < 1.96*std {
				coverage++
			}
		}
		b.Predict(log.Actions[n])
	}
	return math.Sqrt(rms / 20_000), coverage / 20_000
}

func TestAModelFromAHoledLogCoversNineteenInTwentyAndSpikesDoNotHurtIt(t *testing.T) {
	log, _ := record(spring, 6000, 0.4, 1)
	r := fit(t, statedSpec(), log)
	clean, coverage := track(t, r, statedSpec(), spring)
	if !strings.HasPrefix(r.Kept, "linear") || coverage < 0.93 || coverage > 0.97 || len(r.Warnings) > 0 {
		t.Errorf("kept %q, whose band covers %.3f; %v", r.Kept, coverage, r.Warnings)
	}
	for n := 7; n < len(log.Values); n += 50 {
		log.Values[n][n/50%2] += 100
	}
	if spiked, _ := track(t, fit(t, statedSpec(), log), statedSpec(), spring); spiked > 1.05*clean {
		t.Errorf("spikes in the log take the error from %.4f to %.4f", clean, spiked)
	}
}

func TestASensorsNoiseIsEstimatedWhenNotStated(t *testing.T) {
	spec := statedSpec()
	spec.Channels[0].Noise, spec.Channels[1].Noise = nil, nil
	log, _ := record(spring, 6000, 0.3, 2)
	r := fit(t, spec, log)
	if len(r.Columns) != len(sensors) {
		t.Fatalf("the result has the columns %+v", r.Columns)
	}
	for i, c := range r.Columns {
		if !(math.Abs(c.Noise/sensors[i]-1) <= 0.15) {
			t.Errorf("%s has a noise of %v, estimated as %.3f", c.Name, sensors[i], c.Noise)
		}
	}
	if _, coverage := track(t, r, spec, spring); coverage < 0.93 || coverage > 0.97 {
		t.Errorf("the band covers %.3f", coverage)
	}
}

func TestANetworkWinsOnASpinningPendulumAndIsTheSameEachTime(t *testing.T) {
	spec := statedSpec()
	spec.Channels[0].Kind = "radians"
	log, _ := record(pendulum, 3000, 0.2, 3)
	for _, row := range log.Values {
		row[0] = math.Remainder(row[0], 2*math.Pi)
	}
	r := fit(t, spec, log)
	// The push alone, which no linear model can follow, moves v by 0.18 a step.
	if rms, coverage := track(t, r, spec, pendulum); !strings.Contains(r.Kept, "network") || rms > 0.13 || coverage < 0.9 {
		t.Errorf("kept %q, with an error of %.3f and coverage of %.3f", r.Kept, rms, coverage)
	}
	if !bytes.Equal(r.File, fit(t, spec, log).File) {
		t.Error("two fits differ")
	}
}

func TestKinematicIsKeptWhenThereIsNothingToLearn(t *testing.T) {
	drift := func(_, _, _ float64) (dx, dv float64) { return 0, 0 }
	log, _ := record(drift, 1000, 0, 4)
	r := fit(t, statedSpec(), log)
	if rms, _ := track(t, r, statedSpec(), drift); r.Kept != belief.Kinematic || rms > 0.12 {
		t.Errorf("kept %q of %v, with an error of %.3f", r.Kept, r.Candidates, rms)
	}
}

func TestAPoorLogGivesAnErrorOrAWarning(t *testing.T) {
	for want, spoil := range map[string]func(row []float64, action []float32){
		`column "v.0" is constant`:          func(row []float64, _ []float32) { row[1] = 7 },
		`column "v.0" has too few readings`: func(row []float64, _ []float32) { row[1] = math.NaN() },
		"every column is constant":          func(row []float64, _ []float32) { clear(row) },
		"action 0 is constant":              func(_ []float64, action []float32) { action[0] = 0.1 },
		"action 0 is in only 0 rows":        func(_ []float64, action []float32) { action[0] = float32(math.NaN()) },
	} {
		log, _ := record(spring, 300, 0, 5)
		for n, row := range log.Values {
			spoil(row, log.Actions[n])
		}
		if r, err := Fit(statedSpec(), []Log{log}, Options{}); err != nil {
			rig.Refused(t, err, want)
		} else if !strings.Contains(strings.Join(r.Warnings, "\n"), want) {
			t.Errorf("warnings %q lack %q", r.Warnings, want)
		}
	}
	short, _ := record(spring, 30, 0, 5)
	_, err := Fit(statedSpec(), []Log{short}, Options{})
	rig.Refused(t, err, "too short", "30 rows")
	_, err = Fit(belief.Spec{Period: time.Second, Channels: []belief.Channel{{Name: "scan", Size: 360}}}, nil, Options{})
	rig.Refused(t, err, "1 to 128 values")
}

// A servo rests in two rows of three, where its encoder repeats one count.
func TestFitTellsWhatWillReallyRunOnAnArmThatMostlyRests(t *testing.T) {
	var log Log
	rng, x, target := rand.New(rand.NewPCG(1, 1)), 0.0, 0.0
	for n := range 6000 {
		if n%300 < 80 && n%10 == 0 {
			target = rng.NormFloat64()
		}
		const count, friction = 0.002, 0.01
		log.Values = append(log.Values, []float64{count * math.Round(x/count)})
		log.Actions = append(log.Actions, []float32{float32(target)})
		if math.Abs(target-x) > friction {
			x += 0.3 * (target - x)
		}
	}
	spec := belief.Spec{Period: 20 * time.Millisecond, Actions: 1, Channels: []belief.Channel{{Name: "x"}}}
	r := fit(t, spec, log)
	model, err := belief.Decode(r.File)
	rig.Must(t, err)
	b, err := model.New(spec)
	rig.Must(t, err)
	var setAside, squares, heldSquares, held float64
	for n, row := range log.Values {
		b.Predict(log.Actions[max(n-1, 0)])
		if n > 0 && rng.Float64() < 0.5 {
			b.Update(nil)
			squares += math.Pow(b.Mean()[0]-row[0], 2)
			heldSquares += (held - row[0]) * (held - row[0])
		} else {
			held = row[0]
			b.Update([]belief.Reading{{Value: held}})
		}
		if b.Health().Diverged {
			setAside += 1.0 / 6000
		}
	}
	ratio := math.Sqrt(squares / heldSquares)
	if r.Kept == "kinematic" || r.SetAside > 0.05 || setAside > 0.05 || ratio > r.Columns[0].Ratio+0.05 {
		t.Errorf("fit kept %s, promising %.2f with %.2f set aside; it gave %.2f with %.2f", r.Kept, r.Columns[0].Ratio, r.SetAside, ratio, setAside)
	}
}

func TestConstantColumnsChangeNothingWhereverTheyLie(t *testing.T) {
	// Two commands from a keyboard, which rest and then ramp, around four that are never used.
	for seed := range uint64(5) {
		rng := rand.New(rand.NewPCG(seed, 1))
		var log Log
		var speed, turn, slope float64
		for n := range 700 {
			if n%25 == 0 {
				slope = float64(rng.IntN(3) - 1)
			}
			speed += 0.005 * slope * float64(rng.IntN(2))
			turn += 0.1 * slope * float64(rng.IntN(3)-1)
			log.Values = append(log.Values, []float64{speed, 0, 0, 0, 0, turn})
		}
		d, err := newDataset(belief.Spec{Period: period, Channels: []belief.Channel{{Name: "x", Size: 6}}}, make([]string, 6), []Log{log})
		rig.Must(t, err)
		m, err := fitLinear(d, 1, d.logs)
		rig.Must(t, err)
		if greatest := max(slices.Max(m.weights), -slices.Min(m.weights)); !(greatest < 1000) {
			t.Errorf("seed %d: a weight is %g", seed, greatest)
		}
	}
}
