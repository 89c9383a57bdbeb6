//go:build mujoco

package episode

import (
	"math"
	"time"

	"github.com/surefoot-robotics/surefoot/cmd/internal/rehearsal"
)

// sampleTime is the least time that a point of a trace is the mean of.
const sampleTime = 100 * time.Millisecond

// velocities sums some ticks' forward, left and turn.
type velocities struct {
	ticks        float64
	sum          [3]float64
	squaredError float64
}

func (v *velocities) add(velocity, command [3]float64) {
	v.ticks++
	for k, x := range velocity {
		v.sum[k] += x
	}
	miss := math.Hypot(velocity[0]-command[0], velocity[1]-command[1])
	v.squaredError += miss * miss
}

func (v velocities) mean() [3]float64 {
	return [3]float64{v.sum[0] / v.ticks, v.sum[1] / v.ticks, v.sum[2] / v.ticks}
}

// tracker follows a floating base.
type tracker struct {
	stretch velocities // since it was last cleared

	traced  bool
	trace   []rehearsal.Sample
	sample  velocities
	sampled time.Duration
}

func (t *tracker) see(now time.Duration, velocity, command [3]float64) {
	t.stretch.add(velocity, command)
	t.sample.add(velocity, command)
	if t.traced && now-t.sampled >= sampleTime {
		t.trace = append(t.trace, rehearsal.Sample{Time: now.Seconds(), Velocity: t.sample.mean(), Command: command})
		t.sample = velocities{}
		t.sampled = now
	}
}

// newTracking returns nil if nothing was seen.
func newTracking(underWay, stopped velocities) *rehearsal.Tracking {
	if underWay.ticks == 0 {
		return nil
	}
	moving, still := underWay.mean(), stopped.mean()
	return &rehearsal.Tracking{
		Speed:   moving[0],
		Left:    moving[1],
		Turn:    moving[2],
		Error:   math.Sqrt(underWay.squaredError / underWay.ticks),
		Stopped: math.Hypot(still[0], still[1]),
	}
}

// meanTracking returns nil for no episodes.
func meanTracking(episodes []rehearsal.Tracking) *rehearsal.Tracking {
	if len(episodes) == 0 {
		return nil
	}
	var mean rehearsal.Tracking
	n := float64(len(episodes))
	for _, t := range episodes {
		mean.Speed += t.Speed / n
		mean.Left += t.Left / n
		mean.Turn += t.Turn / n
		mean.Error += t.Error / n
		mean.Stopped += t.Stopped / n
	}
	return &mean
}
