package engine

import (
	"fmt"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func init() {
	register("RNN", operator{minInputs: 3, maxInputs: 6, plan: func(n *node) step {
		return newRecurrence(n, 1, 1).plan(n, rnnCell, "Tanh")
	}})
	register("GRU", operator{minInputs: 3, maxInputs: 6, plan: func(n *node) step {
		return newRecurrence(n, 3, 1).plan(n, gruCell, "Sigmoid", "Tanh")
	}})
	register("LSTM", operator{minInputs: 3, maxInputs: 8, plan: func(n *node) step {
		return newRecurrence(n, 4, 2).plan(n, lstmCell, "Sigmoid", "Tanh", "Tanh")
	}})
}

// recurrence is what RNN, GRU and LSTM share: all but the cell.
type recurrence struct {
	steps, batch, directions int
	hidden, gates            int
	reverse, batchFirst      bool

	x, w, r        *tensor
	bias, lengths  *tensor   // optional
	initial, final []*tensor // h, and then an LSTM's c; an initial one may be nil
	y              *tensor
	projections    []*projection
}

func newRecurrence(n *node, gates, states int) *recurrence {
	r := &recurrence{gates: gates, x: n.in[0], w: n.in[1], r: n.in[2], bias: n.optional(3), lengths: n.optional(4)}
	n.require(r.x.typ.IsFloat() && r.x.rank() == 3 && r.r.rank() == 3,
		"takes floats of 3 dimensions, not %v and %v", r.x, r.r)
	direction := n.choiceAttr("direction", "forward", "reverse", "bidirectional")
	r.directions, r.reverse = 1, direction == "reverse"
	if direction == "bidirectional" {
		r.directions = 2
	}
	r.hidden = r.r.shape[2]
	n.require(r.hidden > 0 && n.intAttr("hidden_size", r.hidden) == r.hidden, "hidden_size does not fit R, which is %v", r.r)
	r.batchFirst = n.opset >= 14 && n.intAttr("layout", 0) != 0
	r.steps, r.batch = r.x.shape[0], r.x.shape[1]
	yShape, stateShape := []int{r.steps, r.directions, r.batch, r.hidden}, []int{r.directions, r.batch, r.hidden}
	if r.batchFirst {
		r.steps, r.batch = r.batch, r.steps
		yShape, stateShape = []int{r.batch, r.steps, r.directions, r.hidden}, []int{r.batch, r.directions, r.hidden}
	}
	width := gates * r.hidden
	n.requireOperand("W", r.w, r.directions, width, r.x.shape[2])
	n.requireOperand("R", r.r, r.directions, width, r.hidden)
	n.requireOperand("B", r.bias, r.directions, 2*width)
	n.require(r.lengths == nil || r.lengths.typ.IsInt() && slices.Equal(r.lengths.shape, []int{r.batch}),
		"sequence_lens must be %d integers, not %v", r.batch, r.lengths)
	r.y = n.output(r.x.typ, yShape)
	for i, name := range []string{"initial_h", "initial_c"}[:states] {
		n.requireOperand(name, n.optional(5+i), stateShape...)
		r.initial, r.final = append(r.initial, n.optional(5+i)), append(r.final, n.output(r.x.typ, stateShape))
	}
	n.planner.spendWork(int64(r.steps*r.batch) * int64(r.w.size+r.r.size))
	return r
}

// plan returns the step, given the cell and the names of its default activations.
func (r *recurrence) plan(n *node, newCell cellMaker, defaults ...string) step {
	activations := gateActivations(n, slices.Repeat(defaults, r.directions))
	width := r.gates * r.hidden
	fromX := n.scratch(r.x.typ, []int{r.steps * r.batch, width})
	var inputs []*projection
	var cells []recurrentCell
	for d := range r.directions {
		inputs = append(inputs, r.project(n, r.w, d*width, 2*d*width, width))
		cells = append(cells, newCell(n, r, d, activations[d*len(defaults):]))
	}
	r.w, r.r = nil, nil // so that packed weights are not also kept unpacked
	n.prepare = func() {
		for _, p := range r.projections {
			p.pack()
		}
	}
	return func() error {
		if r.lengths != nil {
			for _, length := range r.lengths.ints {
				if length < 0 || length > int64(r.steps) {
					return fmt.Errorf("sequence length %d is not between 0 and %d", length, r.steps)
				}
			}
			clear(r.y.floats)
		}
		for d, cell := range cells {
			inputs[d].apply(fromX.floats, r.x.floats, r.steps*r.batch)
			for b := range r.batch {
				r.scan(cell, fromX.floats, d, b)
			}
		}
		return nil
	}
}

// scan runs sequence b of the batch in direction d.
func (r *recurrence) scan(cell recurrentCell, fromX []float32, d, b int) {
	length, width := r.steps, r.gates*r.hidden
	if r.lengths != nil {
		length = int(r.lengths.ints[b])
	}
	at := (d*r.batch + b) * r.hidden
	if r.batchFirst {
		at = (b*r.directions + d) * r.hidden
	}
	var state [2][]float32
	for i, final := range r.final {
		state[i] = final.floats[at:][:r.hidden]
		// The standard is silent on an empty sequence; ONNX Runtime gives zeros.
		if r.initial[i] == nil || length == 0 {
			clear(state[i])
		} else {
			copy(state[i], r.initial[i].floats[at:])
		}
	}
	for t := range length {
		if r.reverse || d == 1 {
			t = length - 1 - t
		}
		xRow, yRow := t*r.batch+b, (t*r.directions+d)*r.batch+b
		if r.batchFirst {
			xRow = b*r.steps + t
			yRow = xRow*r.directions + d
		}
		cell(fromX[xRow*width:][:width], state[0], state[1])
		copy(r.y.floats[yRow*r.hidden:], state[0])
	}
}

// requireOperand checks that t, unless it is omitted, has this shape and the first input's type.
func (n *node) requireOperand(name string, t *tensor, shape ...int) {
	n.require(t == nil || t.typ == n.in[0].typ && slices.Equal(t.shape, shape),
		"%s must be %v%v, not %v", name, n.in[0].typ, shape, t)
}

// choiceAttr returns a string attribute that must be one of choices; by default, the first.
func (n *node) choiceAttr(name string, choices ...string) string {
	a := n.attribute(name, onnx.KindString)
	if a == nil {
		return choices[0]
	}
	n.require(slices.Contains(choices, a.String), "attribute %q is %q, not one of %q", name, a.String, choices)
	return a.String
}
