package engine

import "slices"

// strided returns a tensor of the given shape whose element (i, j, …) is element
// offset + i·steps[0] + j·steps[1] + … of x. A step may be zero or negative.
// Broadcasts, transposes and slices are all of this form. The copy is made at
// load if x is constant, and not at all if no element moves.
func (n *node) strided(x *tensor, shape, steps []int, offset int) *tensor {
	size := newTensor(n.label, x.typ, shape).size
	axes := mergeAxes(shape, steps)
	if size == x.size && offset == 0 && len(axes) == 1 && axes[0].step == 1 {
		return n.view(x, shape)
	}
	return n.derive(x.typ, shape, []*tensor{x}, func(out *tensor) step {
		if x.typ.IsFloat() {
			return func() error {
				copyStrided(out.floats, x.floats, offset, axes)
				return nil
			}
		}
		return func() error {
			copyStrided(out.ints, x.ints, offset, axes)
			return nil
		}
	})
}

// stridedAxis is one loop of a strided copy: length elements that lie step apart.
type stridedAxis struct{ length, step int }

// mergeAxes describes the same walk with the fewest loops, and at least one.
func mergeAxes(shape, steps []int) (axes []stridedAxis) {
	for i, length := range shape {
		if length == 1 {
			continue
		}
		last := len(axes) - 1
		if last >= 0 && axes[last].step == length*steps[i] {
			// This axis ends just where the one before takes its next step.
			axes[last] = stridedAxis{length: axes[last].length * length, step: steps[i]}
		} else {
			axes = append(axes, stridedAxis{length: length, step: steps[i]})
		}
	}
	if axes == nil {
		return []stridedAxis{{length: 1, step: 1}}
	}
	return axes
}

// copyStrided fills dst with the elements of src that the axes reach from position at.
func copyStrided[T any](dst, src []T, at int, axes []stridedAxis) {
	switch axis := axes[0]; {
	case len(axes) > 1:
		block := len(dst) / axis.length
		for i := range axis.length {
			copyStrided(dst[i*block:][:block], src, at+i*axis.step, axes[1:])
		}
	case axis.step == 1:
		copy(dst, src[at:])
	default:
		for i := range dst {
			dst[i] = src[at+i*axis.step]
		}
	}
}

// permute returns x with axis order[i] as its axis i.
func (n *node) permute(x *tensor, order ...int) *tensor {
	shape := make([]int, len(order))
	steps := make([]int, len(order))
	from := strides(x.shape)
	for i, axis := range order {
		shape[i] = x.shape[axis]
		steps[i] = from[axis]
	}
	return n.strided(x, shape, steps, 0)
}

// expand returns x broadcast to shape.
func (n *node) expand(x *tensor, shape []int) *tensor {
	n.require(slices.Equal(n.broadcastShape(x.shape, shape), shape), "cannot broadcast %v to %v", x, shape)
	steps := make([]int, len(shape))
	for axis, stride := range strides(x.shape) {
		if x.shape[axis] != 1 {
			steps[len(shape)-x.rank()+axis] = stride
		}
	}
	return n.strided(x, shape, steps, 0)
}

// broadcast returns the tensors expanded to one shape, so that an element-wise
// step needs only a flat loop.
func (n *node) broadcast(tensors ...*tensor) []*tensor {
	var shape []int
	for _, t := range tensors {
		shape = n.broadcastShape(shape, t.shape)
	}
	expanded := make([]*tensor, len(tensors))
	for i, t := range tensors {
		expanded[i] = n.expand(t, shape)
	}
	return expanded
}

// broadcastShape applies NumPy's rule: align the last axes, and stretch sizes of 1.
func (n *node) broadcastShape(a, b []int) []int {
	long := a
	short := b
	if len(a) < len(b) {
		long = b
		short = a
	}
	shape := slices.Clone(long)
	tail := shape[len(long)-len(short):]
	for i, size := range short {
		n.require(size == tail[i] || size == 1 || tail[i] == 1, "shapes %v and %v do not broadcast", a, b)
		if size != 1 {
			tail[i] = size
		}
	}
	return shape
}
