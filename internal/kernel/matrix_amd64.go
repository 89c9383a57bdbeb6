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
		gemmBlocks(1, m, k, b, 0, ldb, a, aCol, c, 0, accumulate)

	default:
		gemmBlocks(m, n, k, a, aRow, aCol, b, ldb, c, ldc, accumulate)
	}
}

func gemmBlocks(m, n, k int, a []float32, aRow, aCol int, b []float32, ldb int, c []float32, ldc int, accumulate bool) {
	// Blocks keep A and a strip of B in cache. They also bound the time spent
	// in assembly, which the scheduler cannot interrupt.
	const blockRows, blockDepth = 264, 256
	width := 16
	if active == levelAVX512 {
		width = 64
	}
	for p := 0; p < k; p += blockDepth {
		depth, onto := min(blockDepth, k-p), accumulate || p > 0
		for i := 0; i < m; i += blockRows {
			rows, aBlock := min(blockRows, m-i), &a[i*aRow+p*aCol]
			for j := 0; j < n; j += width {
				strip(rows, min(width, n-j), depth, aBlock, aRow, aCol, &b[p*ldb+j], ldb, &c[i*ldc+j], ldc, onto)
			}
		}
	}
}

// strip computes n columns of C, at most a tile's width. AVX2 takes what fits
// in one of its vectors at either level.
func strip(m, n, k int, a *float32, aRow, aCol int, b *float32, ldb int, c *float32, ldc int, accumulate bool) {
	switch {
	case n <= 8:
		gemmEdge1AVX2(m, k, a, aRow, aCol, b, ldb, c, ldc, accumulate, n)
	case active == levelAVX2 && n < 16:
		gemmEdge2AVX2(m, k, a, aRow, aCol, b, ldb, c, ldc, accumulate, n-8)
	case active == levelAVX2:
		gemmStripAVX2(m, k, a, aRow, aCol, b, ldb, c, ldc, accumulate)
	case n <= 16:
		gemmEdge1AVX512(m, k, a, aRow, aCol, b, ldb, c, ldc, accumulate, n)
	case n <= 32:
		gemmEdge2AVX512(m, k, a, aRow, aCol, b, ldb, c, ldc, accumulate, n-16)
	case n <= 48:
		gemmEdge3AVX512(m, k, a, aRow, aCol, b, ldb, c, ldc, accumulate, n-32)
	case n < 64:
		gemmEdge4AVX512(m, k, a, aRow, aCol, b, ldb, c, ldc, accumulate, n-48)
	default:
		gemmStripAVX512(m, k, a, aRow, aCol, b, ldb, c, ldc, accumulate)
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
