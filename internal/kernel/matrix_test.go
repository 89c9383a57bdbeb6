package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"
)

// product returns a strided dot product in float64, and the error that T may add
// to it. For float64 that is none, so its operands must be those of doubles.
func product[T float](k int, a []T, aStride int, b []T, bStride int) (sum, tolerance float64) {
	size := 2.0 // for a bias or an earlier C
	for p := range k {
		term := float64(a[p*aStride]) * float64(b[p*bStride])
		sum += term
		size += math.Abs(term)
	}
	if sizeOf[T]() == 8 {
		return sum, 0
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
	shapes := [][3]int{{100, 64, 64}, {64, 6, 256}, {64, 2, 100}, {33, 4, 7}, {70, 1, 70}, {9, 1, 300}, {271, 17, 3}, {7, 19, 530}}
	cases := gemmCases(shapes, 68)
	eachFence(t, func(t *testing.T, take func(i, n int) []float32) {
		for _, c := range cases {
			checkGemm(t, Gemm, take, c)
		}
	})
}

var covarianceShapes = [][3]int{{33, 66, 66}, {66, 66, 33}, {1, 66, 20}, {4, 8, 8}}

func TestGemm64IsExactLikeItsTwinForEveryTailAndLayout(t *testing.T) {
	shapes := append([][3]int{{70, 1, 70}, {9, 1, 300}, {271, 17, 3}, {7, 19, 530}}, covarianceShapes...)
	cases := gemmCases(shapes, 36)
	eachFence(t, func(t *testing.T, take func(i, n int) []float32) {
		r := seeded()
		take64 := func(i, n int) []float64 { return doubles(r, take(i, 2*n)) }
		for _, c := range cases {
			checkGemm(t, Gemm64, take64, c)
		}
	})
}

// doubles fills the memory of s with integers of 21 bits. Sums of their products
// are exact in float64, in any order, and far from exact in float32.
func doubles(r *rand.Rand, s []float32) []float64 {
	if len(s) == 0 {
		return nil
	}
	wide := unsafe.Slice((*float64)(unsafe.Pointer(&s[0])), len(s)/2)
	for i := range wide {
		wide[i] = float64(r.IntN(1<<21) - 1<<20)
	}
	return wide
}

// gemmCase is the shape of a product, and how its matrices lie in memory.
type gemmCase struct {
	m, n, k                int
	gap                    int // unused elements between rows
	transposed, accumulate bool
}

// gemmCases returns every layout of the given shapes, and of small shapes of each width below widths.
func gemmCases(shapes [][3]int, widths int) (cases []gemmCase) {
	for m := range 15 {
		for n := range widths {
			shapes = append(shapes, [3]int{m, n, 1}, [3]int{m, n, (m + n) % 8})
		}
	}
	for _, shape := range shapes {
		c := gemmCase{m: shape[0], n: shape[1], k: shape[2]}
		for variant := range 8 {
			c.gap = 3 * (variant & 1)
			c.transposed = variant&2 != 0
			c.accumulate = variant&4 != 0
			cases = append(cases, c)
		}
	}
	return cases
}

// gemmFunc is Gemm or Gemm64.
type gemmFunc[T float] func(m, n, k int, a []T, aRow, aCol int, b []T, ldb int, c []T, ldc int, accumulate bool)

func checkGemm[T float](t *testing.T, multiply gemmFunc[T], take func(i, n int) []T, layout gemmCase) {
	m, n, k := layout.m, layout.n, layout.k
	gap := layout.gap
	accumulate := layout.accumulate
	aRow, aCol := k+gap, 1
	ldb, ldc := n+2*gap, n+gap
	if layout.transposed {
		aRow, aCol = 1, m+gap
	}
	a := take(0, span(m, aRow, k, aCol))
	b := take(1, span(k, ldb, n, 1))
	c := take(2, span(m, ldc, n, 1))
	if m > 2 && n > 2 && k > 0 {
		a[aRow], b[1] = T(nan), T(inf)
	}
	if !accumulate && len(c) > 0 {
		c[len(c)-1] = T(nan) // must be overwritten, not multiplied by zero
	}
	before, twin := slices.Clone(c), slices.Clone(c)
	atLevel(levelGo, func() { multiply(m, n, k, a, aRow, aCol, b, ldb, twin, ldc, accumulate) })
	multiply(m, n, k, a, aRow, aCol, b, ldb, c, ldc, accumulate)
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
			t.Fatalf("%+v: C(%d,%d) = %g, twin %g, want %g", layout, i, j, got, twin[at], want)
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

// Go's allocator puts a packed layer on a cache line by chance, so these sizes
// and boundaries are ones that it does not.
func TestAlignedMemoryStartsOnItsBoundary(t *testing.T) {
	for _, boundary := range []int{cacheLine, 1024} {
		for n := 1; n < maxLength; n++ {
			s := aligned(n, boundary)
			if at := uintptr(unsafe.Pointer(&s[0])); len(s) != n || at%uintptr(4*boundary) != 0 {
				t.Fatalf("aligned(%d, %d) gives %d floats at %#x", n, boundary, len(s), at)
			}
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
					dense.Apply(alone, x[i*k:], 1)
					if !slices.Equal(alone, dst[i*n:][:n]) {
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
