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

// slidingWindow is a kernel's walk over one channel of the first input, of any rank.
type slidingWindow struct {
	shape               []int   // of one channel of the result
	area, taps, outputs int     // elements in an input channel, the kernel and a result channel
	sources             *tensor // taps×outputs places in the input channel
}

type windowAxis struct{ size, taps, outputs, stride, dilation, before, after int }

func newSlidingWindow(n *node, kernelShape []int, ceil bool) slidingWindow {
	sizes := n.in[0].shape[2:]
	rank := len(sizes)
	checked := func(name string, values []int, count, least int) []int {
		if values == nil {
			return slices.Repeat([]int{least}, count)
		}
		n.require(len(values) == count && slices.Min(values) >= least && slices.Max(values) <= onnx.MaxElements,
			"%s must be %d numbers from %d to %d, not %v", name, count, least, onnx.MaxElements, values)
		return values
	}
	n.require(rank > 0 && kernelShape != nil, "needs a kernel shape and an input of at least 3 dimensions")
	checked("the kernel's shape", kernelShape, rank, 1)
	steps, pads := checked("strides", n.intsAttr("strides"), rank, 1), checked("pads", n.intsAttr("pads"), 2*rank, 0)
	dilations := checked("dilations", n.intsAttr("dilations"), rank, 1)
	mode := n.choiceAttr("auto_pad", "NOTSET", "VALID", "SAME_UPPER", "SAME_LOWER")
	n.require(mode == "NOTSET" || slices.Max(pads) == 0, "cannot take both pads and auto_pad")
	w, axes := slidingWindow{area: product(sizes)}, make([]windowAxis, rank)
	for i, size := range sizes {
		a := windowAxis{size, kernelShape[i], 0, steps[i], dilations[i], pads[i], pads[rank+i]}
		n.require(a.taps-1 <= onnx.MaxElements/a.dilation, "the dilated kernel is too large")
		span := (a.taps-1)*a.dilation + 1
		if mode == "SAME_UPPER" || mode == "SAME_LOWER" {
			total := max(((size+a.stride-1)/a.stride-1)*a.stride+span-size, 0)
			if a.before, a.after = total/2, total-total/2; mode == "SAME_LOWER" {
				a.before, a.after = a.after, a.before
			}
		}
		room := size + a.before + a.after - span
		if ceil && mode == "NOTSET" && (room+a.stride-1)/a.stride*a.stride < size+a.before {
			room += a.stride - 1 // a last, partial window that starts before the end of the input
		}
		n.require(room >= 0, "kernel %v does not fit %v", kernelShape, n.in[0])
		a.outputs = room/a.stride + 1
		if ceil && n.opset >= 22 {
			// No window may start in the padding at the end, even one that fits there whole.
			a.outputs = min(a.outputs, (size+a.before+a.stride-1)/a.stride)
		}
		axes[i], w.shape = a, append(w.shape, a.outputs)
	}
	w.taps, w.outputs = newTensor(n.label, onnx.Int64, kernelShape).size, newTensor(n.label, onnx.Int64, w.shape).size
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

func tapSource(axes []windowAxis, tap, output int) int {
	source, stride, padded := 0, 1, false
	for _, a := range slices.Backward(axes) {
		at := output%a.outputs*a.stride + tap%a.taps*a.dilation - a.before
		if at >= a.size+a.after {
			return pastPadding
		}
		padded = padded || at < 0 || at >= a.size
		source, stride, tap, output = source+at*stride, stride*a.size, tap/a.taps, output/a.outputs
	}
	if padded {
		return onPadding
	}
	return source
}
