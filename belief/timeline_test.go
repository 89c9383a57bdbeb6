package belief

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// twoSeconds is the lag of max_lag: 2s at 50 Hz.
const twoSeconds = 102

func lagging(t testing.TB, values, lag int) *Belief {
	t.Helper()
	b, err := New(Kinematic, Spec{Period: 20 * time.Millisecond, Channels: []Channel{{Name: "x", Size: values}}, Actions: 1, Lag: lag})
	rig.Must(t, err)
	return b
}

// lateReadings returns a noisy wave's readings by the period in which each was
// measured, and by the one in which it arrives. All arrive within the run.
func lateReadings(periods, values, lag int) (measured, arrived [][]Reading) {
	rng := rand.New(rand.NewPCG(1, 2))
	measured = make([][]Reading, periods)
	arrived = make([][]Reading, periods)
	for n := range periods {
		for i := range values {
			r := Reading{Index: i, Value: math.Sin(float64(n+i)/9) + 0.01*rng.NormFloat64()}
			measured[n] = append(measured[n], r)
			r.Lag = min(rng.IntN(lag+1), periods-1-n)
			arrived[n+r.Lag] = append(arrived[n+r.Lag], r)
		}
	}
	return measured, arrived
}

func pushAt(n int) []float32 {
	if n%7 == 0 {
		return nil
	}
	return []float32{float32(n%5) - 2}
}

func sameEstimate(a, b *Belief) bool {
	return slices.Equal(a.Mean(), b.Mean()) && slices.Equal(a.Std(), b.Std()) && a.Health() == b.Health()
}

func TestReadingsOfAnyLagEndAsIfTheyHadComeInOrder(t *testing.T) {
	for _, lag := range []int{1, 15, 16, 17, 31, 32, 33, twoSeconds, MaxLag} {
		measured, arrived := lateReadings(600, 2, lag)
		prompt, late := lagging(t, 2, 0), lagging(t, 2, lag)
		for n := range measured {
			prompt.Predict(pushAt(n))
			prompt.Update(measured[n])
			late.Predict(pushAt(n))
			late.Update(arrived[n])
		}
		if !sameEstimate(prompt, late) {
			t.Errorf("a lag of %d gave %v, want %v", lag, late.Mean(), prompt.Mean())
		}
	}
}

func TestABeliefGoesOnExactlyFromASnapshotOfAnyMoment(t *testing.T) {
	const periods, restartAt = 150, 100
	for _, lag := range []int{0, 3, 16, 40} {
		_, arrived := lateReadings(periods, 2, lag)
		original, restored := lagging(t, 2, lag), lagging(t, 2, lag)
		// Each call goes to a new belief, which knows only the snapshot of the one before.
		both := func(call func(*Belief)) {
			data, err := restored.MarshalBinary()
			rig.Must(t, err)
			restored = lagging(t, 2, lag)
			rig.Must(t, restored.UnmarshalBinary(data))
			call(original)
			call(restored)
		}
		for n := range periods {
			both(func(b *Belief) { b.Predict(pushAt(n)) })
			both(func(b *Belief) { b.Update(arrived[n]) })
			if n == restartAt {
				both((*Belief).Restart)
			}
			if !sameEstimate(original, restored) {
				t.Fatalf("lag %d, period %d: got %v, want %v", lag, n, restored.Mean(), original.Mean())
			}
		}
	}
}

func TestLagCostsASnapshotOnlyItsReadingsAndActions(t *testing.T) {
	const values = 40
	prompt, err := lagging(t, values, 0).MarshalBinary()
	rig.Must(t, err)
	late, err := lagging(t, values, twoSeconds).MarshalBinary()
	rig.Must(t, err)
	const perPeriod = 8*values + 4 + 1
	if most := len(prompt) + 2*twoSeconds*perPeriod; len(late) > most {
		t.Errorf("the snapshot has %d bytes, over %d", len(late), most)
	}
}

func TestALongLagKeepsFewEstimatorsAndRewindsWithoutAllocating(t *testing.T) {
	allocated := func(lag int) uint64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		lagging(t, 400, lag)
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	perEstimator := (allocated(9) - allocated(1)) / 8
	if kept := allocated(twoSeconds) / perEstimator; kept > twoSeconds/3 {
		t.Errorf("the memory of %d estimators is kept", kept)
	}
	b, readings := lagging(t, 2, twoSeconds), []Reading{{Value: 1, Lag: twoSeconds}}
	allocations := testing.AllocsPerRun(200, func() {
		b.Predict(nil)
		b.Update(readings)
	})
	if allocations != 0 {
		t.Errorf("a period allocates %v times", allocations)
	}
}

func BenchmarkSnapshot(b *testing.B) {
	for _, values := range []int{40, 4000} {
		b.Run(fmt.Sprint(values, " values"), func(b *testing.B) {
			belief := lagging(b, values, twoSeconds)
			var data []byte
			for b.Loop() {
				data, _ = belief.MarshalBinary() // the kinematic filter's cannot fail
			}
			var memory runtime.MemStats
			size := len(data)
			runtime.GC()
			runtime.ReadMemStats(&memory)
			runtime.KeepAlive(belief)
			b.ReportMetric(float64(size)/1e6, "MB/snapshot")
			b.ReportMetric(float64(memory.HeapAlloc)/1e6, "MB/belief")
		})
	}
}
