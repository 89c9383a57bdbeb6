package kernel

// fusedLayer is Layer in one pass over y, or else reports that it did nothing.
func fusedLayer(m, n, k int, x, w, bias, y []float32, relu bool) bool {
	return eachStrip(m, n, k, func(rows, i, j int) {
		a, b, c := bytesAt(x, i*k), bytesAt(w, j), bytesAt(y, i*n+j)
		if active == levelAVX512 {
			layerStripAVX512(rows, k, a, 4*k, 4, b, 4*n, c, 4*n, bytesAt(bias, j), relu)
		} else {
			layerStripAVX2(rows, k, a, 4*k, 4, b, 4*n, c, 4*n, bytesAt(bias, j), relu)
		}
	})
}

// fusedGatedProduct is the same for GatedProduct.
func fusedGatedProduct(m, n, k int, x, w, gate, y []float32) bool {
	return eachStrip(m, n, k, func(rows, i, j int) {
		a, b, c := bytesAt(x, i*k), bytesAt(w, j), bytesAt(y, i*n+j)
		if active == levelAVX512 {
			gatedStripAVX512(rows, k, a, 4*k, 4, b, 4*n, c, 4*n, bytesAt(gate, i*n+j))
		} else {
			gatedStripAVX2(rows, k, a, 4*k, 4, b, 4*n, c, 4*n, bytesAt(gate, i*n+j))
		}
	})
}

// eachStrip visits the strips of an m by n product, each from its first row i and column j.
// It reports false, and visits none, unless the product is whole strips, each one block deep.
func eachStrip(m, n, k int, visit func(rows, i, j int)) bool {
	if active == levelGo || 4*n%stripBytes() != 0 || k > blockDepth {
		return false
	}
	for i := 0; i < m; i += blockRows {
		for j := 0; j < n; j += stripBytes() / 4 {
			visit(min(blockRows, m-i), i, j)
		}
	}
	return true
}
