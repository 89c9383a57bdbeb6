package kernel

// Layer sets the m×n matrix Y to X·W + bias, or to the Relu of that. X is m×k, W is
// k×n and bias has n values. All are row-major with no gaps, and Y overlaps no other.
func Layer(m, n, k int, x, w, bias, y []float32, relu bool) {
	need(bias, n)
	if prepareGemm(m, n, k, x, k, 1, w, n, y, n, false) && fusedLayer(m, n, k, x, w, bias, y, relu) {
		return
	}
	y = y[:m*n]
	filled := copy(y, bias[:n])
	for filled < len(y) { // each copy doubles what is filled
		filled += copy(y[filled:], y[:filled])
	}
	Gemm(m, n, k, x, k, 1, w, n, y, n, true)
	if relu {
		Relu(y, y)
	}
}

// GatedProduct sets the m×n matrix C to A·B where gate is positive, and to zero where
// it is zero: it takes a gradient back through a layer, and through the Relu that gave gate.
// The layout is that of Layer, and gate is m×n.
func GatedProduct(m, n, k int, a, b, gate, c []float32) {
	need(gate, m*n)
	if prepareGemm(m, n, k, a, k, 1, b, n, c, n, false) && fusedGatedProduct(m, n, k, a, b, gate, c) {
		return
	}
	Gemm(m, n, k, a, k, 1, b, n, c, n, false)
	ReluGrad(c[:m*n], c, gate)
}
