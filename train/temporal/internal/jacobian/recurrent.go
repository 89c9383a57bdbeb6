package jacobian

import "github.com/surefoot-robotics/surefoot/internal/onnx"

// recurrent translates one forward step of a GRU or an LSTM with the usual gates.
func (g *graph) recurrent(n *onnx.Node) []node {
	x, w, r, bias := g.value(n.Inputs[0]), g.fixed(n, 1), g.fixed(n, 2), g.fixed(n, 3)
	in, size := w.Shape[2], r.Shape[2]
	if w.Shape[0] != 1 || width(x) != in || g.fixed(n, 7) != nil ||
		n.Attribute("activations") != nil || n.Attribute("clip") != nil || number(n, "input_forget", 0) != 0 {
		panic(lack(n.Op + " beyond one plain step"))
	}
	initial := func(i int) node {
		if i < len(n.Inputs) && n.Inputs[i] != "" {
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
	h := initial(5)
	sum := func(gate int) node { return add(fromInput(gate), fromState(h, gate)) }

	if n.Op == "LSTM" { // the gates are input, output, forget and cell
		c := add(mul(sigmoid(sum(2)), initial(6)), mul(sigmoid(sum(0)), tanh(sum(3))))
		next := mul(sigmoid(sum(1)), tanh(c))
		return []node{next, next, c}
	}
	update, reset := sigmoid(sum(0)), sigmoid(sum(1))
	var past node
	if number(n, "linear_before_reset", 0) != 0 {
		past = mul(reset, fromState(h, 2))
	} else {
		past = fromState(mul(reset, h), 2)
	}
	candidate := tanh(add(fromInput(2), past))
	next := add(candidate, mul(update, sub(h, candidate)))
	return []node{next, next}
}
