package kernel

import (
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"testing"
)

var (
	nan = float32(math.NaN())
	inf = float32(math.Inf(1))
)

// eachLevel runs f on every instruction set that this processor has.
func eachLevel[T interface{ Run(string, func(T)) bool }](t T, f func(T)) {
	defer func(before level) { active = before }(active)
	for active = levelGo; active <= supported(); active++ {
		t.Run(Name(), f)
	}
}

// atLevel runs f on one instruction set.
func atLevel(l level, f func()) {
	defer func(before level) { active = before }(active)
	active = l
	f()
}

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func fill(r *rand.Rand, s []float32) []float32 {
	for i := range s {
		s[i] = 4*r.Float32() - 2
	}
	return s
}

func random(n int) []float32 { return fill(seeded(), make([]float32, n)) }

// within reports whether got is no further than tolerance from want. What is
// not finite in T must match exactly.
func within[T float](got T, want, tolerance float64) bool {
	if math.IsNaN(want) {
		return math.IsNaN(float64(got))
	}
	if math.IsInf(float64(T(want)), 0) {
		return got == T(want)
	}
	return math.Abs(float64(got)-want) <= tolerance
}

func TestTheEnvironmentLowersTheLevelButNeverRaisesIt(t *testing.T) {
	for l, name := range levelNames {
		t.Setenv("SUREFOOT_KERNELS", name)
		if got, want := startingLevel(), min(level(l), supported()); got != want {
			t.Errorf("SUREFOOT_KERNELS=%s gives %s, want %s", name, levelNames[got], levelNames[want])
		}
	}

	// These cases include processors other than this one.
	best := level(len(levelNames) - 1)
	for _, c := range []struct {
		name       string
		best, want level
	}{
		{"", best, best}, {"sse9", best, best}, {"go", best, levelGo},
		{levelNames[best], best, best}, {"avx2", levelGo, levelGo},
	} {
		if got := choose(c.name, c.best); got != c.want {
			t.Errorf("choose(%q, %d) = %d, want %d", c.name, c.best, got, c.want)
		}
	}
}

// When avo runs out of the sixteen AVX2 registers it silently takes AVX-512's,
// which a test on an AVX-512 processor would not notice.
func TestAVX2KernelsUseOnlyAVX2Registers(t *testing.T) {
	source, err := os.ReadFile("simd_amd64.s")
	if err != nil {
		t.Fatal(err)
	}
	kernels := regexp.MustCompile(`(?s)TEXT ·(\w+AVX2)\(.*?\tRET\n(\n//|$)`).FindAllSubmatch(source, -1)
	if len(kernels) == 0 {
		t.Fatal("found no AVX2 kernels")
	}
	wide := regexp.MustCompile(`\b([XY](1[6-9]|[23]\d)|[ZK]\d+)\b`)
	for _, kernel := range kernels {
		if register := wide.Find(kernel[0]); register != nil {
			t.Errorf("%s uses %s", kernel[1], register)
		}
	}
}

func TestNoKernelAllocatesOrMovesItsArgumentsToTheHeap(t *testing.T) {
	dense := NewDense(5, 7, random(35), nil)
	eachLevel(t, func(t *testing.T) {
		allocs := testing.AllocsPerRun(5, func() {
			var arrays [4][35]float32
			a, b, c, d := arrays[0][:], arrays[1][:], arrays[2][:], arrays[3][:]
			Gemm(5, 5, 7, a, 7, 1, b, 5, c, 5, true)
			var wide [3][35]float64
			Gemm64(5, 5, 7, wide[0][:], 7, 1, wide[1][:], 5, wide[2][:], 5, true)
			Transpose(a, b, 8, 4)
			dense.Apply(a, b, 2)
			Tanh(a, b)
			Sigmoid(a, b)
			Relu(a, b)
			Exp(a, b)
			Swish(a, b)
			Elu(a, b, 1)
			TanhGrad(a, b, c)
			ReluGrad(a, b, c)
			Add(a, b, c)
			Sub(a, b, c)
			Mul(a, b, c)
			Div(a, b, c)
			Axpy(a, Dot(b, c), d)
			Adam(a, b, c, d, 1, 0.9, 0.99, 1, 1)
		})
		if allocs != 0 {
			t.Errorf("%v allocations", allocs)
		}
	})
}

func TestAShortSlicePanicsEvenWithSpareCapacity(t *testing.T) {
	s := make([]float32, 16, 64)
	wide := make([]float64, 16)
	short, dense := s[:15], NewDense(4, 4, s, nil)
	calls := map[string]func(){
		"Gemm a":          func() { Gemm(4, 4, 4, short, 4, 1, s, 4, s, 4, false) },
		"Gemm b":          func() { Gemm(4, 4, 4, s, 4, 1, short, 4, s, 4, false) },
		"Gemm c":          func() { Gemm(4, 4, 4, s, 4, 1, s, 4, short, 4, false) },
		"Gemm negative":   func() { Gemm(4, 4, 4, s, -4, 1, s, 4, s, 4, false) },
		"Gemm overflow":   func() { Gemm(5, 2, 2, s, math.MaxInt/2+1, 1, s, 2, s, 2, false) },
		"Gemm64 c":        func() { Gemm64(4, 4, 1, wide, 1, 1, wide, 4, wide[:15], 4, false) },
		"Transpose dst":   func() { Transpose(short, s, 4, 4) },
		"Transpose src":   func() { Transpose(s, short, 4, 4) },
		"NewDense weight": func() { NewDense(4, 4, short, nil) },
		"NewDense bias":   func() { NewDense(1, 16, s, short) },
		"Apply dst":       func() { dense.Apply(short, s, 4) },
		"Apply x":         func() { dense.Apply(s, short, 4) },
		"Axpy":            func() { Axpy(s, 1, short) },
		"Dot":             func() { Dot(s, short) },
		"Adam grad":       func() { Adam(s, short, s, s, 1, 1, 1, 1, 1) },
		"Adam m":          func() { Adam(s, s, short, s, 1, 1, 1, 1, 1) },
		"Adam v":          func() { Adam(s, s, s, short, 1, 1, 1, 1, 1) },
	}
	for _, k := range unaries {
		calls[k.name] = func() { k.run(s, short) }
	}
	for _, k := range binaries {
		calls[k.name+" a"] = func() { k.run(s, short, s) }
		calls[k.name+" b"] = func() { k.run(s, s, short) }
	}
	eachLevel(t, func(t *testing.T) {
		for name, call := range calls {
			func() {
				defer func() {
					if _, ours := recover().(string); !ours {
						t.Errorf("%s was not refused", name)
					}
				}()
				call()
			}()
		}
	})
}
