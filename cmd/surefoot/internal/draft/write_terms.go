package draft

import (
	"fmt"
	"slices"
)

func (w *writer) writeFeeds(policy *node, d *description) {
	if len(d.feeds) == 1 && w.robot.file != nil {
		w.writeFeed(policy, d, d.feeds[0])
	} else {
		for _, f := range d.feeds {
			w.writeFeed(policy.section("inputs", listShape).add(newMap("name", f.input)), d, f)
		}
	}
	if d.source == "" {
		d.ask("the terms in the order of training, each with its `offset`, `scale` and `clip`.")
		d.note("Beside channels there are last_action, constant, clock, gravity, sin, cos and std.")
	}
}

func (w *writer) writeFeed(n *node, d *description, f *feed) {
	longest := 1
	for _, t := range f.terms {
		longest = max(longest, t.history)
	}
	if longest > 1 {
		layout := "term"
		if f.byFrame {
			layout = "frame"
		}
		n.set("history", newMap("length", longest, "layout", layout, "order", "oldest_first", "fill", "first"))
	}
	observation := n.section("observation", listShape)
	for _, t := range f.terms {
		history := max(t.history, 1)
		// A term that is written in pieces keeps them together within each frame of its past.
		ages := 1
		if len(w.pieces(d, t)) > 1 && !f.byFrame {
			ages, history = history, 1
		}
		for age := ages - 1; age >= 0; age-- {
			for _, piece := range w.pieces(d, t) {
				if history != longest {
					piece.set("history", history)
				}
				piece.set("delay", unlessZero(age))
				observation.add(piece)
			}
		}
	}
}

// pieces returns the lines of the observation that make up a term.
func (w *writer) pieces(d *description, t term) []*node {
	switch {
	case t.kind == motionJoints:
		half := t.size / 2
		return []*node{
			t.part(span(0, half)...).shape(newMap("term", "motion", "array", "joint_pos")),
			t.part(span(half, t.size)...).shape(newMap("term", "motion", "array", "joint_vel")),
		}
	case t.kind == twist && w.usePresetChannel("turn"):
		var pieces []*node
		if t.index == nil || t.index[0] == 0 {
			pieces = append(pieces, t.part(0, 1).shape(newMap("channel", w.channel(t))))
		}
		if t.index == nil || t.index[0] == 2 {
			pieces = append(pieces, t.part(t.size-1).shape(newMap("channel", "turn")))
		}
		return pieces
	}
	n := w.source(d, t)
	n.set("index", t.index)
	if !slices.Equal(t.joints, w.measured) {
		n.set("names", t.joints).anchor = "joints"
	}
	return []*node{t.shape(n)}
}

func (w *writer) source(d *description, t term) *node {
	switch {
	case t.kind == lastAction:
		return newMap("term", "last_action")
	case t.kind == mask:
		n := newMap("term", "constant", "value", slices.Repeat([]int{1}, t.size))
		n.beside = "every action is allowed"
		return n
	case t.kind == clock:
		return w.clock(t)
	case t.kind == motionOrientation:
		return w.motionOrientation(d)
	case t.kind == gravity && w.usePresetChannel("attitude"):
		return newMap("term", "gravity", "channel", "attitude")
	}
	n := newMap("channel", w.channel(t))
	if t.kind == unknown && d.source != "" {
		n.beside = fmt.Sprintf("TODO: the term %q is unknown: publish it, or build it from other terms", t.name)
	}
	return n
}

func (w *writer) clock(t term) *node {
	n := newMap("term", "clock", "period", t.clock.Period, "phase", t.clock.Phase)
	park := t.clock.Park
	if park.Below == 0 {
		return n
	}
	command := w.channel(term{name: "command", kind: twist})
	parking := n.set("park", newMap("channel", command, "below", park.Below, "phase", scalarOrList(park.Phase, noDefault)))
	if park.Restart {
		parking.set("restart", true)
	}
	if w.usePresetChannel("turn") {
		parking.beside = "TODO: a turn on the spot leaves the clock parked: send the whole command as one channel"
	}
	return n
}

func (w *writer) motionOrientation(d *description) *node {
	n := newMap("term", "motion_orientation", "channel", w.channel(term{name: "attitude", kind: motionOrientation}))
	torso := w.robot.torso
	switch {
	case d.anchor != "" && d.anchor == torso.body:
		n.set("through", newMap("channel", "q", "names", torso.joints, "axes", torso.axes))
	case d.anchor == "" || d.anchor != w.robot.imuBody:
		n.beside = "TODO: if the body that follows the motion is not the IMU's, list the joints between them in `through`"
	}
	return n
}

// shape adds what is done to a term's values.
func (t term) shape(n *node) *node {
	n.set("min", scalarOrList(t.low, -unlimited))
	n.set("max", scalarOrList(t.high, unlimited))
	n.set("offset", scalarOrList(t.offset, 0)).anchor = "pose"
	n.set("scale", scalarOrList(t.scale, 1))
	if t.clip == nil || slices.Equal(t.clip, []float64{-unlimited, unlimited}) {
		return n
	}
	n.set("clip", t.clip)
	if !t.scaleFirst && n.get("scale") != nil {
		n.set("clip_first", true)
	}
	return n
}

// part returns a term of some of this one's values.
func (t term) part(index ...int) term {
	for _, values := range []*[]float64{&t.low, &t.high, &t.offset, &t.scale} {
		if len(*values) <= 1 {
			continue
		}
		var picked []float64
		for _, i := range index {
			picked = append(picked, (*values)[min(i, len(*values)-1)])
		}
		*values = picked
	}
	t.index, t.size = index, len(index)
	return t
}

func span(from, to int) []int {
	var all []int
	for i := from; i < to; i++ {
		all = append(all, i)
	}
	return all
}
