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

// choose is yes where a > b, and no elsewhere.
func choose(a, b, yes, no node) node {
	return add(mul(must(gorgonia.Gt(a, b, true)), yes), mul(must(gorgonia.Lte(a, b, true)), no))
}

func greater(a, b node) node { return choose(b, a, b, a) }
func lesser(a, b node) node  { return choose(a, b, b, a) }

var binary = map[string]func(a, b node) node{
	"Add": add, "Sum": add, "Sub": sub, "Mul": mul, "Div": div, "Max": greater, "Min": lesser,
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
		return g.dense(n, x)
	case "Relu":
		return mul(x, must(gorgonia.Gt(x, g.like(x, 0), true)))
	case "LeakyRelu":
		return choose(x, g.like(x, 0), x, mul(x, g.like(x, number(n, "alpha", 0.01))))
	case "Elu":
		zero := g.like(x, 0)
		below := sub(must(gorgonia.Exp(lesser(x, zero))), g.like(x, 1))
		return choose(x, zero, x, mul(below, g.like(x, number(n, "alpha", 1))))
	case "Clip":
		for i, bound := range []func(a, b node) node{greater, lesser} {
			if a := n.Attribute([]string{"min", "max"}[i]); a != nil {
				x = bound(x, g.like(x, a.Float))
			} else if i+1 < len(n.Inputs) && n.Inputs[i+1] != "" {
				x = bound(x, g.operand(n, i+1))
			}
		}
		return x
	}
	panic(lack(n.Op))
}

func (g *graph) dense(n *onnx.Node, x node) node {
	w, out := g.fixed(n, 1), len(g.known[n.Outputs[0]].Floats)
	if len(w.Floats) != width(x)*out || len(w.Shape) > 2 || len(w.Shape) == 2 && w.Shape[int(number(n, "transB", 0))] != width(x) {
		panic(lack(n.Op + " of several rows"))
	}
	y := product(w.Floats, width(x), out, number(n, "transB", 0) != 0).on(x)
	if y = g.scaled(y, number(n, "alpha", 1)); len(n.Inputs) > 2 && n.Inputs[2] != "" {
		y = add(y, g.scaled(g.operand(n, 2), number(n, "beta", 1)))
	}
	return y
}

func (g *graph) scaled(x node, by float32) node {
	if by == 1 {
		return x
	}
	return mul(x, g.like(x, by))
}

// number returns an attribute that is one float or one integer.
func number(n *onnx.Node, name string, fallback float32) float32 {
	if a := n.Attribute(name); a != nil {
		return a.Float + float32(a.Int)
	}
	return fallback
}
