package engine

import (
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
)

// dense is a product with constant weights, and the bias and activation fused onto it.
type dense struct {
	x, weights, out *tensor // rows×k, k×n and rows×n
	bias            []float32
	activation      func(dst, src []float32)
}

// planDense makes the node's step a dense layer. The bias may be nil.
func (n *node) planDense(x, weights, out *tensor, bias []float32) step {
	d := &dense{x: x, weights: weights, out: out, bias: bias}
	k, width := weights.shape[0], weights.shape[1]
	rows := x.size / k
	var packed *kernel.Dense
	n.dense = d
	n.prepare = func() {
		const padding = 64 // generous room for rows rounded up to whole vectors
		n.planner.spendMemory(4 * int64(k+1) * int64(width+padding))
		packed = kernel.NewDense(k, width, d.weights.floats, d.bias)
		d.weights = nil // so that packed weights are not also kept unpacked
	}
	return func() error {
		packed.Apply(d.out.floats, d.x.floats, rows)
		if d.activation != nil {
			d.activation(d.out.floats, d.out.floats)
		}
		return nil
	}
}

// rowBias returns t as a bias for rows of that width, or nil unless t is a
// constant that is the same for every row.
func rowBias(t *tensor, width int) []float32 {
	switch {
	case t == nil || !t.constant:
		return nil
	case t.size == 1:
		return slices.Repeat(t.floats, width)
	case t.size == width && t.shape[t.rank()-1] == width:
		return t.floats
	}
	return nil
}

// fuse merges into each dense layer the steps that only it feeds.
func (p *planner) fuse() {
	merged := map[*node]bool{}
	for _, n := range p.schedule {
		if n.dense == nil {
			continue
		}
		for _, fusion := range denseFusions {
			if n.dense.out.isOutput || n.dense.activation != nil {
				break // the caller reads this result, or the layer is complete
			}
			for _, next := range fusion(n.dense) {
				merged[next] = true
				n.dense.out = next.out[0]
				n.writes = next.out
			}
		}
	}
	p.schedule = slices.DeleteFunc(p.schedule, func(n *node) bool { return merged[n] })
}

// denseFusions are tried in order. Each adopts one pattern among the readers of
// d.out, if it is there, and returns the nodes that it replaces, in order.
var denseFusions = []func(d *dense) []*node{(*dense).fuseBias, (*dense).fuseSwish, (*dense).fuseActivation}

// fuseBias finds the addition of a constant row.
func (d *dense) fuseBias() []*node {
	add := d.out.soleReader()
	if d.bias != nil || !add.is("Add") {
		return nil
	}
	d.bias = rowBias(add.otherInput(d.out), d.weights.shape[1])
	if d.bias == nil {
		return nil
	}
	return []*node{add}
}

// fuseSwish finds x·sigmoid(x), which is how exporters write SiLU.
func (d *dense) fuseSwish() []*node {
	if len(d.out.readers) != 2 {
		return nil
	}
	mul, sigmoid := d.out.readers[0], d.out.readers[1] // the latest comes first
	if !mul.is("Mul") || !sigmoid.is("Sigmoid") || sigmoid.in[0] != d.out {
		return nil
	}
	if gate := sigmoid.out[0]; gate.isOutput || gate.soleReader() != mul || mul.otherInput(d.out) != gate {
		return nil
	}
	d.activation = kernel.Swish
	return []*node{sigmoid, mul}
}

// fuseActivation finds any node that was planned with planActivation.
func (d *dense) fuseActivation() []*node {
	next := d.out.soleReader()
	if next == nil || next.activation == nil || next.in[0].owner != d.out {
		return nil
	}
	d.activation = next.activation
	return []*node{next}
}

// soleReader returns the one step that reads t, or nil if there are more or none.
func (t *tensor) soleReader() *node {
	if len(t.readers) != 1 {
		return nil
	}
	return t.readers[0]
}

// is reports whether n, which may be nil, is a node of that operator.
func (n *node) is(op string) bool { return n != nil && n.source != nil && n.source.Op == op }

// otherInput returns the input of a two-input node that is not t, or nil if neither is t.
func (n *node) otherInput(t *tensor) *tensor {
	if i := slices.Index(n.in, t); i >= 0 {
		return n.in[1-i]
	}
	return nil
}
