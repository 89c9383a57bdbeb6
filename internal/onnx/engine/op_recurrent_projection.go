package engine

import "github.com/surefoot-robotics/surefoot/internal/kernel"

// projection is x·Wᵀ + b for some rows of a recurrent layer's weights.
type projection struct {
	weights, bias *tensor // the bias is optional
	row, biasAt   int     // where the part starts in each
	k, width      int
	constant      bool
	packed        *kernel.Dense
}

// project returns the projection by width rows of the weights, from the given one.
func (r *recurrence) project(n *node, weights *tensor, row, biasAt, width int) *projection {
	p := &projection{weights: weights, bias: r.bias, row: row, biasAt: biasAt, k: weights.shape[2], width: width}
	p.constant = weights.constant && (r.bias == nil || r.bias.constant)
	if p.constant {
		const padding = 16 // columns that packing may add
		n.planner.spendMemory(4 * int64(p.k+1) * int64(width+padding))
	}
	r.projections = append(r.projections, p)
	return p
}

// projectState returns the projection of h onto count gates, from the first given.
func (r *recurrence) projectState(n *node, d, first, count int) *projection {
	row := (d*r.gates + first) * r.hidden
	biasAt := ((2*d+1)*r.gates + first) * r.hidden
	return r.project(n, r.r, row, biasAt, count*r.hidden)
}

// pack prepares constant weights for the dense kernel, and lets go of the originals.
func (p *projection) pack() {
	if !p.constant {
		return
	}
	var bias []float32
	if p.bias != nil {
		bias = p.bias.floats[p.biasAt:][:p.width]
	}
	columns := make([]float32, p.k*p.width)
	kernel.Transpose(columns, p.weights.floats[p.row*p.k:][:len(columns)], p.width, p.k)
	p.packed = kernel.NewDense(p.k, p.width, columns, bias)
	p.weights = nil
}

// apply projects the rows of x into dst, which must not overlap it.
func (p *projection) apply(dst, x []float32, rows int) {
	if p.packed != nil {
		p.packed.Apply(dst, x, rows)
		return
	}
	for i := range rows {
		out := dst[i*p.width:][:p.width]
		for j := range out {
			out[j] = kernel.Dot(x[i*p.k:][:p.k], p.weights.floats[(p.row+j)*p.k:][:p.k])
		}
		if p.bias != nil {
			kernel.Add(out, out, p.bias.floats[p.biasAt:][:p.width])
		}
	}
}
