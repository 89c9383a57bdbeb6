package kernel

// fusable reports whether a product is whole strips, each one block deep.
func fusable(n, k int) bool { return active != levelGo && 4*n%stripBytes() == 0 && k <= blockDepth }

// fusedLayer is Layer in one pass over y, or else reports that it did nothing.
func fusedLayer(m, n, k int, x, w, bias, y []float32, relu bool) bool {
	if !fusable(n, k) {
		return false
	}
	for i := 0; i < m; i += blockRows {
		rows := min(blockRows, m-i)
		for j := 0; j < n; j += stripBytes() / 4 {
			a, b, c := bytesAt(x, i*k), bytesAt(w, j), bytesAt(y, i*n+j)
			if active == levelAVX512 {
				layerStripAVX512(rows, k, a, 4*k, 4, b, 4*n, c, 4*n, bytesAt(bias, j), relu)
			} else {
				layerStripAVX2(rows, k, a, 4*k, 4, b, 4*n, c, 4*n, bytesAt(bias, j), relu)
			}
		}
	}
	return true
}

// fusedGatedProduct is the same for GatedProduct.
func fusedGatedProduct(m, n, k int, x, w, gate, y []float32) bool {
	if !fusable(n, k) {
		return false
	}
	for i := 0; i < m; i += blockRows {
		rows := min(blockRows, m-i)
		for j := 0; j < n; j += stripBytes() / 4 {
			a, b, c := bytesAt(x, i*k), bytesAt(w, j), bytesAt(y, i*n+j)
			if active == levelAVX512 {
				gatedStripAVX512(rows, k, a, 4*k, 4, b, 4*n, c, 4*n, bytesAt(gate, i*n+j))
			} else {
				gatedStripAVX2(rows, k, a, 4*k, 4, b, 4*n, c, 4*n, bytesAt(gate, i*n+j))
			}
		}
	}
	return true
}
