package jacobian

import (
	"gorgonia.org/gorgonia"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

var unary = map[string]func(node) (node, error){
	"Tanh": gorgonia.Tanh, "Sigmoid": gorgonia.Sigmoid, "Softplus": gorgonia.Softplus, "Exp": gorgonia.Exp,
	"Log": gorgonia.Log, "Sqrt": gorgonia.Sqrt, "Neg": gorgonia.Neg, "Abs": gorgonia.Abs,
	"Sin": gorgonia.Sin, "Cos": gorgonia.Cos, "Reciprocal": gorgonia.Inverse,
}

func add(a, b node) node  { return must(gorgonia.Add(a, b)) }
func sub(a, b node) node  { return must(gorgonia.Sub(a, b)) }
func mul(a, b node) node  { return must(gorgonia.HadamardProd(a, b)) }
func div(a, b node) node  { return must(gorgonia.HadamardDiv(a, b)) }
func tanh(x node) node    { return must(gorgonia.Tanh(x)) }
func sigmoid(x node) node { return must(gorgonia.Sigmoid(x)) }

// whereGreater is yes where a > b, and no elsewhere.
func whereGreater(a, b, yes, no node) node {
	above := mul(must(gorgonia.Gt(a, b, true)), yes)
	elsewhere := mul(must(gorgonia.Lte(a, b, true)), no)
	return add(above, elsewhere)
}

func maximum(a, b node) node { return whereGreater(b, a, b, a) }
func minimum(a, b node) node { return whereGreater(a, b, b, a) }

var binary = map[string]func(a, b node) node{
	"Add": add, "Sum": add, "Sub": sub, "Mul": mul, "Div": div, "Max": maximum, "Min": minimum,
}

// apply returns the outputs of a node with an input that varies.
func (g *graph) apply(n *onnx.Node) []node {
	switch n.Op {
	case "Concat":
		return g.rearrange(n, len(n.Inputs))
	case "Slice", "Split", "Gather", "Transpose", "Expand", "Tile":
		return g.rearrange(n, 1)
	case "GRU", "LSTM":
		return g.recurrent(n)
	}
	if op := binary[n.Op]; op != nil {
		y := g.operand(n, 0)
		for i := 1; i < len(n.Inputs); i++ {
			y = op(y, g.operand(n, i))
		}
		return []node{y}
	}
	return []node{g.function(n, g.value(n.Inputs[0]))}
}

// function translates an operator that is a function of x, its first input.
func (g *graph) function(n *onnx.Node, x node) node {
	if op := unary[n.Op]; op != nil {
		return must(op(x))
	}
	switch n.Op {
	case "Identity", "Reshape", "Flatten", "Squeeze", "Unsqueeze", "Cast":
		return x
	case "MatMul", "Gemm":
		return g.matMul(n, x)
	case "Relu":
		return mul(x, must(gorgonia.Gt(x, g.filledLike(x, 0), true)))
	case "LeakyRelu":
		return whereGreater(x, g.filledLike(x, 0), x, mul(x, g.filledLike(x, n.Number("alpha", 0.01))))
	case "Elu":
		zero := g.filledLike(x, 0)
		below := sub(must(gorgonia.Exp(minimum(x, zero))), g.filledLike(x, 1))
		return whereGreater(x, zero, x, mul(below, g.filledLike(x, n.Number("alpha", 1))))
	case "Clip":
		if low := g.clipBound(n, x, "min", 1); low != nil {
			x = maximum(x, low)
		}
		if high := g.clipBound(n, x, "max", 2); high != nil {
			x = minimum(x, high)
		}
		return x
	}
	panic(unsupported(n.Op))
}

// clipBound returns one of Clip's bounds on x, or nil. It is an attribute in old opsets, and
// an input in new ones.
func (g *graph) clipBound(n *onnx.Node, x node, name string, input int) node {
	if a := n.Attribute(name); a != nil {
		return g.filledLike(x, a.Float)
	}
	if hasInput(n, input) {
		return g.operand(n, input)
	}
	return nil
}

// matMul translates a MatMul or a Gemm of one row, x, by fixed weights.
func (g *graph) matMul(n *onnx.Node, x node) node {
	w := g.fixed(n, 1)
	in, out := width(x), len(g.known[n.Outputs[0]].Floats)
	transB := n.Number("transB", 0)
	oneRow := len(w.Floats) == in*out && len(w.Shape) <= 2
	if oneRow && len(w.Shape) == 2 {
		oneRow = w.Shape[int(transB)] == in
	}
	if !oneRow {
		panic(unsupported(n.Op + " of several rows"))
	}
	y := product(w.Floats, in, out, transB != 0).on(x)
	y = g.scaled(y, n.Number("alpha", 1))
	if hasInput(n, 2) {
		y = add(y, g.scaled(g.operand(n, 2), n.Number("beta", 1)))
	}
	return y
}

func (g *graph) scaled(x node, by float32) node {
	if by == 1 {
		return x
	}
	return mul(x, g.filledLike(x, by))
}

// hasInput reports whether a node is given its ith input, which is optional.
func hasInput(n *onnx.Node, i int) bool { return i < len(n.Inputs) && n.Inputs[i] != "" }
