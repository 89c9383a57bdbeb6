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
	nodes   []*Node   // in the order recorded, which is an order of evaluation
	scratch []float32 // as long as the largest node

	// These are the arguments of the latest ForwardSequences.
	steps, batch   int
	first, padding []bool
	// Ops see a window of so many rows, starting at row at. It is the whole batch,
	// except within a loop, where it is one time step.
	at, rows int

	frozen bool // whether the backward pass under way leaves parameters alone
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

// Probe adds an input whose gradient only Slopes computes.
func (g *Graph) Probe(name string, cols int) *Node {
	x := g.Variable(name, cols)
	x.probed = true
	return x
}

// record adds a node that o computes from args. It has a gradient if wantsGrad, or if any argument has one.
func (g *Graph) record(o op, cols int, wantsGrad bool, args ...*Node) *Node {
	y := &Node{Cols: cols, graph: g, op: o, args: args, value: make([]float32, g.maxRows*cols)}
	y.probed = !wantsGrad
	for _, x := range args {
		if x.graph != g {
			panic("nn: an op's arguments belong to different graphs")
		}
		wantsGrad = wantsGrad || x.grad != nil
		y.probed = y.probed && (x.probed || x.grad == nil)
		y.single = x.single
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
	g.steps, g.batch = steps, batch
	g.first, g.padding = first, padding
	g.rows = rows
	for i, y := range g.nodes {
		y.hasGrad = false
		switch {
		case y.loop != nil && i == y.loop.from: // the loop runs all of its nodes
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
		y := g.nodes[i]
		switch {
		case y.loop != nil && i == y.loop.from:
			y.loop.backward(g)
		case y.loop == nil && y.hasGrad && y.op != nil:
			y.op.backward(y)
		}
	}
}

// Slopes is Backward for the sum of y's values, and for the variables and probes alone:
// the parameters' gradients stay as they are.
func (g *Graph) Slopes(y *Node) {
	y.chain(func(dy []float32) { tile(dy, one) })
	g.frozen = true
	g.Backward()
	g.frozen = false
}
