package template

import (
	"math"

	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rosmsg"
)

// Template writes commands. It is not safe for concurrent use.
type Template struct {
	size  int // of an action
	isCDR bool
	typ   *rosmsg.Type // nil for JSON that has none
	// message holds the constants, and the last command in its slots.
	message     *rosmsg.Value
	slots       []slot
	actionLists []actionList
	checksum    *checksum // or nil
	echoes      []string
	releases    bool
}

// slot is a value that each command sets.
type slot struct {
	value   *rosmsg.Value
	origin  origin
	at      int     // in the action, the gains or the state
	standIn float64 // for an echo without a state, or NaN
}

// actionList is a list whose first elements are the action's values.
type actionList struct {
	value  *rosmsg.Value
	length int
}

// Echoes names the channels that Append reads from the state.
func (t *Template) Echoes() []string { return t.echoes }

// DDSName returns the message's type as DDS has it, or "" unless the format is cdr.
func (t *Template) DDSName() string {
	if !t.isCDR {
		return ""
	}
	return t.typ.DDSName()
}

// Releases reports whether the message can say that there is no action: with a
// kp of zero for each of its values, or with null in JSON that has no type.
func (t *Template) Releases() bool { return t.releases }

// Append appends a command's message to b, and does not allocate if b has room. state holds each
// channel's latest values; it is nil where there can be no readings, and then echoes use their stand-ins.
//
// If ok is false, nothing may be sent, and b is as it was: an echoed value is missing, the
// command is of another size or not finite, or it has no action and the template cannot say so.
func (t *Template) Append(b []byte, c *protocol.Command, state []float64) (out []byte, ok bool) {
	released := len(c.Action) == 0
	if released && !t.releases || !t.fits(c.Action) || !t.fits(c.Kp) || !t.fits(c.Kd) {
		return b, false
	}
	for i := range t.slots {
		written := t.write(&t.slots[i], c, state)
		if !written {
			return b, false
		}
	}
	if !t.isCDR {
		for _, list := range t.actionLists {
			list.value.Null = released && t.typ == nil && list.length == len(list.value.Items)
		}
		return t.message.AppendJSON(b), true
	}
	start := len(b)
	b = t.message.AppendCDR(b, rosmsg.LittleEndian)
	if t.checksum != nil {
		t.checksum.sign(b[start:], t.message)
	}
	return b, true
}

func (t *Template) fits(values []float32) bool { return len(values) == 0 || len(values) == t.size }

// write reports whether the slot's value is known and finite.
func (t *Template) write(s *slot, c *protocol.Command, state []float64) bool {
	v := s.value
	released := len(c.Action) == 0
	var x float64
	switch s.origin {
	case fromAction:
		x = valueOrZero(c.Action, s.at)
		v.Null = released && t.typ == nil
	case fromKp:
		if !released { // any stiffness would pull towards the zeros that stand for no action
			x = valueOrZero(c.Kp, s.at)
		}
	case fromKd:
		x = valueOrZero(c.Kd, s.at)
	case fromEcho:
		x = s.echo(state)
	case fromTime:
		x = c.Time
	case fromSeq:
		writeCount(v, c.Seq)
		return true
	case fromState:
		v.Text = c.State
		return true
	}
	if isNotFinite(x) {
		return false
	}
	if v.Kind == rosmsg.Struct {
		writeStamp(v, x)
	} else {
		v.Bits = v.Kind.Bits(x)
	}
	return true
}

func (s *slot) echo(state []float64) float64 {
	switch {
	case state == nil:
		return s.standIn
	case s.at < len(state):
		return state[s.at]
	}
	return math.NaN()
}

func valueOrZero(values []float32, k int) float64 {
	if len(values) == 0 {
		return 0
	}
	return float64(values[k])
}

// writeCount wraps an integer, since a counter that saturated would look like a repeated command.
func writeCount(v *rosmsg.Value, count uint64) {
	switch {
	case v.Kind.IsFloat():
		v.Bits = v.Kind.Bits(float64(count))
	case v.Kind == rosmsg.Bool:
		v.Bits = count & 1
	default:
		v.Bits = count & v.Kind.Mask()
	}
}

func writeStamp(stamp *rosmsg.Value, seconds float64) {
	whole := math.Floor(seconds)
	for _, part := range stamp.Items {
		switch part.Name {
		case "sec":
			part.Bits = part.Kind.Bits(whole)
		case "nanosec":
			part.Bits = part.Kind.Bits(min((seconds-whole)*1e9, 1e9-1))
		}
	}
}
