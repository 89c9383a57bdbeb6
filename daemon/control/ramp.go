package control

// ramp takes the jump out of a change in what drives the robot.
type ramp struct {
	length float64 // in ticks
	ticks  float64 // since it began
	// start is the command that it began from. In a handover, the first tick
	// turns that into its difference from the new policy's action.
	start    []float32
	handover bool
}

// fadeIn begins a blend from a fixed command into the policy's actions.
func (r *ramp) fadeIn(from []float32) {
	copy(r.start, from)
	r.ticks = 0
	r.handover = false
}

// handOver begins a bumpless transfer between two policies: the new one's actions
// are offset to meet the last command, and the offset fades. A blend from a fixed
// command would leave a moving robot without feedback for a while.
func (r *ramp) handOver(from []float32) {
	r.fadeIn(from)
	r.handover = true
}

// advance takes the policy's action for this tick.
func (r *ramp) advance(action []float32) {
	if r.handover && r.ticks == 0 {
		for k, x := range action {
			r.start[k] -= x
		}
	}
	r.ticks++
}

// share is how far the ramp has come, from 0 to 1.
func (r *ramp) share() float64 {
	if r.ticks >= r.length {
		return 1
	}
	return r.ticks / r.length
}

// blend returns the kth value of the command, for that value of the policy's action.
func (r *ramp) blend(k int, action float32) float64 {
	x := float64(action)
	if r.ticks >= r.length {
		return x
	}
	offset := float64(r.start[k])
	if !r.handover {
		offset -= x
	}
	return x + offset*(1-r.ticks/r.length)
}

// succeed goes on from the same share of a ramp that may have had another length.
func (r *ramp) succeed(old *ramp) {
	copy(r.start, old.start)
	r.handover = old.handover
	switch {
	case r.length == old.length || old.ticks == 0:
		r.ticks = old.ticks
	case old.ticks >= old.length:
		r.ticks = max(r.length, 1)
	default:
		r.ticks = r.length * old.ticks / old.length
	}
}
