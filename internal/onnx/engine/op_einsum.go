package engine

import (
	"slices"
	"strings"
)

func init() { register("Einsum", operator{minInputs: 1, maxInputs: variadic, plan: planEinsum}) }

// einsumLabels names each axis of a term: by its letter, or under an ellipsis by
// a negative number that counts from the ellipsis's end.
func einsumLabels(n *node, term string, ellipsisRank int) []rune {
	before, after, hasEllipsis := strings.Cut(term, "...")
	for _, c := range before + after {
		n.require('a' <= c && c <= 'z' || 'A' <= c && c <= 'Z', "the equation's term %q is malformed", term)
	}
	labels := []rune(before)
	if hasEllipsis {
		for i := ellipsisRank; i > 0; i-- {
			labels = append(labels, rune(-i))
		}
	}
	return append(labels, []rune(after)...)
}

// planEinsum multiplies the operands in from left to right, each time as a batch
// of matrix products that sums over the labels that nothing later needs.
func planEinsum(n *node) step {
	typ := n.requireFloats()
	equation := strings.ReplaceAll(n.stringAttr("equation", ""), " ", "")
	left, right, explicit := strings.Cut(equation, "->")
	terms := strings.Split(left, ",")
	n.require(len(terms) == len(n.in), "the equation has %d terms for %d inputs", len(terms), len(n.in))

	e := einsum{node: n, sizes: map[rune]int{}}
	operands := make([]labelled, len(terms))
	uses := map[rune]int{}    // how many axes have each label
	lastUse := map[rune]int{} // the last operand that has it
	ellipsisRank := 0         // the most axes that any ellipsis stands for
	for i, x := range n.in {
		letters := len(terms[i]) - len("...") // if the term has an ellipsis
		labels := einsumLabels(n, terms[i], x.rank()-letters)
		n.require(len(labels) == x.rank(), "term %q does not fit %v", terms[i], x)
		operands[i] = labelled{tensor: x, labels: labels}
		for axis, l := range labels {
			if uses[l] == 0 {
				e.sizes[l] = 1
			}
			e.sizes[l] = n.broadcastShape([]int{e.sizes[l]}, x.shape[axis:axis+1])[0]
			uses[l]++
			lastUse[l] = i
			ellipsisRank = max(ellipsisRank, int(-l))
		}
	}

	if !explicit {
		right = implicitResult(uses)
	}
	result := einsumLabels(n, right, ellipsisRank)
	for i, l := range result {
		n.require(uses[l] > 0 && slices.Index(result, l) == i, "the result %q repeats a label or has a new one", right)
	}

	if len(operands) == 1 {
		// A product with 1 sums over what the result lacks.
		operands = []labelled{operands[0], {tensor: scalarOf(typ, 1)}}
	}
	total := operands[0]
	for i := 1; i < len(operands); i++ {
		neededLater := func(l rune) bool { return lastUse[l] > i || slices.Contains(result, l) }
		total = e.contract(total, operands[i], neededLater)
	}
	n.alias(e.arrange(total, result))
	return nil
}

// implicitResult returns the result of an equation with no arrow: the ellipsis,
// and then the letters that are used once, in order.
func implicitResult(uses map[rune]int) string {
	term := "..."
	for l := 'A'; l <= 'z'; l++ {
		if uses[l] == 1 {
			term += string(l)
		}
	}
	return term
}

// labelled is a tensor with a label for each axis.
type labelled struct {
	*tensor
	labels []rune
}

// einsum is an Einsum node, with the size of the axes of each label.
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

// contract multiplies a by b, and sums over the labels that are not kept.
func (e einsum) contract(a, b labelled, kept func(rune) bool) labelled {
	var batch, rows, columns, summed []rune
	all := slices.Concat(a.labels, b.labels)
	for i, l := range all {
		switch {
		case slices.Index(all, l) < i: // sorted already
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
	x := e.arrange(a, slices.Concat(batch, rows, summed))
	y := e.arrange(b, slices.Concat(batch, summed, columns))
	labels := slices.Concat(batch, rows, columns)
	m := product(e.shape(rows))
	k := product(e.shape(summed))
	width := product(e.shape(columns))
	result := e.derive(a.typ, e.shape(labels), []*tensor{x, y}, func(out *tensor) step {
		e.planner.spendWork(int64(out.size) * int64(k))
		return func() error {
			for i := 0; i*m*width < out.size; i++ {
				multiply(out.floats[i*m*width:], x.floats[i*m*k:], y.floats[i*k*width:], m, k, width)
			}
			return nil
		}
	})
	return labelled{tensor: result, labels: labels}
}
