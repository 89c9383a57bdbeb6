package engine

import "github.com/surefoot-robotics/surefoot/internal/kernel"

// recurrentCell advances the state h, and an LSTM's c, by one step in place.
// It is given x·Wᵀ + Wb in gates, which it may overwrite.
type recurrentCell func(gates, h, c []float32)

// cellMaker plans the cell of direction d.
type cellMaker func(n *node, r *recurrence, d int, f []gateActivation) recurrentCell

// rnnCell sets h to f(x·Wᵀ + h·Rᵀ + Wb + Rb).
func rnnCell(n *node, r *recurrence, d int, f []gateActivation) recurrentCell {
	fromH := r.projectState(n, d, 0, 1)
	activate := f[0].clipped(n)
	work := n.scratch(r.x.typ, []int{r.hidden})
	return func(gates, h, _ []float32) {
		fromH.apply(work.floats, h, 1)
		kernel.Add(h, gates, work.floats)
		activate(h, h)
	}
}

// gruCell has its gates in the order update, reset, candidate.
func gruCell(n *node, r *recurrence, d int, f []gateActivation) recurrentCell {
	size := r.hidden
	linearBeforeReset := n.flagAttr("linear_before_reset", false)
	toGates := r.projectState(n, d, 0, 2)
	toCandidate := r.projectState(n, d, 2, 1)
	gate := f[0].clipped(n)
	squash := f[1].clipped(n)
	work := n.scratch(r.x.typ, []int{2 * size})
	return func(gates, h, _ []float32) {
		both := gates[:2*size]
		update := gates[:size]
		reset := gates[size : 2*size]
		candidate := gates[2*size:]
		toGates.apply(work.floats, h, 1)
		kernel.Add(both, both, work.floats)
		gate(both, both)
		term := work.floats[:size]
		if linearBeforeReset {
			toCandidate.apply(term, h, 1)
			kernel.Mul(term, term, reset)
		} else {
			kernel.Mul(reset, reset, h)
			toCandidate.apply(term, reset, 1)
		}
		kernel.Add(candidate, candidate, term)
		squash(candidate, candidate)
		// h = update·h + (1-update)·candidate
		kernel.Sub(h, h, candidate)
		kernel.Mul(h, h, update)
		kernel.Add(h, h, candidate)
	}
}

// lstmCell has its gates in the order input, output, forget, candidate, and its
// peepholes in the order of the first three.
func lstmCell(n *node, r *recurrence, d int, f []gateActivation) recurrentCell {
	size := r.hidden
	coupled := n.flagAttr("input_forget", false)
	peepholes := n.optional(peepholesInput)
	n.requireOperand("P", peepholes, r.directions, 3*size)
	fromH := r.projectState(n, d, 0, 4)
	work := n.scratch(r.x.typ, []int{4 * size})
	gate := f[0].clipped(n)
	squash := f[1].clipped(n)
	const inputGate, outputGate, forgetGate = 0, 1, 2
	activateGate := func(gates, c []float32, index int) []float32 {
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
		input := activateGate(gates, c, inputGate)
		forget := activateGate(gates, c, forgetGate)
		candidate := gates[3*size:]
		if coupled {
			for i, v := range input {
				forget[i] = 1 - v
			}
		}
		squash(candidate, candidate)
		// c = forget·c + input·candidate, and then h = output·f(c)
		kernel.Mul(candidate, candidate, input)
		kernel.Mul(c, c, forget)
		kernel.Add(c, c, candidate)
		f[2](h, c)
		kernel.Mul(h, h, activateGate(gates, c, outputGate))
	}
}
