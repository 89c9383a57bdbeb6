package logs

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// numbered returns a log whose x is each row's true period.
func numbered(periods int, at func(k int) (seconds float64, kept bool)) string {
	var log strings.Builder
	log.WriteString("time,x,é [m],u\n")
	for k := range periods {
		if seconds, kept := at(k); kept {
			fmt.Fprintf(&log, "%.6f,%d,,0\n", seconds, k)
		}
	}
	return log.String()
}

func TestJitteredAndDroppedRowsLandInTheirOwnPeriods(t *testing.T) {
	columns := plainColumns
	columns.Spec.Period = 10 * time.Millisecond
	rapid.Check(t, func(rt *rapid.T) {
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(rt, "seed"), 0))
		var kept [200]bool
		e, err := read(t, numbered(len(kept), func(k int) (float64, bool) {
			kept[k] = k < 40 || k == 199 || rng.Float64() > 0.3
			return 0.01 * (float64(k) + 0.4*(rng.Float64()-0.5)), kept[k]
		}), columns)
		if err != nil || len(e.Values) != 200 {
			rt.Fatalf("got %v, %v", e, err)
		}
		for k, row := range e.Values {
			want := math.NaN()
			if kept[k] {
				want = float64(k)
			}
			if fmt.Sprint(row[0]) != fmt.Sprint(want) {
				rt.Fatalf("period %d has the row of period %v, want %v", k, row[0], want)
			}
		}
	})
}

func TestRepeatedMissingAndDistantTimesAreTolerated(t *testing.T) {
	e, err := read(t, clean+"0.08,7,,\n0.07,,8,\n,9,,\n0.12,10,,\n1e9,11,,\n", plainColumns)
	rig.Must(t, err)
	if got := fmt.Sprint(e.Values[4:7], len(e.Values)-MaxGap, len(e.Notes)); got != "[[7 8] [9 NaN] [10 NaN]] 7 1" {
		t.Errorf("got %s", got)
	}
}

func TestALogAtAnotherRateIsRefusedUnlessThePeriodIsForced(t *testing.T) {
	columns := plainColumns
	columns.Spec.Period = 20 * time.Millisecond
	for _, step := range []float64{0.01, 0.04} {
		log := numbered(51, func(k int) (float64, bool) { return step * float64(k), true })
		_, err := read(t, log, columns)
		rig.Refused(t, err, "the period is 20ms")
		forced := columns
		forced.Period = columns.Spec.Period
		e, err := read(t, log, forced)
		if rig.Must(t, err); len(e.Values) != 1+int(2500*step) {
			t.Errorf("rows %v s apart fill %d periods", step, len(e.Values))
		}
	}
}
