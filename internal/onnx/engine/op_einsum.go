package engine

import (
	"slices"
	"strings"
)

func init() { register("Einsum", operator{minInputs: 1, maxInputs: variadic, plan: planEinsum}) }

// einsumLabels names each axis: a letter, or for those under an ellipsis a
// negative number that counts from its end.
func einsumLabels(n *node, term string, hidden int) (labels []rune) {
	before, after, dots := strings.Cut(term, "...")
	for _, c := range before + after {
		n.require('a' <= c && c <= 'z' || 'A' <= c && c <= 'Z', "the equation's term %q is malformed", term)
	}
	labels = []rune(before)
	for i := hidden; dots && i > 0; i-- {
		labels = append(labels, rune(-i))
	}
	return append(labels, []rune(after)...)
}

// planEinsum multiplies the operands in from left to right, each time as a batch
// of matrix products that sums over the labels that nothing later needs.
func planEinsum(n *node) step {
	typ := n.requireFloats()
	left, right, explicit := strings.Cut(strings.ReplaceAll(n.stringAttr("equation", ""), " ", ""), "->")
	terms := strings.Split(left, ",")
	n.require(len(terms) == len(n.in), "the equation has %d terms for %d inputs", len(terms), len(n.in))
	e, hidden := einsum{n, map[rune]int{}}, 0
	operands, uses, lastUse := make([]labelled, len(terms)), map[rune]int{}, map[rune]int{}
	for i, x := range n.in {
		extra := x.rank() + len("...") - len(terms[i])
		operands[i] = labelled{x, einsumLabels(n, terms[i], extra)}
		n.require(len(operands[i].labels) == x.rank(), "term %q does not fit %v", terms[i], x)
		for axis, l := range operands[i].labels {
			if uses[l] == 0 {
				e.sizes[l] = 1
			}
			e.sizes[l] = n.broadcastShape([]int{e.sizes[l]}, x.shape[axis:axis+1])[0]
			uses[l], lastUse[l], hidden = uses[l]+1, i, max(hidden, int(-l))
		}
	}
	if !explicit {
		right = "..."
		for l := 'A'; l <= 'z'; l++ {
			if uses[l] == 1 {
				right += string(l)
			}
		}
	}
	result := einsumLabels(n, right, hidden)
	for i, l := range result {
		n.require(uses[l] > 0 && slices.Index(result, l) == i, "the result %q repeats a label or has a new one", right)
		lastUse[l] = len(operands)
	}
	if len(operands) == 1 {
		operands = []labelled{operands[0], {tensor: scalarOf(typ, 1)}}
	}
	total := operands[0]
	for i := 1; i < len(operands); i++ {
		total = e.contract(total, operands[i], func(l rune) bool { return lastUse[l] > i || slices.Contains(result, l) })
	}
	n.alias(e.arrange(total, result))
	return nil
}

type labelled struct {
	*tensor
	labels []rune
}

type einsum struct {
	*node
	sizes map[rune]int
}

func (e einsum) shape(labels []rune) (shape []int) {
	for _, l := range labels {
		shape = append(shape, e.sizes[l])
	}
	return shape
}

// arrange gives x these axes, broadcasting those it lacks and taking the diagonal of those it repeats.
func (e einsum) arrange(x labelled, labels []rune) *tensor {
	steps := make([]int, len(labels))
	for axis, stride := range strides(x.shape) {
		if x.shape[axis] != 1 {
			steps[slices.Index(labels, x.labels[axis])] += stride
		}
	}
	return e.strided(x.tensor, e.shape(labels), steps, 0)
}

func (e einsum) contract(a, b labelled, kept func(rune) bool) labelled {
	var batch, rows, columns, summed []rune
	all := slices.Concat(a.labels, b.labels)
	for i, l := range all {
		switch {
		case slices.Index(all, l) < i:
		case !kept(l):
			summed = append(summed, l)
		case !slices.Contains(b.labels, l):
			rows = append(rows, l)
		case !slices.Contains(a.labels, l):
			columns = append(columns, l)
		default:
			batch = append(batch, l)
		}
	}
	x, y := e.arrange(a, slices.Concat(batch, rows, summed)), e.arrange(b, slices.Concat(batch, summed, columns))
	labels := slices.Concat(batch, rows, columns)
	m, k, width := product(e.shape(rows)), product(e.shape(summed)), product(e.shape(columns))
	return labelled{e.derive(a.typ, e.shape(labels), []*tensor{x, y}, func(out *tensor) step {
		e.planner.spendWork(int64(out.size) * int64(k))
		return func() error {
			for i := 0; i*m*width < out.size; i++ {
				multiply(out.floats[i*m*width:], x.floats[i*m*k:], y.floats[i*k*width:], m, k, width)
			}
			return nil
		}
	}), labels}
}
