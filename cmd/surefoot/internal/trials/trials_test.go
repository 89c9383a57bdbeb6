package trials

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/logs"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

const fixture = "testdata/trials-v1.json"

// gains are kp from 10 to 90 in some unit, each with its square.
func gains(unit float64) logs.Named {
	table := logs.Named{Columns: []string{"kp", "kp2"}}
	for kp := 10.0; kp <= 90; kp += 10 {
		table.Names = append(table.Names, fmt.Sprint(kp))
		table.Rows = append(table.Rows, []float64{unit * kp, unit * unit * kp * kp})
	}
	return table
}

func fresh() *History { return &History{Version: version, Settings: DefaultSettings} }

// try asks for a trial and tells its score, and returns it.
func try(t *testing.T, h *History, candidates logs.Named, robot Context, score func(features []float64) float64) Trial {
	number, err := h.Next(candidates, robot)
	rig.Must(t, err)
	trial := h.Trials[number-1]
	_, err = h.Tell(number, score(trial.Features))
	rig.Must(t, err)
	return trial
}

func TestTheBestGainIsFoundWhateverTheUnits(t *testing.T) {
	run := func(seed uint64, unit, scoreUnit, scoreOffset float64) (choices []string) {
		h, rng := fresh(), rand.New(rand.NewPCG(seed, 0))
		for range 60 {
			choices = append(choices, try(t, h, gains(unit), nil, func(features []float64) float64 {
				miss := (features[0]/unit - 60) / 50
				return scoreOffset + scoreUnit*(0.05*rng.NormFloat64()-miss*miss)
			}).Choice)
		}
		return choices
	}
	for seed := range uint64(20) {
		choices := run(seed, 1, 1, 0)
		if last := choices[len(choices)-1]; !slices.Contains([]string{"50", "60", "70"}, last) {
			t.Errorf("seed %d: the best is 60, but the choices are %v", seed, choices)
		}
		if other := run(seed, 1.0/1024, 4096, -1e6); !slices.Equal(other, choices) {
			t.Errorf("seed %d: in other units, %v became %v", seed, choices, other)
		}
	}
}

func TestARowThatWasWithdrawnDoesNotHideThePeak(t *testing.T) {
	peak := func(features []float64) float64 { return -(features[0] - 60) * (features[0] - 60) }
	h, wide := fresh(), gains(1)
	wide.Names = append(wide.Names, "300")
	wide.Rows = append(wide.Rows, []float64{300, 90_000})
	try(t, h, wide, nil, peak)
	var choices []string
	for range 30 {
		choices = append(choices, try(t, h, gains(1), nil, peak).Choice)
	}
	if !slices.Contains(choices, "60") {
		t.Errorf("got %v", choices)
	}
}

func TestEachRobotGetsWhatSuitsItsContext(t *testing.T) {
	h := fresh()
	last := map[float64]string{}
	for round := range 40 {
		payload := float64(5 * (round % 2))
		last[payload] = try(t, h, gains(1), Context{"payload": payload}, func(features []float64) float64 {
			return features[0] * (payload - 2)
		}).Choice
	}
	if last[0] != "10" || last[5] != "90" {
		t.Errorf("got %v", last)
	}
}

func TestTheGuardTellsWhetherTheScoresFitTheRank(t *testing.T) {
	for _, fits := range []bool{true, false} {
		h, rng := fresh(), rand.New(rand.NewPCG(1, 2))
		h.Settings.Rank, h.Settings.Noise = 1, 0.01
		for range 100 {
			// The three features are one value, each with a little noise of its own.
			table := logs.Named{Columns: []string{"a", "b", "c"}}
			for i := range 10 {
				x := rng.NormFloat64()
				table.Names = append(table.Names, fmt.Sprint(i))
				table.Rows = append(table.Rows, []float64{x + 0.3*rng.NormFloat64(), x + 0.3*rng.NormFloat64(), x + 0.3*rng.NormFloat64()})
			}
			try(t, h, table, nil, func(f []float64) float64 {
				if fits {
					return (f[0] + f[1] + f[2]) / 3
				}
				return f[0] - f[1]
			})
		}
		r, err := h.Report(nil, nil)
		rig.Must(t, err)
		if *r.GuardHolds != fits {
			t.Errorf("the guard holds: %v, want %v", *r.GuardHolds, fits)
		}
	}
}

func TestTrialsThatAreOutTogetherDifferAndOneThatNeverReportsLapses(t *testing.T) {
	h := fresh()
	for range 2 {
		_, err := h.Next(gains(1), nil)
		rig.Must(t, err)
	}
	if h.Trials[0].Choice == h.Trials[1].Choice {
		t.Errorf("both are %s", h.Trials[0].Choice)
	}
	for range patience {
		if !h.awaited()[0] {
			t.Fatal("it lapsed early")
		}
		try(t, h, gains(1), nil, func([]float64) float64 { return 1 })
	}
	_, err := h.Tell(2, 1) // late, but it counts
	rig.Must(t, err)
	if r, err := h.Report(nil, nil); err != nil || !slices.Equal(r.Overdue, []int{1}) || len(r.Awaited) > 0 {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestColumnsAreMatchedByName(t *testing.T) {
	h := fresh()
	try(t, h, gains(1), nil, func([]float64) float64 { return 1 })
	swapped := logs.Named{Columns: []string{"kp2", "kp"}, Names: []string{"x"}, Rows: [][]float64{{25, 5}}}
	if got := try(t, h, swapped, nil, func([]float64) float64 { return 1 }); !slices.Equal(got.Features, []float64{5, 25}) {
		t.Errorf("got %+v", got)
	}
}

func TestChangesAtOnceLoseNothingAndCountAResultOnce(t *testing.T) {
	const workers, each = 8, 5
	path := filepath.Join(t.TempDir(), "trials.json")
	var all sync.WaitGroup
	for range workers {
		all.Go(func() {
			for range each {
				var number int
				next := func(h *History) (err error) {
					number, err = h.Next(gains(1), nil)
					return err
				}
				tell := func(h *History) error {
					_, err := h.Tell(number, float64(number))
					return err
				}
				for _, change := range []func(*History) error{next, tell, tell} {
					if err := Change(t.Context(), path, true, change); err != nil {
						t.Error(err)
					}
				}
			}
		})
	}
	all.Wait()
	h, err := Read(path)
	rig.Must(t, err)
	for i := range workers * each {
		if score := h.Trials[i].Score; len(h.Trials) != workers*each || score == nil || *score != float64(i+1) {
			t.Fatalf("trial %d of %d has the score %v", i+1, len(h.Trials), score)
		}
	}
}

// The two scores are 4 ± 3, at ±1 of the feature, and the ridge leaves 2/3 of that slope.
func TestAVersion1FileGivesTheEstimatesWorkedByHand(t *testing.T) {
	h, err := Read(fixture)
	rig.Must(t, err)
	r, err := h.Report(nil, nil)
	rig.Must(t, err)
	best, worst := r.Candidates[0], r.Candidates[1]
	if best.Name != "stiff" || math.Abs(best.Estimate-6) > 1e-9 || math.Abs(worst.Estimate-2) > 1e-9 || *best.Mean != 7 || !slices.Equal(r.Awaited, []int{3}) {
		t.Errorf("got %+v", r)
	}
}

func TestADamagedOrNewerFileIsRefusedAndLeftAlone(t *testing.T) {
	good, err := os.ReadFile(fixture)
	rig.Must(t, err)
	for _, c := range [][3]string{
		{`"version": 1`, `"version": 2`, "upgrade Surefoot"},
		{`"version": 1,`, ``, "no state file"},
		{`"trials": [`, `"trials": `, "damaged"},
		{`[600]`, `[]`, "moments"},
		{`[20]`, `[20, 1]`, "trial 1"},
		{`"rank": 0`, `"rank": 2`, "rank"},
	} {
		text := strings.Replace(string(good), c[0], c[1], 1)
		path := rig.Write(t, filepath.Join(t.TempDir(), "trials.json"), text)
		rig.Refused(t, Change(t.Context(), path, true, func(*History) error { return nil }), c[2])
		if after, _ := os.ReadFile(path); string(after) != text {
			t.Errorf("%s was changed", c[2])
		}
	}
}

func FuzzStateFile(f *testing.F) {
	good, err := os.ReadFile(fixture)
	rig.Must(f, err)
	f.Add(good)
	f.Fuzz(func(t *testing.T, data []byte) {
		h, err := decode(data)
		if err != nil {
			return
		}
		if r, err := h.Report(nil, nil); err == nil && len(r.Candidates) == 0 {
			t.Error("a history with trials shows no candidate")
		}
	})
}
