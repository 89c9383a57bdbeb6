// Package wiring describes where each value that a policy's models read comes
// from, for tools that follow an influence back through time.
package wiring

import "github.com/surefoot-robotics/surefoot/internal/onnx/engine"

// Policy is a policy's models, over one list of signals. A signal has one value
// at each tick, however many ticks and models read it.
type Policy struct {
	// Networks run in order, and the last one's output is the action.
	Networks []Network
	// Signals holds each signal's channel, or "" for a network's output.
	Signals []string
}

// Network is one model. Its values are those of the running program.
type Network struct {
	Path string
	// Inputs are the ports that are not state. Reads has an entry for each of
	// their values, end to end.
	Inputs []*engine.Value
	Reads  []Read
	// Output's values are the signals from First on.
	Output *engine.Value
	First  int
	// Each of StateIn takes its like in StateOut at the next tick.
	StateIn, StateOut []*engine.Value
}

// Read is Gain times the value that a Signal had Age ticks ago. A constant's Gain is 0.
type Read struct {
	Signal, Age int
	Gain        float32
}

// Add appends n signals of one channel, and returns the first.
func (p *Policy) Add(channel string, n int) (first int) {
	first = len(p.Signals)
	for range n {
		p.Signals = append(p.Signals, channel)
	}
	return first
}

// Size counts the ports' values.
func Size(ports ...*engine.Value) (n int) {
	for _, v := range ports {
		n += len(v.Floats) + len(v.Ints)
	}
	return n
}

// Append appends the ports' values to dst.
func Append(dst []float32, ports ...*engine.Value) []float32 {
	for _, v := range ports {
		dst = append(dst, v.Floats...)
		for _, x := range v.Ints {
			dst = append(dst, float32(x))
		}
	}
	return dst
}

// Set is the reverse of Append.
func Set(src []float32, ports ...*engine.Value) {
	for _, v := range ports {
		copy(v.Floats, src)
		for k := range v.Ints {
			v.Ints[k] = int64(src[k])
		}
		src = src[Size(v):]
	}
}
