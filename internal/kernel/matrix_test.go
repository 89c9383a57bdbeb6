package kernel

import (
	"math"
	"slices"
	"testing"
	"unsafe"
)

// product returns a strided dot product in float64, and the error that float32
// may add to it.
func product(k int, a []float32, aStride int, b []float32, bStride int) (sum, tolerance float64) {
	size := 2.0 // for a bias or an earlier C
	for p := range k {
		term := float64(a[p*aStride]) * float64(b[p*bStride])
		sum, size = sum+term, size+math.Abs(term)
	}
	return sum, 5e-7 * size
}

// span is the length of the shortest slice that holds a matrix.
func span(rows, rowStride, cols, colStride int) int {
	if rows == 0 || cols == 0 {
		return 0
	}
	return (rows-1)*rowStride + (cols-1)*colStride + 1
}

func TestGemmMatchesFloat64AndItsTwinForEveryTailAndLayout(t *testing.T) {
	shapes := [][3]int{{100, 64, 64}, {64, 6, 256}, {70, 1, 70}, {9, 1, 300}, {271, 17, 3}, {7, 19, 530}}
	for m := range 15 {
		for n := range 68 {
			shapes = append(shapes, [3]int{m, n, 1}, [3]int{m, n, (m + n) % 8})
		}
	}
	eachFence(t, func(t *testing.T, take func(i, n int) []float32) {
		for _, shape := range shapes {
			for variant := range 8 {
				checkGemm(t, take, shape[0], shape[1], shape[2], variant&1*3, variant&2 != 0, variant&4 != 0)
			}
		}
	})
}

func checkGemm(t *testing.T, take func(i, n int) []float32, m, n, k, gap int, transposed, accumulate bool) {
	aRow, aCol, ldb, ldc := k+gap, 1, n+2*gap, n+gap
	if transposed {
		aRow, aCol = 1, m+gap
	}
	a, b, c := take(0, span(m, aRow, k, aCol)), take(1, span(k, ldb, n, 1)), take(2, span(m, ldc, n, 1))
	if m > 2 && n > 2 && k > 0 {
		a[aRow], b[1] = nan, inf
	}
	if !accumulate && len(c) > 0 {
		c[len(c)-1] = nan // must be overwritten, not multiplied by zero
	}
	before, twin := slices.Clone(c), slices.Clone(c)
	atLevel(levelGo, func() { Gemm(m, n, k, a, aRow, aCol, b, ldb, twin, ldc, accumulate) })
	Gemm(m, n, k, a, aRow, aCol, b, ldb, c, ldc, accumulate)
	for at, got := range c {
		i, j := at/ldc, at%ldc
		var want, tolerance float64
		if j < n && k > 0 {
			want, tolerance = product(k, a[i*aRow:], aCol, b[j:], ldb)
		}
		if j >= n || accumulate {
			want += float64(before[at])
		}
		if !within(got, want, tolerance) || !within(got, float64(twin[at]), 2*tolerance) {
			t.Fatalf("%d×%d×%d, gap %d, transposed %t, accumulate %t: C(%d,%d) = %g, twin %g, want %g",
				m, n, k, gap, transposed, accumulate, i, j, got, twin[at], want)
		}
	}
}

func TestTransposeSwapsRowsAndColumnsForEveryTail(t *testing.T) {
	eachFence(t, func(t *testing.T, take func(i, n int) []float32) {
		for rows := range 27 {
			for cols := range 27 {
				dst, src := take(0, rows*cols), take(1, rows*cols)
				Transpose(dst, src, rows, cols)
				for at, want := range src {
					if i, j := at/cols, at%cols; dst[j*rows+i] != want {
						t.Fatalf("%d×%d: element (%d,%d) became %g, want %g", rows, cols, i, j, dst[j*rows+i], want)
					}
				}
			}
		}
	})
}

func TestDenseMatchesFloat64AndItsTwinForEveryWidth(t *testing.T) {
	const rows = 3
	eachFence(t, func(t *testing.T, take func(i, n int) []float32) {
		for n := range maxLength {
			for _, k := range []int{0, 1, 2, 3, 4, 5, 11, 48} {
				dst, x, weights, bias := take(0, rows*n), take(1, rows*k), take(2, k*n), take(3, n)
				if k == 3 {
					bias = nil
				}
				if k > 0 {
					x[k+n%k] = []float32{nan, inf}[n%2]
				}
				dense, twin := NewDense(k, n, weights, bias), make([]float32, rows*n)
				atLevel(levelGo, func() { dense.Apply(twin, x, rows) })
				dense.Apply(dst, x, rows)
				for at, got := range dst {
					i, j := at/n, at%n
					want, tolerance := product(k, x[i*k:], 1, weights[min(j, k*n):], n)
					if bias != nil {
						want += float64(bias[j])
					}
					if !within(got, want, tolerance) || !within(got, float64(twin[at]), 2*tolerance) {
						t.Fatalf("%d×%d: output (%d,%d) = %g, twin %g, want %g", k, n, i, j, got, twin[at], want)
					}
				}
			}
		}
	})
}

func TestPackedWeightsStartOnACacheLine(t *testing.T) {
	for n := 1; n < maxLength; n++ {
		if at := uintptr(unsafe.Pointer(&NewDense(3, n, random(3*n), nil).packed[0])); at%64 != 0 {
			t.Fatalf("width %d is packed at %#x", n, at)
		}
	}
}

func TestADenseRowHasTheSameBitsAloneAndInABatch(t *testing.T) {
	const k = 37
	eachFence(t, func(t *testing.T, take func(i, n int) []float32) {
		for n := 1; n < maxLength; n++ {
			dense, alone := NewDense(k, n, take(2, k*n), take(3, n)), make([]float32, n)
			for rows := 2; rows <= 5; rows++ {
				dst, x := take(0, rows*n), take(1, rows*k)
				dense.Apply(dst, x, rows)
				for i := range rows {
					if dense.Apply(alone, x[i*k:], 1); !slices.Equal(alone, dst[i*n:][:n]) {
						t.Fatalf("width %d: row %d of %d is %v, but alone %v", n, i, rows, dst[i*n:][:n], alone)
					}
				}
			}
		}
	})
}

func TestLargeLayersKeepTheirOwnWeights(t *testing.T) {
	const n = 256
	depths := []int{100, 1500, 700, 2100, 64}
	var layers []*Dense
	for i, k := range depths {
		layers = append(layers, NewDense(k, n, slices.Repeat([]float32{float32(i + 1)}, k*n), nil))
	}
	for i, k := range depths {
		got, want := make([]float32, n), float32(k*(i+1))
		layers[i].Apply(got, slices.Repeat([]float32{1}, k), 1)
		if slices.Min(got) != want || slices.Max(got) != want {
			t.Errorf("layer %d gives %g to %g, want %g", i, slices.Min(got), slices.Max(got), want)
		}
	}
}
