package engine

import (
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// Where a tap falls, if not on the input.
const (
	onPadding   = -1
	pastPadding = -2 // only with ceil_mode
)

// slidingWindow is a kernel's walk over one channel of the first input, of any
// rank. A tap is one element of the kernel.
type slidingWindow struct {
	shape               []int   // of one channel of the result
	area, taps, outputs int     // elements in an input channel, the kernel and a result channel
	sources             *tensor // taps×outputs places in the input channel
}

// windowAxis is the walk along one spatial axis.
type windowAxis struct {
	size, taps, outputs int // lengths of the input, the kernel and the result
	stride, dilation    int
	before, after       int // padding
}

// newSlidingWindow reads the attributes that convolutions and pools share, and
// works out at load where each tap of each window falls.
func newSlidingWindow(n *node, kernelShape []int, ceilMode bool) slidingWindow {
	sizes := n.in[0].shape[2:]
	rank := len(sizes)
	n.require(rank > 0 && kernelShape != nil, "needs a kernel shape and an input of at least 3 dimensions")
	n.requireWindowList("the kernel's shape", kernelShape, rank, 1)
	steps := n.windowAttr("strides", rank, 1)
	pads := n.windowAttr("pads", 2*rank, 0)
	dilations := n.windowAttr("dilations", rank, 1)
	autoPad := n.choiceAttr("auto_pad", "NOTSET", "VALID", "SAME_UPPER", "SAME_LOWER")
	n.require(autoPad == "NOTSET" || slices.Max(pads) == 0, "cannot take both pads and auto_pad")

	w := slidingWindow{area: product(sizes)}
	axes := make([]windowAxis, rank)
	for i, size := range sizes {
		a := windowAxis{
			size:     size,
			taps:     kernelShape[i],
			stride:   steps[i],
			dilation: dilations[i],
			before:   pads[i],
			after:    pads[rank+i],
		}
		n.require(a.taps-1 <= onnx.MaxElements/a.dilation, "the dilated kernel is too large")
		switch autoPad {
		case "SAME_UPPER":
			a.before, a.after = a.samePadding()
		case "SAME_LOWER":
			a.after, a.before = a.samePadding()
		}
		room := size + a.before + a.after - a.span() // how far the window can slide
		if ceilMode && autoPad == "NOTSET" && ceilDiv(room, a.stride)*a.stride < size+a.before {
			room += a.stride - 1 // a last, partial window that starts before the end of the input
		}
		n.require(room >= 0, "kernel %v does not fit %v", kernelShape, n.in[0])
		a.outputs = room/a.stride + 1
		if ceilMode && n.opset >= 22 {
			// No window may start in the padding at the end, even one that fits there whole.
			a.outputs = min(a.outputs, ceilDiv(size+a.before, a.stride))
		}
		axes[i] = a
		w.shape = append(w.shape, a.outputs)
	}

	// Unlike product, newTensor refuses a shape that is too large.
	w.taps = newTensor(n.label, onnx.Int64, kernelShape).size
	w.outputs = newTensor(n.label, onnx.Int64, w.shape).size
	w.sources = n.derive(onnx.Int64, []int{w.taps, w.outputs}, nil, func(table *tensor) step {
		return func() error {
			for i := range table.ints {
				table.ints[i] = int64(tapSource(axes, i/w.outputs, i%w.outputs))
			}
			return nil
		}
	})
	return w
}

// windowAttr returns an attribute of count numbers, whose least value is also their default.
func (n *node) windowAttr(name string, count, least int) []int {
	values := n.intsAttr(name)
	if values == nil {
		return slices.Repeat([]int{least}, count)
	}
	n.requireWindowList(name, values, count, least)
	return values
}

func (n *node) requireWindowList(name string, values []int, count, least int) {
	ok := len(values) == count && slices.Min(values) >= least && slices.Max(values) <= onnx.MaxElements
	n.require(ok, "%s must be %d numbers from %d to %d, not %v", name, count, least, onnx.MaxElements, values)
}

// span is the length of input that the dilated kernel covers.
func (a windowAxis) span() int { return (a.taps-1)*a.dilation + 1 }

// samePadding returns the two halves of the padding that gives ⌈size/stride⌉ outputs.
func (a windowAxis) samePadding() (smaller, larger int) {
	lastStart := (ceilDiv(a.size, a.stride) - 1) * a.stride
	total := max(lastStart+a.span()-a.size, 0)
	return total / 2, total - total/2
}

// tapSource returns where one tap of one output's window falls in the input
// channel, or onPadding or pastPadding. All three positions are row-major.
func tapSource(axes []windowAxis, tap, output int) int {
	source := 0
	stride := 1
	padded := false
	for _, a := range slices.Backward(axes) {
		at := output%a.outputs*a.stride + tap%a.taps*a.dilation - a.before
		if at >= a.size+a.after {
			return pastPadding
		}
		padded = padded || at < 0 || at >= a.size
		source += at * stride
		stride *= a.size
		tap /= a.taps
		output /= a.outputs
	}
	if padded {
		return onPadding
	}
	return source
}
