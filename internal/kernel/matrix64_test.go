package kernel

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"
)

var covarianceShapes = [][3]int{{33, 66, 66}, {66, 66, 33}, {1, 66, 20}, {4, 8, 8}}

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

func TestGemm64IsExactLikeItsTwinForEveryTailAndLayout(t *testing.T) {
	shapes := append([][3]int{{70, 1, 70}, {9, 1, 300}, {271, 17, 3}, {7, 19, 530}}, covarianceShapes...)
	for m := range 15 {
		for n := range 36 {
			shapes = append(shapes, [3]int{m, n, 1}, [3]int{m, n, (m + n) % 8})
		}
	}
	eachFence(t, func(t *testing.T, take func(i, n int) []float32) {
		r := seeded()
		take64 := func(i, n int) []float64 { return doubles(r, take(i, 2*n)) }
		for _, shape := range shapes {
			for variant := range 8 {
				checkGemm64(t, take64, shape[0], shape[1], shape[2], variant&1*3, variant&2 != 0, variant&4 != 0)
			}
		}
	})
}

func checkGemm64(t *testing.T, take func(i, n int) []float64, m, n, k, gap int, transposed, accumulate bool) {
	aRow, aCol, ldb, ldc := k+gap, 1, n+2*gap, n+gap
	if transposed {
		aRow, aCol = 1, m+gap
	}
	a, b, c := take(0, span(m, aRow, k, aCol)), take(1, span(k, ldb, n, 1)), take(2, span(m, ldc, n, 1))
	if m > 2 && n > 2 && k > 0 {
		a[aRow], b[1] = math.NaN(), math.Inf(1)
	}
	if !accumulate && len(c) > 0 {
		c[len(c)-1] = math.NaN() // must be overwritten, not multiplied by zero
	}
	before, twin := slices.Clone(c), slices.Clone(c)
	atLevel(levelGo, func() { Gemm64(m, n, k, a, aRow, aCol, b, ldb, twin, ldc, accumulate) })
	Gemm64(m, n, k, a, aRow, aCol, b, ldb, c, ldc, accumulate)
	for at, got := range c {
		i, j, want := at/ldc, at%ldc, 0.0
		if j >= n || accumulate {
			want = before[at]
		}
		for p := 0; j < n && p < k; p++ {
			want += a[i*aRow+p*aCol] * b[p*ldb+j]
		}
		if cmp.Compare(got, want) != 0 || cmp.Compare(twin[at], want) != 0 { // NaN equals NaN
			t.Fatalf("%d×%d×%d, gap %d, transposed %t, accumulate %t: C(%d,%d) = %g, twin %g, want %g",
				m, n, k, gap, transposed, accumulate, i, j, got, twin[at], want)
		}
	}
}
