package driver

import (
	"slices"
	"time"
)

// rejoin keeps to the slew on the way from a plan back to the daemon's commands. The daemon
// slews from its own last command, and cannot know that the robot was not given that.
type rejoin struct {
	slew []float64 // nil if there is no limit
	// action is what the motors were given at the time at. It is nil once they have caught up.
	action []float32
	at     time.Time
}

// begin allows one period's step at once, as any command may take.
func (r *rejoin) begin(now time.Time, period time.Duration, from []float32) {
	if r.slew != nil && r.action == nil {
		r.action = from
		r.at = now.Add(-period)
	}
}

func (r *rejoin) end() { r.action = nil }

// limit returns as much of wanted as the time since the last call allows. It ends once it has
// reached a command that is on time, since each of a backlog could otherwise take a step of its own.
func (r *rejoin) limit(now time.Time, wanted []float32, onTime bool) []float32 {
	if r.action == nil {
		return wanted
	}
	seconds := max(now.Sub(r.at).Seconds(), 0)
	action := slices.Clone(wanted)
	for k, before := range r.action {
		step := float32(r.slew[k] * seconds)
		action[k] = max(before-step, min(before+step, wanted[k]))
	}
	r.action = action
	r.at = now
	if onTime && slices.Equal(action, wanted) {
		r.end()
	}
	return action
}
