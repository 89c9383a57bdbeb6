package kernel

const (
	tileRows, tileCols = 4, 16
	// tileDepth keeps a strip of B in the first-level cache.
	tileDepth = 128
)

func gemm(m, n, k int, a []float32, aRow, aCol int, b []float32, ldb int, c []float32, ldc int, accumulate bool) {
	if active == levelGo {
		gemmGo(m, n, k, a, aRow, aCol, b, ldb, c, ldc, accumulate)
		return
	}
	whole := n &^ (tileCols - 1)
	for p := 0; p < k; p += tileDepth {
		depth, onto := min(tileDepth, k-p), accumulate || p > 0
		for j := 0; j < whole; j += tileCols {
			gemmStrip(m, depth, a[p*aCol:], aRow, aCol, b[p*ldb+j:], ldb, c[j:], ldc, onto)
		}
		if whole < n {
			gemmEdge(m, n-whole, depth, a[p*aCol:], aRow, aCol, b[p*ldb+whole:], ldb, c[whole:], ldc, onto)
		}
	}
}

// gemmStrip is gemm for exactly tileCols columns and k > 0.
func gemmStrip(m, k int, a []float32, aRow, aCol int, b []float32, ldb int, c []float32, ldc int, accumulate bool) {
	i := 0
	for ; i+tileRows <= m; i += tileRows {
		tile4NEON(k, &a[i*aRow], aCol, &b[0], ldb, &c[i*ldc], accumulate, aRow, ldc)
	}
	for ; i < m; i++ {
		tile1NEON(k, &a[i*aRow], aCol, &b[0], ldb, &c[i*ldc], accumulate)
	}
}

// gemmEdge is gemm for n < tileCols and k ≤ tileDepth. NEON has no masked
// loads, so it works on padded copies of B and C.
func gemmEdge(m, n, k int, a []float32, aRow, aCol int, b []float32, ldb int, c []float32, ldc int, accumulate bool) {
	var strip [tileDepth * tileCols]float32
	var tile [tileRows * tileCols]float32
	for p := range k {
		copy(strip[p*tileCols:], b[p*ldb:][:n])
	}
	for i := 0; i < m; i += tileRows {
		rows := min(tileRows, m-i)
		for r := 0; r < rows && accumulate; r++ {
			copy(tile[r*tileCols:], c[(i+r)*ldc:][:n])
		}
		gemmStrip(rows, k, a[i*aRow:], aRow, aCol, strip[:], tileCols, tile[:], tileCols, accumulate)
		for r := range rows {
			copy(c[(i+r)*ldc:][:n], tile[r*tileCols:])
		}
	}
}

func applyPanel(dst, x, panel []float32) {
	switch {
	case active == levelGo || len(x) == 0:
		applyPanelGo(dst, x, panel)
	case len(dst) == 4*tileCols:
		panel64NEON(dst, x, panel)
	default:
		width := padded(len(dst))
		for j := 0; j < len(dst); j += tileCols {
			sums := [tileCols]float32(panel[j:])
			tile1NEON(len(x), &x[0], 1, &panel[width+j], width, &sums[0], true)
			copy(dst[j:], sums[:])
		}
	}
}

func transpose(dst, src []float32, rows, cols int) { transposeGo(dst, rows, src, cols, rows, cols) }
