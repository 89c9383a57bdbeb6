package control

import "math"

const (
	// linkMemory is how many messages the means of interval and jitter cover.
	linkMemory = 16
	// stepEvidence is how many jitters the lags after a jump must add up to. A jump
	// of 24 jitters is sure at its second message, and one of a single jitter
	// needs 24 more in a row, which a coin gives once in 16 million.
	stepEvidence = 24
	// steadyJitters is how many jitters two lags may differ by, and still agree.
	steadyJitters = 3
)

// stepDetector finds a step back of a sensor's clock: a sudden jump in the lag,
// after which the lag stays put. Only the jump is forgiven, so lag that builds
// up little by little never is.
//
// A real delay starts with silence, and a step does not. So a jump after silence
// is a step only if it is beyond maxLag, where the sensor would otherwise be
// lost for good, as after a simulator's pause. A backlog is no step, since its
// lag falls as it drains.
type stepDetector struct {
	previous         sighting
	count            float64 // messages, up to linkMemory
	interval, jitter float64 // mean time between messages, and mean change of lag
	jump             jump
}

// sighting is one message, in seconds.
type sighting struct{ arrival, stamp, lag float64 }

// jump is a rise in the lag that may be a step. A size of zero means none.
type jump struct {
	size          float64
	before, least float64 // the lag before it, and the least since
	jitter        float64 // before it
	rounding      float64 // of the stamps before it
	wait          float64 // how long the lag must stay put
	since         sighting
	followers     float64 // messages after the first
}

// see takes a message, and returns the size of the step that it confirms, or zero.
func (d *stepDetector) see(c *sensorClock, s sighting, gap, rounding float64) (step float64) {
	if d.count == 0 {
		d.previous = s
	}
	rise := s.lag - d.previous.lag
	if s.lag-d.jump.before < d.jump.size/2 {
		d.jump = jump{} // the lag has fallen half of the way back, so it was a backlog
	}
	// A lag under a quarter of a period puts no reading in another tick.
	least := c.period / 4
	if s.stamp >= d.previous.stamp {
		least += rounding // which never turns a stamp back
	}
	if rise > max(least, 2*d.jump.size) {
		d.suspect(c, s, gap, rounding)
	} else if d.jump.size > 0 {
		step = d.jump.confirm(c, s)
	}
	d.count = min(d.count+1, linkMemory)
	d.interval += (gap - d.interval) / max(d.count-1, 1)
	unexplained := max(math.Abs(rise)-rounding, 0)
	d.jitter += (min(unexplained, c.maxLag) - d.jitter) / d.count
	d.previous = s
	if step > 0 {
		d.jitter = d.jump.jitter
		d.jump = jump{}
		d.previous.lag -= step
	}
	return step
}

// suspect notes a rise in the lag as a jump, unless it is an ordinary delay.
func (d *stepDetector) suspect(c *sensorClock, s sighting, gap, rounding float64) {
	rise := s.lag - d.previous.lag
	silence := gap - d.interval
	wait := c.period / 2 // the messages of one burst confirm nothing
	if s.stamp >= d.previous.stamp && silence > rise/2 {
		if rise <= c.maxLag {
			return
		}
		wait = c.maxLag
	}
	d.jump = jump{
		size:     rise,
		before:   d.previous.lag,
		least:    s.lag,
		jitter:   d.jitter,
		rounding: rounding,
		wait:     wait,
		since:    s,
	}
}

// confirm takes a message after the jump, and returns the size of the step if it is now sure.
func (j *jump) confirm(c *sensorClock, s sighting) float64 {
	j.followers++
	j.least = min(j.least, s.lag)
	elapsed := s.arrival - j.since.arrival
	// A stamp that stands still is a stale message, for as long as rounding cannot explain it.
	standsStill := s.stamp <= j.since.stamp && elapsed > j.rounding
	if elapsed < j.wait || standsStill {
		return 0
	}
	// An eighth of a period is half of the least jump, so a lag that keeps rising is never steady.
	slack := float64(steadyJitters*j.jitter) + j.rounding + c.period/8
	// The envelope's own rise lowers the lag, and a fast clock as much again.
	drift := float64(2 * c.maxDrift * elapsed)
	change := s.lag - j.since.lag
	j.since = s
	step := j.least - j.before
	unsteady := change > slack || change < -slack-drift
	if unsteady || j.followers*step < stepEvidence*j.jitter {
		return 0
	}
	return step + min(j.before, j.rounding) // a step also moves the moments at which a coarse clock ticks
}
