package nn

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

// trace writes a product with ones and zeros, because onnx-go has no Slice.
func (c columns) trace(t Tracer, args []string) string {
	selection := make([]float32, c.inCols*c.n)
	for j := range c.n {
		selection[(c.from+j)*c.n+j] = 1
	}
	return t.Op("MatMul", args[0], t.Constant(c.inCols, c.n, selection))
}

// copyBlock copies rows × cols values between two matrices whose rows are a stride apart.
func copyBlock(dst []float32, dstStride int, src []float32, srcStride, rows, cols int) {
	if cols < 8 { // a short inner loop costs more than it copies
		for j := range cols {
			for i := range rows {
				dst[i*dstStride+j] = src[i*srcStride+j]
			}
		}
		return
	}
	for i := range rows {
		copy(dst[i*dstStride:], src[i*srcStride:][:cols])
	}
}
