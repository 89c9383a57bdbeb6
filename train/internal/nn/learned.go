package nn

import "github.com/surefoot-robotics/surefoot/internal/kernel"

// Learned records a parameter in x's graph, as a single row. What is computed from
// single rows alone is one too, so it costs nothing for each sample.
func Learned(x *Node, p *Param) *Node {
	y := x.graph.record(learned{p}, len(p.Value), true)
	y.single = true
	return y
}

type learned struct{ *Param }

func (l learned) forward(y *Node) { copy(y.Value(), l.Value) }

func (l learned) backward(y *Node) {
	if !y.graph.frozen {
		addTo(l.Grad, y.Grad())
	}
}

func (l learned) trace(t Tracer, _ []string) string { return t.Constant(1, len(l.Value), l.Value) }

// Constant records the same values for each sample in x's graph.
func Constant(x *Node, values []float32) *Node {
	return x.graph.record(constant(values), len(values), false)
}

type constant []float32

func (c constant) forward(y *Node)                   { tile(y.Value(), c) }
func (constant) backward(*Node)                      {}
func (c constant) trace(t Tracer, _ []string) string { return t.Constant(1, len(c), c) }

// Spread records a single row once for each sample.
func Spread(row *Node) *Node {
	y := row.graph.record(spread{}, row.Cols, false, row)
	y.single = false
	return y
}

type spread struct{}

func (spread) forward(y *Node) { tile(y.Value(), y.args[0].Value()) }

func (spread) backward(y *Node) {
	y.args[0].chain(func(dx []float32) {
		kernel.Gemm(1, y.Cols, y.graph.rows, one, 0, 0, y.Grad(), y.Cols, dx, y.Cols, false)
	})
}

func (spread) trace(_ Tracer, args []string) string { return args[0] }
