package engine

import (
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// step is one closure of a run. It must not allocate or write to what it reads,
// and must set every element of its outputs, whose memory holds leftovers. It is
// never called if all of its outputs are empty.
type step func() error

// operator is one entry in the table of operators.
type operator struct {
	minInputs, maxInputs int
	random               bool  // never folded, even with constant inputs
	shapeInputs          []int // the inputs that must be known at load; the tests make constants of them

	// plan checks the node with require, declares its outputs in order with
	// output or alias, and returns the step; nil if all are aliases. An attribute
	// that it does not ask for is refused. Constant folding, pruning and memory
	// are not its concern.
	plan func(n *node) step
}

// variadic as maxInputs allows any number of inputs, none of them omitted.
const variadic = math.MaxInt

var operators = map[string]operator{}

// register adds an operator of the standard domain. Call it from init.
func register(name string, op operator) {
	if _, taken := operators[name]; taken {
		panic("engine: operator registered twice: " + name)
	}
	operators[name] = op
}

// node is a node of the graph as its operator sees it, and then a step of the schedule.
type node struct {
	opset int
	in    []*tensor // nil where an optional input is omitted
	out   []*tensor

	// An operator may set these.
	prepare    func()                   // costly set-up, called after fusion and only if the step will run
	activation func(dst, src []float32) // the whole step, as a map of in[0] that can work in place
	dense      *dense                   // the step is this layer

	planner       *planner
	source        *onnx.Node      // nil for a step that the planner adds
	label         string          // names the node in errors
	asked         map[string]bool // the attributes that the operator has asked for
	reads, writes []*tensor       // all that the step touches, which decides folding and the reuse of buffers
	run           step
}

// require ends compilation, with an error that names the node, unless ok.
func (n *node) require(ok bool, format string, args ...any) {
	if !ok {
		refuse("%s: "+format, append([]any{n.label}, args...)...)
	}
}

// requireSameType checks that the inputs have one element type, and returns it.
func (n *node) requireSameType() onnx.Type {
	for _, t := range n.in {
		n.require(t == nil || t.typ == n.in[0].typ, "inputs %v and %v differ in type", n.in[0], t)
	}
	return n.in[0].typ
}

// requireFloats checks that the inputs have one floating-point type, and returns it.
func (n *node) requireFloats() onnx.Type {
	n.require(n.in[0].typ.IsFloat(), "takes floats, not %v", n.in[0])
	return n.requireSameType()
}

// requireNumbers checks that the inputs have one type that float32 or int64
// arithmetic serves, and returns it.
func (n *node) requireNumbers() onnx.Type {
	typ := n.requireSameType()
	n.require(typ != onnx.Bool && typ != onnx.Uint64, "does not support %v", typ)
	return typ
}

// requireOperand checks that t, unless it is omitted, has this shape and the first input's type.
func (n *node) requireOperand(name string, t *tensor, shape ...int) {
	if t == nil {
		return
	}
	typ := n.in[0].typ
	n.require(t.typ == typ && slices.Equal(t.shape, shape), "%s must be %v%v, not %v", name, typ, shape, t)
}

// optional returns input i, or nil if it is omitted.
func (n *node) optional(i int) *tensor {
	if i < len(n.in) {
		return n.in[i]
	}
	return nil
}

// constantInts returns an input that decides a shape, and so must be known at load.
func (n *node) constantInts(i int) []int {
	t := n.in[i]
	n.require(t.typ.IsInt() && t.rank() <= 1, "input %d must be a list of integers, not %v", i, t)
	n.require(t.constant, "input %d decides a shape, so it cannot depend on the values of the model's inputs", i)
	return clampInts(t.ints)
}

// constantNumber is constantInts for a single number of any type.
func (n *node) constantNumber(i int) float64 {
	t := n.in[i]
	n.require(t.size == 1, "input %d must be one number, not %v", i, t)
	n.require(t.constant, "input %d must be known at load, so it cannot depend on the values of the model's inputs", i)
	return t.number(0)
}

// constantInt is constantNumber rounded towards zero, for a count or an axis.
func (n *node) constantInt(i int) int { return onnx.ClampInt(truncate(n.constantNumber(i))) }

// axisSet resolves a list of axes, and reports for each axis of that rank whether it is listed.
func (n *node) axisSet(axes []int, rank int) []bool {
	listed := make([]bool, rank)
	for _, axis := range axes {
		axis = n.axis(axis, rank)
		n.require(!listed[axis], "axis %d is listed twice", axis)
		listed[axis] = true
	}
	return listed
}

// axis resolves an axis that may count from the end.
func (n *node) axis(axis, rank int) int {
	n.require(-rank <= axis && axis < rank, "axis %d is out of range for %d dimensions", axis, rank)
	return (axis + rank) % rank
}

// output declares the next output, which the step writes.
func (n *node) output(typ onnx.Type, shape []int) *tensor {
	t := n.scratch(typ, shape)
	n.out = append(n.out, t)
	return t
}

// scratch declares memory that the step may use while it runs.
func (n *node) scratch(typ onnx.Type, shape []int) *tensor {
	t := newTensor(n.label, typ, shape)
	n.planner.spendWork(int64(t.size))
	n.writes = append(n.writes, t)
	return t
}

// alias declares the next output to be a tensor that exists already: an input,
// a constantTensor, or the result of view, strided and the like.
func (n *node) alias(t *tensor) { n.out = append(n.out, t) }

// view returns x under another shape of the same size, at no cost to a run.
func (n *node) view(x *tensor, shape []int) *tensor {
	if slices.Equal(x.shape, shape) {
		return x
	}
	t := newTensor(n.label, x.typ, shape)
	n.require(t.size == x.size, "cannot reshape %v to %v", x, shape)
	t.owner = x.owner
	t.constant = x.constant
	t.floats = x.floats
	t.ints = x.ints
	if !t.constant {
		n.planner.views = append(n.planner.views, t)
	}
	return t
}

// derive adds a step ahead of the node's own, and returns its result for that to read.
func (n *node) derive(typ onnx.Type, shape []int, reads []*tensor, plan func(out *tensor) step) *tensor {
	helper := &node{planner: n.planner, label: n.label, reads: reads}
	out := helper.output(typ, shape)
	n.planner.emit(helper, plan(out), true)
	n.reads = append(n.reads, out)
	return out
}

// runPrepare does the operator's costly set-up, if it has any.
func (n *node) runPrepare() {
	if n.prepare != nil {
		n.prepare()
	}
}
