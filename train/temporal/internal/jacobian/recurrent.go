package jacobian

import "github.com/surefoot-robotics/surefoot/internal/onnx"

// The inputs of ONNX's GRU and LSTM. The last two are the LSTM's alone.
const (
	inputX = iota
	inputW
	inputR
	inputBias
	_ // the sequences' lengths
	inputInitialH
	inputInitialC
	inputPeepholes
)

// recurrent translates one forward step of a GRU or an LSTM with the usual gates.
func (g *graph) recurrent(n *onnx.Node) []node {
	x := g.value(n.Inputs[inputX])
	w := g.fixed(n, inputW) // [directions, gates × size, in]
	r := g.fixed(n, inputR) // [directions, gates × size, size]
	bias := g.fixed(n, inputBias)
	in, size := w.Shape[2], r.Shape[2]
	oneStep := w.Shape[0] == 1 && width(x) == in
	usualGates := n.Attribute("activations") == nil && n.Attribute("clip") == nil &&
		n.Number("input_forget", 0) == 0
	if !oneStep || g.fixed(n, inputPeepholes) != nil || !usualGates {
		panic(unsupported(n.Op + " beyond one plain step"))
	}
	initial := func(i int) node {
		if hasInput(n, i) {
			return g.value(n.Inputs[i])
		}
		return g.constant(make([]float32, size))
	}
	// The biases of the input's gates come before those of the state's.
	layer := func(x node, weights []float32, gate, firstBias int) node {
		y := product(weights[gate*size*width(x):][:size*width(x)], width(x), size, true).on(x)
		if bias == nil {
			return y
		}
		return add(y, g.constant(bias.Floats[firstBias+gate*size:][:size]))
	}
	fromInput := func(gate int) node { return layer(x, w.Floats, gate, 0) }
	fromState := func(h node, gate int) node { return layer(h, r.Floats, gate, w.Shape[1]) }
	h := initial(inputInitialH)
	sum := func(gate int) node { return add(fromInput(gate), fromState(h, gate)) }

	// With one step, the first output, of all steps, equals the second, of the last.
	if n.Op == "LSTM" {
		const inputGate, outputGate, forgetGate, cellGate = 0, 1, 2, 3
		kept := mul(sigmoid(sum(forgetGate)), initial(inputInitialC))
		added := mul(sigmoid(sum(inputGate)), tanh(sum(cellGate)))
		c := add(kept, added)
		next := mul(sigmoid(sum(outputGate)), tanh(c))
		return []node{next, next, c}
	}
	const updateGate, resetGate, hiddenGate = 0, 1, 2
	update := sigmoid(sum(updateGate))
	reset := sigmoid(sum(resetGate))
	var past node
	if n.Number("linear_before_reset", 0) != 0 {
		past = mul(reset, fromState(h, hiddenGate))
	} else {
		past = fromState(mul(reset, h), hiddenGate)
	}
	candidate := tanh(add(fromInput(hiddenGate), past))
	next := add(candidate, mul(update, sub(h, candidate)))
	return []node{next, next}
}
