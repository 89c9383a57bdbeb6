package engine

import (
	"fmt"
	"slices"
)

func init() {
	register("RNN", operator{minInputs: 3, maxInputs: 6, plan: rnn.plan})
	register("GRU", operator{minInputs: 3, maxInputs: 6, plan: gru.plan})
	register("LSTM", operator{minInputs: 3, maxInputs: 8, plan: lstm.plan})
}

// cellKind is what differs between RNN, GRU and LSTM.
type cellKind struct {
	gates       int
	states      int      // h, and then an LSTM's c
	activations []string // the defaults, for one direction
	newCell     cellMaker
}

var (
	rnn  = cellKind{gates: 1, states: 1, activations: []string{"Tanh"}, newCell: rnnCell}
	gru  = cellKind{gates: 3, states: 1, activations: []string{"Sigmoid", "Tanh"}, newCell: gruCell}
	lstm = cellKind{gates: 4, states: 2, activations: []string{"Sigmoid", "Tanh", "Tanh"}, newCell: lstmCell}
)

// The positions of the optional inputs, after X, W and R.
const (
	biasInput         = 3
	lengthsInput      = 4
	initialStateInput = 5 // initial_h, and then an LSTM's initial_c
	peepholesInput    = 7
)

// recurrence is what RNN, GRU and LSTM share: all but the cell.
type recurrence struct {
	steps, batch, directions int
	hidden, gates            int
	reverse, batchFirst      bool

	x              *tensor   // [steps, batch, inputs], or with batchFirst [batch, steps, inputs]
	w              *tensor   // [directions, gates·hidden, inputs]
	r              *tensor   // [directions, gates·hidden, hidden]
	bias, lengths  *tensor   // optional
	initial, final []*tensor // h, and then an LSTM's c; an initial one may be nil
	y              *tensor
	projections    []*projection
}

// newRecurrence checks the node's inputs, and declares its outputs.
func newRecurrence(n *node, gates, states int) *recurrence {
	r := &recurrence{
		gates:   gates,
		x:       n.in[0],
		w:       n.in[1],
		r:       n.in[2],
		bias:    n.optional(biasInput),
		lengths: n.optional(lengthsInput),
	}
	n.require(r.x.typ.IsFloat() && r.x.rank() == 3 && r.r.rank() == 3,
		"takes floats of 3 dimensions, not %v and %v", r.x, r.r)
	direction := n.choiceAttr("direction", "forward", "reverse", "bidirectional")
	r.directions = 1
	r.reverse = direction == "reverse"
	if direction == "bidirectional" {
		r.directions = 2
	}
	r.hidden = r.r.shape[2]
	const badHiddenSize = "hidden_size does not fit R, which is %v"
	n.require(r.hidden > 0, badHiddenSize, r.r)
	n.require(n.intAttr("hidden_size", r.hidden) == r.hidden, badHiddenSize, r.r)
	if n.opset >= 14 {
		r.batchFirst = n.flagAttr("layout", false)
	}
	r.steps, r.batch = r.x.shape[0], r.x.shape[1]
	yShape := []int{r.steps, r.directions, r.batch, r.hidden}
	stateShape := []int{r.directions, r.batch, r.hidden}
	if r.batchFirst {
		r.steps, r.batch = r.batch, r.steps
		yShape = []int{r.batch, r.steps, r.directions, r.hidden}
		stateShape = []int{r.batch, r.directions, r.hidden}
	}
	width := gates * r.hidden
	n.requireOperand("W", r.w, r.directions, width, r.x.shape[2])
	n.requireOperand("R", r.r, r.directions, width, r.hidden)
	n.requireOperand("B", r.bias, r.directions, 2*width)
	if r.lengths != nil {
		lengthsFit := r.lengths.typ.IsInt() && slices.Equal(r.lengths.shape, []int{r.batch})
		n.require(lengthsFit, "sequence_lens must be %d integers, not %v", r.batch, r.lengths)
	}
	r.y = n.output(r.x.typ, yShape)
	for i, name := range []string{"initial_h", "initial_c"}[:states] {
		initial := n.optional(initialStateInput + i)
		n.requireOperand(name, initial, stateShape...)
		r.initial = append(r.initial, initial)
		r.final = append(r.final, n.output(r.x.typ, stateShape))
	}
	n.planner.spendWork(int64(r.steps*r.batch) * int64(r.w.size+r.r.size))
	return r
}

// plan projects the inputs of all time steps in one product, and then runs the
// cell over each sequence.
func (kind cellKind) plan(n *node) step {
	r := newRecurrence(n, kind.gates, kind.states)
	activations := gateActivations(n, slices.Repeat(kind.activations, r.directions))
	width := r.gates * r.hidden
	fromX := n.scratch(r.x.typ, []int{r.steps * r.batch, width})
	var inputs []*projection
	var cells []recurrentCell
	for d := range r.directions {
		// For each direction, B holds W's bias and then R's.
		inputs = append(inputs, r.project(n, r.w, d*width, 2*d*width, width))
		cells = append(cells, kind.newCell(n, r, d, activations[d*len(kind.activations):]))
	}
	// The packed weights must not also be kept unpacked.
	r.w = nil
	r.r = nil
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
			clear(r.y.floats) // a short sequence leaves the rest of its rows unwritten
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
	length := r.steps
	width := r.gates * r.hidden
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
		xRow := t*r.batch + b
		yRow := (t*r.directions+d)*r.batch + b
		if r.batchFirst {
			xRow = b*r.steps + t
			yRow = xRow*r.directions + d
		}
		cell(fromX[xRow*width:][:width], state[0], state[1])
		copy(r.y.floats[yRow*r.hidden:], state[0])
	}
}
