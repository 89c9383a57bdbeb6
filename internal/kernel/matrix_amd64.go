package kernel

import "unsafe"

// Blocks keep A and a strip of B in cache. They also bound the time spent
// in assembly, which the scheduler cannot interrupt.
const blockRows, blockDepth = 264, 256

// stripBytes is the width of a tile: two vectors of AVX2, or four of AVX-512.
func stripBytes() int {
	if active == levelAVX512 {
		return 256
	}
	return 64
}

func gemm[T float](m, n, k int, a []T, aRow, aCol int, b []T, ldb int, c []T, ldc int, accumulate bool) {
	switch {
	case active == levelGo:
		gemmGo(m, n, k, a, aRow, aCol, b, ldb, c, ldc, accumulate)

	// A single column would use one lane of each vector, so run along k or m.
	case n == 1 && aCol == 1 && ldb == 1 && k >= 32 && sizeOf[T]() == 4:
		dots(m, k, singles(a), aRow, singles(b), singles(c), ldc, accumulate)
	case n == 1 && aRow == 1 && ldc == 1: // Cᵀ = Bᵀ·Aᵀ
		gemmBlocks(1, m, k, b, 0, ldb, a, aCol, c, 0, accumulate)
	case n <= 4 && aRow == 1 && m >= 32 && m <= blockRows && k <= blockDepth && accumulate:
		addThinProduct(m, n, k, a, aCol, b, ldb, c, ldc)

	default:
		gemmBlocks(m, n, k, a, aRow, aCol, b, ldb, c, ldc, accumulate)
	}
}

// addThinProduct adds to C, a column at a time, the product of a transposed A and a few columns.
func addThinProduct[T float](m, n, k int, a []T, aCol int, b []T, ldb int, c []T, ldc int) {
	var column [blockRows]T
	for j := range n {
		gemmBlocks(1, m, k, b[j:], 0, ldb, a, aCol, column[:], 0, false)
		for i, sum := range column[:m] {
			c[i*ldc+j] += sum
		}
	}
}

// dots is gemm for one column of B.
func dots(m, k int, a []float32, aRow int, b, c []float32, ldc int, accumulate bool) {
	for i := 0; i < m; i += blockRows {
		rows := min(blockRows, m-i)
		if active == levelAVX512 {
			dotsAVX512(rows, k, &a[i*aRow], aRow, &b[0], &c[i*ldc], ldc, accumulate)
		} else {
			dotsAVX2(rows, k, &a[i*aRow], aRow, &b[0], &c[i*ldc], ldc, accumulate)
		}
	}
}

// singles gives s its own type back, where T is known to be float32.
func singles[T float](s []T) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(&s[0])), len(s))
}

// gemmBlocks cuts the product into strips of C, one tile wide, for the assembly kernels.
func gemmBlocks[T float](m, n, k int, a []T, aRow, aCol int, b []T, ldb int, c []T, ldc int, accumulate bool) {
	size := sizeOf[T]()
	width := stripBytes() / size
	for p := 0; p < k; p += blockDepth {
		depth := min(blockDepth, k-p)
		onto := accumulate || p > 0 // later blocks add to the first
		for i := 0; i < m; i += blockRows {
			rows := min(blockRows, m-i)
			aBlock := bytesAt(a, i*aRow+p*aCol)
			for j := 0; j < n; j += width {
				lanes := min(width, n-j) * (size / 4)
				bBlock := bytesAt(b, p*ldb+j)
				cBlock := bytesAt(c, i*ldc+j)
				strip(rows, lanes, depth, aBlock, aRow*size, aCol*size,
					bBlock, ldb*size, cBlock, ldc*size, onto, size == 8)
			}
		}
	}
}

// strip computes columns of C that fill n lanes of 32 bits, at most a tile's
// width. Strides are in bytes.
func strip(m, n, k int, a *byte, aRow, aCol int, b *byte, ldb int, c *byte, ldc int, accumulate, double bool) {
	switch {
	case active == levelAVX2 && n <= 8:
		gemmEdge1AVX2(m, k, a, aRow, aCol, b, ldb, c, ldc, accumulate, double, n)
	case active == levelAVX2 && n < 16:
		gemmEdge2AVX2(m, k, a, aRow, aCol, b, ldb, c, ldc, accumulate, double, n-8)
	case active == levelAVX2:
		gemmStripAVX2(m, k, a, aRow, aCol, b, ldb, c, ldc, accumulate, double)
	case n <= 16:
		gemmEdge1AVX512(m, k, a, aRow, aCol, b, ldb, c, ldc, accumulate, double, n)
	case n <= 32:
		gemmEdge2AVX512(m, k, a, aRow, aCol, b, ldb, c, ldc, accumulate, double, n-16)
	case n <= 48:
		gemmEdge3AVX512(m, k, a, aRow, aCol, b, ldb, c, ldc, accumulate, double, n-32)
	case n < 64:
		gemmEdge4AVX512(m, k, a, aRow, aCol, b, ldb, c, ldc, accumulate, double, n-48)
	default:
		gemmStripAVX512(m, k, a, aRow, aCol, b, ldb, c, ldc, accumulate, double)
	}
}

// transpose gives the assembly whole blocks of eight rows and four columns, and Go the edges.
func transpose(dst, src []float32, rows, cols int) {
	i := 0
	whole := cols &^ 3
	if active >= levelAVX2 && whole > 0 {
		for ; i+8 <= rows; i += 8 {
			transposeAVX2(dst[i:], rows, src[i*cols:], cols, whole)
		}
		if whole < cols {
			transposeGo(dst[whole*rows:], rows, src[whole:], cols, i, cols-whole)
		}
	}
	transposeGo(dst[i:], rows, src[i*cols:], cols, rows-i, cols)
}
