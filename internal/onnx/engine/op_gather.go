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

// gathers returns the plan of an operator that copies the addressed blocks, in order.
func gathers(address func(*node) addressing) func(*node) step {
	return func(n *node) step {
		x := n.in[0]
		a := address(n)
		out := n.output(x.typ, a.shape)
		return func() error {
			for i := range out.size / a.block {
				at, err := a.locate(i)
				if err != nil {
					return err
				}
				out.copyFrom(i*a.block, x, at, a.block)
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
	x := n.in[0]
	indices := n.indexInput()
	axis := n.axis(n.intAttr("axis", 0), x.rank())
	length := x.shape[axis]
	block := product(x.shape[axis+1:])
	locate := func(i int) (int, error) {
		outer := i / indices.size
		index, err := resolveIndex(indices.ints[i%indices.size], length)
		return (outer*length + index) * block, err
	}
	shape := slices.Concat(x.shape[:axis], indices.shape, x.shape[axis+1:])
	return addressing{shape: shape, block: block, locate: locate}
}

// addressElements picks one element for each index: that at the index's own position on the other axes.
func addressElements(n *node) addressing {
	x := n.in[0]
	indices := n.indexInput()
	axis := n.axis(n.intAttr("axis", 0), x.rank())
	steps := strides(x.shape)
	n.require(indices.rank() == x.rank(), "indices %v do not fit %v", indices, x)
	for other, size := range indices.shape {
		n.require(other == axis || size <= x.shape[other], "indices %v do not fit %v", indices, x)
	}
	locate := func(i int) (int, error) {
		index, err := resolveIndex(indices.ints[i], x.shape[axis])
		at := index * steps[axis]
		for other, size := range slices.Backward(indices.shape) {
			if other != axis {
				at += i % size * steps[other]
			}
			i /= size
		}
		return at, err
	}
	return addressing{shape: indices.shape, block: 1, locate: locate}
}

// addressTuples reads the indices' last axis as coordinates on the axes after the batch axes.
func addressTuples(n *node, batch int) addressing {
	x := n.in[0]
	indices := n.indexInput()
	last := indices.rank() - 1
	indicesFit := 0 <= batch && batch <= last &&
		batch+indices.shape[last] <= x.rank() &&
		slices.Equal(x.shape[:batch], indices.shape[:batch])
	n.require(indicesFit, "indices %v do not fit %v", indices, x)
	coordinates := indices.shape[last]
	perBatch := product(indices.shape[batch:last])
	lengths := x.shape[batch : batch+coordinates]
	rest := x.shape[batch+coordinates:]
	block := product(rest)
	locate := func(i int) (int, error) {
		at := i / perBatch
		for axis, length := range lengths {
			index, err := resolveIndex(indices.ints[i*coordinates+axis], length)
			if err != nil {
				return 0, err
			}
			at = at*length + index
		}
		return at * block, nil
	}
	return addressing{shape: slices.Concat(indices.shape[:last], rest), block: block, locate: locate}
}
