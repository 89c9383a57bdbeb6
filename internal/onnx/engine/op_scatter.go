package engine

import "slices"

func init() {
	register("Scatter", scatters(addressElements))
	register("ScatterElements", scatters(addressElements))
	register("ScatterND", scatters(func(n *node) addressing { return addressTuples(n, 0) }))
}

// scatters returns an operator that copies its first input, and then combines
// each block of updates with the block that it addresses.
func scatters(address func(*node) addressing) operator {
	return operator{minInputs: 3, maxInputs: 3, plan: func(n *node) step {
		x := n.in[0]
		updates := n.in[2]
		a := address(n)
		updatesFit := updates.typ == x.typ && slices.Equal(updates.shape, a.shape)
		n.require(updatesFit, "the updates are %v, not %v%v", updates, x.typ, a.shape)
		reduction := n.stringAttr("reduction", "none")
		floats := scatterRule[float32](reduction)
		ints := scatterRule[int64](reduction)
		n.require(floats != nil, "reduction %q is not supported", reduction)
		n.planner.spendWork(int64(updates.size))
		out := n.output(x.typ, x.shape)
		return func() error {
			out.copyFrom(0, x, 0, x.size)
			for from := 0; from < updates.size; from += a.block {
				at, err := a.locate(from / a.block)
				if err != nil {
					return err
				}
				for i := range a.block {
					if x.typ.IsFloat() {
						out.floats[at+i] = floats(out.floats[at+i], updates.floats[from+i])
					} else {
						out.ints[at+i] = x.typ.Wrap(ints(out.ints[at+i], updates.ints[from+i]))
					}
				}
			}
			return nil
		}
	}}
}

// scatterRule returns the reduction of that name, or nil if there is none.
func scatterRule[T element](name string) func(old, update T) T {
	return map[string]func(a, b T) T{
		"none": func(_, b T) T { return b },
		"add":  func(a, b T) T { return a + b },
		"mul":  func(a, b T) T { return a * b },
		"min":  func(a, b T) T { return min(a, b) },
		"max":  func(a, b T) T { return max(a, b) },
	}[name]
}
