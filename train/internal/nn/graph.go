// Package nn is float32 networks for training: layers, losses and Adam.
//
// A network is recorded once, as a Graph of ops. Each op holds its forward
// pass, its backward pass and its ONNX form side by side, so an export is a
// trace of the very graph that was trained. Nothing allocates after recording.
//
// Every tensor is a row-major matrix with one row per sample. Parameters live
// outside graphs: a layer may be applied many times, in one graph or in several.
package nn

import (
	"fmt"
)

// Graph is a recorded computation over batches of up to MaxRows rows.
type Graph struct {
	maxRows int
	// The latest Forward had steps × batch rows, of which ops now see rows from at.
	steps, batch, at, rows int
	first, padding         []bool
	nodes                  []*Node // in the order recorded, which is an order of evaluation
	scratch                []float32
	frozen                 bool // whether the backward pass under way leaves parameters alone
}

// Node is an input of a graph, or the result of one op.
type Node struct {
	Cols int

	graph   *Graph
	op      op // nil for an input
	args    []*Node
	name    string // of an input
	value   []float32
	grad    []float32 // nil if no gradient is wanted here or upstream
	hasGrad bool      // whether grad holds a gradient for the latest Forward
	single  bool      // one row serves every sample
	loop    *loop     // that it is part of
	local   bool      // to its loop, so that its gradient lasts one step
}

// op computes y from y.args.
type op interface {
	forward(y *Node)
	// backward adds y's gradient, chained, to those of its arguments and parameters.
	backward(y *Node)
	// trace writes the op to t, given its arguments' names, and returns its result's.
	trace(t Tracer, args []string) string
}

// NewGraph returns an empty graph for batches of up to maxRows rows.
func NewGraph(maxRows int) *Graph { return &Graph{maxRows: maxRows} }

// MaxRows is the largest batch that the graph takes.
func (g *Graph) MaxRows() int { return g.maxRows }

// Input adds an input that takes no gradient. The name is its port in a trace.
func (g *Graph) Input(name string, cols int) *Node {
	x := g.record(nil, cols, false)
	x.name = name
	return x
}

// Variable adds an input whose gradient Backward computes.
func (g *Graph) Variable(name string, cols int) *Node {
	x := g.record(nil, cols, true)
	x.name = name
	return x
}

func (g *Graph) record(o op, cols int, wantsGrad bool, args ...*Node) *Node {
	y := &Node{Cols: cols, graph: g, op: o, args: args, value: make([]float32, g.maxRows*cols)}
	for _, x := range args {
		if x.graph != g {
			panic("nn: an op's arguments belong to different graphs")
		}
		wantsGrad, y.single = wantsGrad || x.grad != nil, x.single
	}
	if wantsGrad {
		y.grad = make([]float32, len(y.value))
	}
	if len(g.scratch) < len(y.value) {
		g.scratch = make([]float32, len(y.value))
	}
	g.nodes = append(g.nodes, y)
	return y
}

// Forward evaluates the first rows rows of every node, and forgets the nodes' gradients.
func (g *Graph) Forward(rows int) { g.ForwardSequences(1, rows, nil, nil) }

// ForwardSequences is Forward for a batch of sequences: row t×batch + i is step t
// of sequence i. The state is zeroed before a row that first marks, and passes
// unchanged through one that padding marks. Either may be nil, and both must stay
// as they are until Backward.
func (g *Graph) ForwardSequences(steps, batch int, first, padding []bool) {
	rows := steps * batch
	if rows < 1 || rows > g.maxRows {
		panic(fmt.Sprintf("nn: a batch of %d rows, in a graph for 1 to %d", rows, g.maxRows))
	}
	g.steps, g.batch, g.rows, g.first, g.padding = steps, batch, rows, first, padding
	for i, y := range g.nodes {
		switch y.hasGrad = false; {
		case y.loop != nil && i == y.loop.from:
			y.loop.forward(g)
		case y.loop == nil && y.op != nil:
			y.op.forward(y)
		}
	}
}

// Backward carries the gradients that losses have put on nodes back to the
// variables, and adds them to the parameters'. Call it once after each Forward.
func (g *Graph) Backward() {
	for i := len(g.nodes) - 1; i >= 0; i-- {
		switch y := g.nodes[i]; {
		case y.loop != nil && i == y.loop.from:
			y.loop.backward(g)
		case y.loop == nil && y.hasGrad && y.op != nil:
			y.op.backward(y)
		}
	}
}

// Slopes is Backward for the sum of y's values, and for the variables alone:
// the parameters' gradients stay as they are.
func (g *Graph) Slopes(y *Node) {
	y.chain(func(dy []float32) { tile(dy, one) })
	g.frozen = true
	g.Backward()
	g.frozen = false
}

// Set copies whole rows into an input and returns their number.
func (x *Node) Set(values []float32) (rows int) {
	return copy(x.value[:len(values)], values) / x.Cols
}

// Gather fills an input with the given rows of table.
func (x *Node) Gather(table []float32, rows []int) { Gather(x.value, table, rows, x.Cols) }

// Gather copies the given rows of table, each cols wide, to dst.
func Gather(dst, table []float32, rows []int, cols int) {
	for i, row := range rows {
		for j, v := range table[row*cols : (row+1)*cols] {
			dst[i*cols+j] = v
		}
	}
}

// Scatter fills inputs from rows that hold their columns side by side.
func Scatter(rows []float32, inputs ...*Node) {
	width, at := 0, 0
	for _, x := range inputs {
		width += x.Cols
	}
	for _, x := range inputs {
		copyBlock(x.value, x.Cols, rows[at:], width, len(rows)/width, x.Cols)
		at += x.Cols
	}
}

// Name is an input's name.
func (x *Node) Name() string { return x.name }

// Argument is the first node that x was computed from.
func (x *Node) Argument() *Node { return x.args[0] }

// Value is the node's result in the latest Forward, valid until the next.
func (x *Node) Value() []float32 { return x.part(x.value, x.graph.at) }

func (x *Node) rows() int {
	if x.single {
		return 1
	}
	return x.graph.rows
}

func (x *Node) part(of []float32, at int) []float32 {
	if x.single {
		return of[:x.Cols]
	}
	return of[at*x.Cols:][:x.graph.rows*x.Cols]
}

func (x *Node) gradRows() []float32 {
	if x.local {
		return x.part(x.grad, 0)
	}
	return x.part(x.grad, x.graph.at)
}

// Grad is the node's gradient in the latest Backward, or nil if none reached it.
func (x *Node) Grad() []float32 {
	if !x.hasGrad {
		return nil
	}
	return x.gradRows()
}

// chain adds to x's gradient whatever fill writes. The first contribution goes
// straight into place, so a node with one reader is never cleared or summed.
func (x *Node) chain(fill func(dx []float32)) {
	switch {
	case x.grad == nil:
	case !x.hasGrad:
		fill(x.gradRows())
		x.hasGrad = true
	default:
		more := x.part(x.graph.scratch, 0)
		fill(more)
		addTo(x.gradRows(), more)
	}
}

// add is chain for a gradient that exists already.
func (x *Node) add(dx []float32) {
	if x.hasGrad {
		addTo(x.gradRows(), dx)
	} else {
		x.chain(func(first []float32) { copy(first, dx) })
	}
}
