package kernel

func gemm(m, n, k int, a []float32, aRow, aCol int, b []float32, ldb int, c []float32, ldc int, accumulate bool) {
	switch {
	case active == levelGo:
		gemmGo(m, n, k, a, aRow, aCol, b, ldb, c, ldc, accumulate)

	// A single column would use one lane of each vector, so run along k or m.
	case n == 1 && aCol == 1 && ldb == 1 && k >= 32:
		for i := range m {
			sum := dot(a[i*aRow:][:k], b)
			if accumulate {
				sum += c[i*ldc]
			}
			c[i*ldc] = sum
		}
	case n == 1 && aRow == 1 && ldc == 1: // Cᵀ = Bᵀ·Aᵀ
		gemmAVX2(1, m, k, b, 0, ldb, a, aCol, c, 0, accumulate)

	default:
		gemmAVX2(m, n, k, a, aRow, aCol, b, ldb, c, ldc, accumulate)
	}
}

func gemmAVX2(m, n, k int, a []float32, aRow, aCol int, b []float32, ldb int, c []float32, ldc int, accumulate bool) {
	// Blocks keep A and a strip of B in cache. They also bound the time spent
	// in assembly, which the scheduler cannot interrupt.
	const lanes, blockRows, blockDepth = 8, 264, 256
	for p := 0; p < k; p += blockDepth {
		depth, onto := min(blockDepth, k-p), accumulate || p > 0
		for i := 0; i < m; i += blockRows {
			rows, aBlock := min(blockRows, m-i), &a[i*aRow+p*aCol]
			for j := 0; j < n; j += 2 * lanes {
				bStrip, cStrip := &b[p*ldb+j], &c[i*ldc+j]
				switch cols := n - j; {
				case cols >= 2*lanes:
					gemmStripAVX2(rows, depth, aBlock, aRow, aCol, bStrip, ldb, cStrip, ldc, onto)
				case cols > lanes:
					gemmEdge2AVX2(rows, depth, aBlock, aRow, aCol, bStrip, ldb, cStrip, ldc, onto, cols-lanes)
				default:
					gemmEdge1AVX2(rows, depth, aBlock, aRow, aCol, bStrip, ldb, cStrip, ldc, onto, cols)
				}
			}
		}
	}
}

func transpose(dst, src []float32, rows, cols int) {
	i := 0
	if whole := cols &^ 3; active >= levelAVX2 && whole > 0 {
		for ; i+8 <= rows; i += 8 {
			transposeAVX2(dst[i:], rows, src[i*cols:], cols, whole)
		}
		if whole < cols {
			transposeGo(dst[whole*rows:], rows, src[whole:], cols, i, cols-whole)
		}
	}
	transposeGo(dst[i:], rows, src[i*cols:], cols, rows-i, cols)
}

func applyPanel(dst, x, panel []float32) {
	if active == levelGo {
		applyPanelGo(dst, x, panel)
		return
	}
	switch len(dst) {
	case 16:
		panel16AVX2(dst, x, panel)
	case 32:
		panel32AVX2(dst, x, panel)
	case 48:
		panel48AVX2(dst, x, panel)
	case 64:
		panel64AVX2(dst, x, panel)
	default:
		var whole [panelCols]float32
		applyPanel(whole[:padded(len(dst))], x, panel)
		copy(dst, whole[:])
	}
}
