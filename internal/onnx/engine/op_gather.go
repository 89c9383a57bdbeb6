package engine

import (
	"fmt"
	"slices"
)

func init() {
	register("Gather", operator{minInputs: 2, maxInputs: 2, plan: gathers(addressSlices)})
	register("GatherElements", operator{minInputs: 2, maxInputs: 2, plan: gathers(addressElements)})
	register("GatherND", operator{minInputs: 2, maxInputs: 2, plan: gathers(func(n *node) addressing {
		return addressTuples(n, n.intAttr("batch_dims", 0))
	})})
}

// addressing is how a tensor of indices, input 1, picks blocks of input 0.
type addressing struct {
	shape  []int                    // of the picked blocks together
	block  int                      // elements in each
	locate func(i int) (int, error) // where block i starts in input 0
}

func gathers(address func(*node) addressing) func(*node) step {
	return func(n *node) step {
		x, a := n.in[0], address(n)
		out := n.output(x.typ, a.shape)
		return func() error {
			for i := range out.size / a.block {
				at, err := a.locate(i)
				if err != nil {
					return err
				}
				out.move(i*a.block, x, at, a.block)
			}
			return nil
		}
	}
}

// resolveIndex checks an index that may count from the end.
func resolveIndex(index int64, length int) (int, error) {
	if index < -int64(length) || index >= int64(length) {
		return 0, fmt.Errorf("index %d is out of range for an axis of size %d", index, length)
	}
	if index < 0 {
		return int(index) + length, nil
	}
	return int(index), nil
}

func (n *node) indexInput() *tensor {
	n.require(n.in[1].typ.IsInt(), "indices must be integers, not %v", n.in[1])
	return n.in[1]
}

// addressSlices picks a whole slice across the axis for each index.
func addressSlices(n *node) addressing {
	x, indices := n.in[0], n.indexInput()
	axis := n.axis(n.intAttr("axis", 0), x.rank())
	length, block := x.shape[axis], product(x.shape[axis+1:])
	return addressing{slices.Concat(x.shape[:axis], indices.shape, x.shape[axis+1:]), block, func(i int) (int, error) {
		index, err := resolveIndex(indices.ints[i%indices.size], length)
		return (i/indices.size*length + index) * block, err
	}}
}

// addressElements picks one element for each index: that at the index's own position on the other axes.
func addressElements(n *node) addressing {
	x, indices := n.in[0], n.indexInput()
	axis, steps := n.axis(n.intAttr("axis", 0), x.rank()), strides(x.shape)
	n.require(indices.rank() == x.rank(), "indices %v do not fit %v", indices, x)
	for other, size := range indices.shape {
		n.require(other == axis || size <= x.shape[other], "indices %v do not fit %v", indices, x)
	}
	return addressing{indices.shape, 1, func(i int) (int, error) {
		index, err := resolveIndex(indices.ints[i], x.shape[axis])
		at := index * steps[axis]
		for other, size := range slices.Backward(indices.shape) {
			if other != axis {
				at += i % size * steps[other]
			}
			i /= size
		}
		return at, err
	}}
}

// addressTuples reads the indices' last axis as coordinates on the axes after the batch axes.
func addressTuples(n *node, batch int) addressing {
	x, indices := n.in[0], n.indexInput()
	last := indices.rank() - 1
	n.require(0 <= batch && batch <= last && batch+indices.shape[last] <= x.rank() &&
		slices.Equal(x.shape[:batch], indices.shape[:batch]), "indices %v do not fit %v", indices, x)
	depth, perBatch := indices.shape[last], product(indices.shape[batch:last])
	lengths, rest := x.shape[batch:batch+depth], x.shape[batch+depth:]
	block := product(rest)
	return addressing{slices.Concat(indices.shape[:last], rest), block, func(i int) (int, error) {
		at := i / perBatch
		for axis, length := range lengths {
			index, err := resolveIndex(indices.ints[i*depth+axis], length)
			if err != nil {
				return 0, err
			}
			at = at*length + index
		}
		return at * block, nil
	}}
}
