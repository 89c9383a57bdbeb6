package nn

import (
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
)

// Concat records its arguments side by side.
func Concat(parts ...*Node) *Node {
	if len(parts) == 1 {
		return parts[0]
	}
	cols := 0
	for _, x := range parts {
		cols += x.Cols
	}
	return parts[0].graph.record(concat{}, cols, false, parts...)
}

type concat struct{}

func (concat) forward(y *Node) {
	at := 0
	for _, x := range y.args {
		copyBlock(y.Value()[at:], y.Cols, x.Value(), x.Cols, y.rows(), x.Cols)
		at += x.Cols
	}
}

func (concat) backward(y *Node) {
	at := 0
	for _, x := range y.args {
		x.chain(func(dx []float32) { copyBlock(dx, x.Cols, y.Grad()[at:], y.Cols, y.rows(), x.Cols) })
		at += x.Cols
	}
}

func (concat) trace(t Tracer, args []string) string { return t.Op("Concat", args...) }

// Columns records n of x's columns, starting at from.
func Columns(x *Node, from, n int) *Node {
	return x.graph.record(columns{from: from, n: n, inCols: x.Cols}, n, false, x)
}

type columns struct{ from, n, inCols int }

func (c columns) forward(y *Node) {
	copyBlock(y.Value(), c.n, y.args[0].Value()[c.from:], c.inCols, y.rows(), c.n)
}

func (c columns) backward(y *Node) {
	y.args[0].chain(func(dx []float32) {
		clear(dx)
		copyBlock(dx[c.from:], c.inCols, y.Grad(), c.n, y.rows(), c.n)
	})
}

func (c columns) trace(t Tracer, args []string) string {
	return gatherBy(t, args[0], c.inCols, c.n, func(i, j int) bool { return i == c.from+j })
}

// gatherBy writes a row of out values, of which the jth is the sum of those of x's in values that
// takes(i, j) picks. That is a product with ones and zeros, because onnx-go has no Slice or Gather.
func gatherBy(t Tracer, x string, in, out int, takes func(i, j int) bool) string {
	selection := make([]float32, in*out)
	for at := range selection {
		if takes(at/out, at%out) {
			selection[at] = 1
		}
	}
	return t.Op("MatMul", x, t.Constant(in, out, selection))
}

// Broadcast records x, which has one column, in each of cols.
func Broadcast(x *Node, cols int) *Node {
	return x.graph.record(broadcast{ones: slices.Repeat(one, cols)}, cols, false, x)
}

type broadcast struct{ ones []float32 }

func (b broadcast) forward(y *Node) {
	kernel.Gemm(y.rows(), y.Cols, 1, y.args[0].Value(), 1, 1, b.ones, y.Cols, y.Value(), y.Cols, false)
}

func (b broadcast) backward(y *Node) {
	y.args[0].chain(func(dx []float32) { kernel.Gemm(y.rows(), 1, y.Cols, y.Grad(), y.Cols, 1, b.ones, 1, dx, 1, false) })
}

func (b broadcast) trace(t Tracer, args []string) string {
	return t.Op("MatMul", args[0], t.Constant(1, len(b.ones), b.ones))
}

// copyBlock copies rows × cols values between two matrices whose rows are a stride apart.
func copyBlock(dst []float32, dstStride int, src []float32, srcStride, rows, cols int) {
	if cols < 8 { // a short inner loop costs more than it copies
		for j := range cols {
			copyStrided(dst[j:], dstStride, src[j:], srcStride, rows)
		}
		return
	}
	for i := range rows {
		copy(dst[i*dstStride:], src[i*srcStride:][:cols])
	}
}

// copyStrided is not inlined, so that its loop has the registers to itself.
//
//go:noinline
func copyStrided(dst []float32, dstStride int, src []float32, srcStride, n int) {
	var to, from int
	for range n {
		dst[to] = src[from]
		to += dstStride
		from += srcStride
	}
}
