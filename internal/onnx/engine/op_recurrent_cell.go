package engine

import "github.com/surefoot-robotics/surefoot/internal/kernel"

// recurrentCell advances the state h, and an LSTM's c, by one step in place.
// It is given x·Wᵀ + Wb in gates, which it may overwrite.
type recurrentCell func(gates, h, c []float32)

// cellMaker plans the cell of direction d.
type cellMaker func(n *node, r *recurrence, d int, f []gateActivation) recurrentCell

func rnnCell(n *node, r *recurrence, d int, f []gateActivation) recurrentCell {
	fromH, activate := r.projectState(n, d, 0, 1), f[0].clipped(n)
	work := n.scratch(r.x.typ, []int{r.hidden})
	return func(gates, h, _ []float32) {
		fromH.apply(work.floats, h, 1)
		kernel.Add(h, gates, work.floats)
		activate(h, h)
	}
}

// gruCell has its gates in the order update, reset, candidate.
func gruCell(n *node, r *recurrence, d int, f []gateActivation) recurrentCell {
	size, resetLast := r.hidden, n.intAttr("linear_before_reset", 0) != 0
	toGates, toCandidate := r.projectState(n, d, 0, 2), r.projectState(n, d, 2, 1)
	gate, squash := f[0].clipped(n), f[1].clipped(n)
	work := n.scratch(r.x.typ, []int{2 * size})
	return func(gates, h, _ []float32) {
		both, update, reset, candidate := gates[:2*size], gates[:size], gates[size:2*size], gates[2*size:]
		toGates.apply(work.floats, h, 1)
		kernel.Add(both, both, work.floats)
		gate(both, both)
		term := work.floats[:size]
		if resetLast {
			toCandidate.apply(term, h, 1)
			kernel.Mul(term, term, reset)
		} else {
			kernel.Mul(reset, reset, h)
			toCandidate.apply(term, reset, 1)
		}
		kernel.Add(candidate, candidate, term)
		squash(candidate, candidate)
		kernel.Sub(h, h, candidate)
		kernel.Mul(h, h, update)
		kernel.Add(h, h, candidate)
	}
}

// lstmCell has its gates in the order input, output, forget, candidate, and its
// peepholes in the order of the first three.
func lstmCell(n *node, r *recurrence, d int, f []gateActivation) recurrentCell {
	size, coupled, peepholes := r.hidden, n.intAttr("input_forget", 0) != 0, n.optional(7)
	n.requireOperand("P", peepholes, r.directions, 3*size)
	fromH, work := r.projectState(n, d, 0, 4), n.scratch(r.x.typ, []int{4 * size})
	gate, squash := f[0].clipped(n), f[1].clipped(n)
	open := func(gates, c []float32, index int) []float32 {
		g := gates[index*size:][:size]
		if peepholes != nil {
			for i, p := range peepholes.floats[(3*d+index)*size:][:size] {
				g[i] += p * c[i]
			}
		}
		gate(g, g)
		return g
	}
	return func(gates, h, c []float32) {
		fromH.apply(work.floats, h, 1)
		kernel.Add(gates, gates, work.floats)
		input, forget, candidate := open(gates, c, 0), open(gates, c, 2), gates[3*size:]
		if coupled {
			for i, v := range input {
				forget[i] = 1 - v
			}
		}
		squash(candidate, candidate)
		kernel.Mul(candidate, candidate, input)
		kernel.Mul(c, c, forget)
		kernel.Add(c, c, candidate)
		f[2](h, c)
		kernel.Mul(h, h, open(gates, c, 1))
	}
}

// projection is x·Wᵀ + b for some rows of a recurrent layer's weights.
type projection struct {
	weights, bias *tensor // the bias is optional
	row, biasAt   int     // where the part starts in each
	k, width      int
	constant      bool
	packed        *kernel.Dense
}

func (r *recurrence) project(n *node, weights *tensor, row, biasAt, width int) *projection {
	p := &projection{weights: weights, bias: r.bias, row: row, biasAt: biasAt, k: weights.shape[2], width: width}
	if p.constant = weights.constant && (r.bias == nil || r.bias.constant); p.constant {
		const padding = 16 // columns that packing may add
		n.planner.spendMemory(4 * int64(p.k+1) * int64(width+padding))
	}
	r.projections = append(r.projections, p)
	return p
}

// projectState returns the projection of h onto count gates, from the first given.
func (r *recurrence) projectState(n *node, d, first, count int) *projection {
	return r.project(n, r.r, (d*r.gates+first)*r.hidden, ((2*d+1)*r.gates+first)*r.hidden, count*r.hidden)
}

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
	p.packed, p.weights = kernel.NewDense(p.k, p.width, columns, bias), nil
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
