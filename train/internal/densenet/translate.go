package densenet

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

var errUnsupported = errors.New("only dense layers, their usual activations and normalisations can be tuned")

var activations = map[string]func(*nn.Node) *nn.Node{"Relu": nn.Relu, "Tanh": nn.Tanh, "Sigmoid": nn.Sigmoid, "Sqrt": nn.Sqrt}

var pairwise = map[string]func(a, b *nn.Node) *nn.Node{
	"Add": nn.Add, "Sub": nn.Sub, "Mul": nn.Mul, "Div": nn.Div, "Max": maximum, "Min": minimum,
}

// These are exact where a is the result, even if b is infinite.
func maximum(a, b *nn.Node) *nn.Node { return nn.Add(a, nn.Relu(nn.Sub(b, a))) }
func minimum(a, b *nn.Node) *nn.Node { return nn.Sub(a, nn.Relu(nn.Sub(a, b))) }

// translation records the steps in one graph. Each tensor that varies is one row for each sample.
type translation struct {
	*Network
	x    *nn.Node
	rows map[string]*nn.Node
}

// translate records the action for x. The first call also makes the layers.
func (n *Network) translate(x *nn.Node) (*nn.Node, error) {
	t := translation{Network: n, x: x, rows: map[string]*nn.Node{}}
	from := 0
	for _, input := range n.Inputs {
		t.rows[input.Name] = columns(x, from, input.Size)
		from += input.Size
	}
	for _, index := range n.steps {
		node := &n.model.Graph.Nodes[index]
		if err := t.step(index, node); err != nil {
			return nil, fmt.Errorf("its action passes through %s %q: %w", node.Op, node.Outputs[0], err)
		}
	}
	return t.rows[n.Output.Name], nil
}

func columns(x *nn.Node, from, n int) *nn.Node {
	if n == x.Cols {
		return x
	}
	return nn.Columns(x, from, n)
}

// size is the number of values in a tensor, or 0 if they are not floats.
func (t translation) size(name string) int {
	if v := t.tensors[name]; v != nil {
		return len(v.Floats)
	}
	return 0
}

// step records one node's results.
func (t translation) step(index int, node *onnx.Node) error {
	size := t.size(node.Outputs[0])
	if size == 0 {
		return errors.New("only continuous actions can be tuned")
	}
	if node.Op == "Split" {
		return t.split(node)
	}
	y, err := t.result(index, node, size)
	if err != nil {
		return err
	}
	if y.Cols != size {
		return errUnsupported
	}
	t.rows[node.Outputs[0]] = y
	return nil
}

func (t translation) result(index int, node *onnx.Node, size int) (*nn.Node, error) {
	if op := pairwise[node.Op]; op != nil && len(node.Inputs) == 2 {
		a, aErr := t.operand(node.Inputs[0], size)
		b, bErr := t.operand(node.Inputs[1], size)
		if aErr != nil || bErr != nil {
			return nil, errUnsupported
		}
		return op(a, b), nil
	}
	if node.Op == "Concat" {
		return t.concat(node)
	}
	x := t.rows[node.Inputs[0]]
	if x == nil || slices.ContainsFunc(node.Inputs[1:], func(name string) bool { return t.varies[name] }) {
		return nil, errUnsupported
	}
	if op := activations[node.Op]; op != nil {
		return op(x), nil
	}
	switch node.Op {
	case "Identity", "Reshape", "Flatten", "Squeeze", "Unsqueeze", "Cast":
		return x, nil
	case "Gemm", "MatMul":
		return t.layer(index, node, x, size)
	case "Elu":
		return scaleNegative(x, nn.Elu(x), node.Number("alpha", 1)), nil
	case "LeakyRelu":
		return scaleNegative(x, x, node.Number("alpha", 0.01)), nil
	case "Clip":
		return t.clip(node, x), nil
	case "Expand":
		return t.operand(node.Inputs[0], size)
	case "ReduceMean":
		return columns(nn.RowMean(x), 0, 1), nil
	case "Pow":
		if slices.Equal(t.tensors[node.Inputs[1]].Floats, []float32{2}) {
			return nn.Mul(x, x), nil
		}
	case "LayerNormalization":
		return t.layerNorm(node, x)
	case "Slice":
		return t.slice(node, x, size)
	}
	return nil, errUnsupported
}

// operand returns a tensor as rows of size values. It may be a single number.
func (t translation) operand(name string, size int) (*nn.Node, error) {
	x := t.rows[name]
	switch {
	case x != nil && x.Cols == size:
		return x, nil
	case x != nil && x.Cols == 1:
		return nn.Broadcast(x, size), nil
	case x == nil && (t.size(name) == size || t.size(name) == 1):
		return t.constant(t.tensors[name].Floats, size), nil
	}
	return nil, errUnsupported
}

func (t translation) constant(values []float32, size int) *nn.Node {
	return nn.Constant(t.x, slices.Repeat(values, size/len(values)))
}

// scaleNegative is y where x is positive, and alpha × y elsewhere. There y must be x.
func scaleNegative(x, y *nn.Node, alpha float32) *nn.Node {
	if alpha == 1 {
		return y
	}
	return nn.Add(nn.Affine(y, 0, alpha), nn.Affine(nn.Relu(x), 0, 1-alpha))
}

// clip's bounds are attributes in old opsets, and inputs in new ones.
func (t translation) clip(node *onnx.Node, x *nn.Node) *nn.Node {
	for i, side := range []struct {
		name  string
		bound func(a, b *nn.Node) *nn.Node
	}{{"min", maximum}, {"max", minimum}} {
		if a := node.Attribute(side.name); a != nil {
			x = side.bound(x, t.constant([]float32{a.Float}, x.Cols))
		} else if 1+i < len(node.Inputs) && t.size(node.Inputs[1+i]) == 1 {
			x = side.bound(x, t.constant(t.tensors[node.Inputs[1+i]].Floats, x.Cols))
		}
	}
	return x
}

func (t translation) layerNorm(node *onnx.Node, x *nn.Node) (*nn.Node, error) {
	centred := nn.Sub(x, nn.RowMean(x))
	variance := nn.RowMean(nn.Mul(centred, centred))
	y := nn.Div(centred, nn.Sqrt(nn.Affine(variance, node.Number("epsilon", 1e-5), 1)))
	// The scale follows, and then any bias.
	for i, apply := range []func(a, b *nn.Node) *nn.Node{nn.Mul, nn.Add} {
		if 1+i >= len(node.Inputs) || node.Inputs[1+i] == "" {
			break
		}
		fixed, err := t.operand(node.Inputs[1+i], x.Cols)
		if err != nil {
			return nil, err
		}
		y = apply(y, fixed)
	}
	return y, nil
}

func (t translation) concat(node *onnx.Node) (*nn.Node, error) {
	var parts []*nn.Node
	for _, name := range node.Inputs {
		if t.size(name) == 0 {
			continue
		}
		part, err := t.operand(name, t.size(name))
		if err != nil {
			return nil, err
		}
		parts = append(parts, part)
	}
	return nn.Concat(parts...), nil
}

func (t translation) split(node *onnx.Node) error {
	x, from := t.rows[node.Inputs[0]], 0
	for _, name := range node.Outputs {
		size := t.size(name)
		if x == nil || size == 0 || from+size > x.Cols {
			return errUnsupported
		}
		t.rows[name] = columns(x, from, size)
		from += size
	}
	return nil
}

// slice takes the row to lie along the last of the axes that are cut.
func (t translation) slice(node *onnx.Node, x *nn.Node, size int) (*nn.Node, error) {
	var starts []int64
	if a := node.Attribute("starts"); a != nil {
		starts = a.Ints
	} else if len(node.Inputs) > 1 && t.tensors[node.Inputs[1]] != nil {
		starts = t.tensors[node.Inputs[1]].Ints
	}
	if len(starts) == 0 {
		return nil, errUnsupported
	}
	from := onnx.ClampInt(starts[len(starts)-1])
	if from < 0 {
		from = max(0, from+x.Cols)
	}
	if from > x.Cols-size {
		return nil, errUnsupported
	}
	return columns(x, from, size), nil
}

// layer records a Gemm or a MatMul of x by fixed weights.
func (t translation) layer(index int, node *onnx.Node, x *nn.Node, out int) (*nn.Node, error) {
	if l := t.layers[index]; l != nil {
		return l.Apply(x), nil
	}
	in, weights := x.Cols, t.tensors[node.Inputs[1]]
	switch {
	case len(weights.Floats) != in*out || len(weights.Shape) != 2:
		return nil, errUnsupported
	case weights.Type != onnx.Float:
		return nil, fmt.Errorf("its weights are %v, and only float32 can be tuned", weights.Type)
	}
	l := nn.NewLinear(fmt.Sprint("start.", index), in, out, 0, rand.New(rand.NewPCG(0, 0)))
	w, b := l.Params()[0].Value, l.Params()[1].Value
	alpha, transposed := node.Number("alpha", 1), node.Number("transB", 0) != 0
	for at := range w {
		from := at
		if transposed {
			from = at%out*in + at/out
		}
		w[at] = alpha * weights.Floats[from]
	}
	if len(node.Inputs) > 2 && t.size(node.Inputs[2]) > 0 {
		bias := t.tensors[node.Inputs[2]].Floats
		for j := range b {
			b[j] = node.Number("beta", 1) * bias[j%len(bias)]
		}
	}
	t.layers[index] = l
	return l.Apply(x), nil
}
