package kernel

import (
	"math/bits"
	"unsafe"
)

// Gemm sets the m×n matrix C to A·B, or adds A·B to it when accumulate is
// set. A is m×k with A(i,p) = a[i*aRow+p*aCol], so a transposed A is free.
// B and C are row-major with row strides ldb and ldc. C must not overlap
// A or B.
func Gemm(m, n, k int, a []float32, aRow, aCol int, b []float32, ldb int, c []float32, ldc int, accumulate bool) {
	if prepareGemm(m, n, k, a, aRow, aCol, b, ldb, c, ldc, accumulate) {
		gemm(m, n, k, a, aRow, aCol, b, ldb, c, ldc, accumulate)
	}
}

// Gemm64 is Gemm in float64.
func Gemm64(m, n, k int, a []float64, aRow, aCol int, b []float64, ldb int, c []float64, ldc int, accumulate bool) {
	if prepareGemm(m, n, k, a, aRow, aCol, b, ldb, c, ldc, accumulate) {
		gemm(m, n, k, a, aRow, aCol, b, ldb, c, ldc, accumulate)
	}
}

type float interface{ float32 | float64 }

// sizeOf is the size of a T in bytes. The compiler folds it.
func sizeOf[T float]() int { return int(unsafe.Sizeof(T(0))) }

// bytesAt returns the address of s[i], for kernels that serve both precisions.
func bytesAt[T float](s []T, i int) *byte { return (*byte)(unsafe.Pointer(&s[i])) }

// prepareGemm checks the shapes, deals with empty products, and reports
// whether anything is left to multiply.
func prepareGemm[T float](m, n, k int, a []T, aRow, aCol int, b []T, ldb int, c []T, ldc int, accumulate bool) bool {
	negative := m|n|k|aRow|aCol|ldb|ldc < 0 // the sign bit of any of them
	overlapping := m > 1 && ldc < n
	if negative || overlapping {
		panic("kernel: negative size or stride, or overlapping rows of C")
	}
	if m == 0 || n == 0 {
		return false
	}
	needMatrix(c, m, ldc, n, 1)
	if k == 0 {
		if !accumulate {
			for i := range m {
				clear(c[i*ldc:][:n])
			}
		}
		return false
	}
	needMatrix(a, m, aRow, k, aCol)
	needMatrix(b, k, ldb, n, 1)
	return true
}

// Transpose writes the transpose of the rows×cols matrix src to dst. Both are
// row-major, and they must not overlap.
func Transpose(dst, src []float32, rows, cols int) {
	if rows < 0 || cols < 0 {
		panic("kernel: negative size")
	}
	if rows == 0 || cols == 0 {
		return
	}
	needMatrix(src, rows, cols, cols, 1)
	need(dst, rows*cols)
	if rows == 1 || cols == 1 {
		copy(dst, src[:rows*cols])
		return
	}
	transpose(dst, src, rows, cols)
}

// needMatrix panics unless s holds the last element of a non-empty matrix,
// even when that element's index overflows.
func needMatrix[T float](s []T, rows, rowStride, cols, colStride int) {
	rowHigh, row := bits.Mul(uint(rows-1), uint(rowStride))
	colHigh, col := bits.Mul(uint(cols-1), uint(colStride))
	last, carry := bits.Add(row, col, 0)
	if rowHigh|colHigh|carry != 0 || last >= uint(len(s)) {
		panic("kernel: slice is too short for the shape given")
	}
}

// gemmGo adds four rows of B at a time to a row of C, so that C is read and written less often.
func gemmGo[T float](m, n, k int, a []T, aRow, aCol int, b []T, ldb int, c []T, ldc int, accumulate bool) {
	for i := range m {
		out := c[i*ldc:][:n]
		if !accumulate {
			clear(out)
		}
		row := a[i*aRow:]
		p := 0
		for ; p+4 <= k; p += 4 {
			a0, a1, a2, a3 := row[p*aCol], row[(p+1)*aCol], row[(p+2)*aCol], row[(p+3)*aCol]
			b0, b1, b2, b3 := b[p*ldb:][:n], b[(p+1)*ldb:][:n], b[(p+2)*ldb:][:n], b[(p+3)*ldb:][:n]
			for j := range out {
				out[j] += a0*b0[j] + a1*b1[j] + a2*b2[j] + a3*b3[j]
			}
		}
		for ; p < k; p++ {
			axpyGo(out, row[p*aCol], b[p*ldb:][:n])
		}
	}
}

// transposeGo transposes a rows×cols block between matrices with row strides
// ldd and lds.
func transposeGo(dst []float32, ldd int, src []float32, lds, rows, cols int) {
	for i := range rows {
		at := i
		for _, x := range src[i*lds:][:cols] {
			dst[at] = x
			at += ldd
		}
	}
}
