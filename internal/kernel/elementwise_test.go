package kernel

import (
	"math"
	"slices"
	"testing"
)

var unaries = []struct {
	name string
	run  func(dst, src []float32)
	want func(x float64) float64
}{
	{"Tanh", Tanh, math.Tanh},
	{"Sigmoid", Sigmoid, func(x float64) float64 { return 1 / (1 + math.Exp(-x)) }},
	{"Relu", Relu, func(x float64) float64 { return math.Max(x, 0) }},
	{"Exp", Exp, math.Exp},
	{"Swish", Swish, func(x float64) float64 { return x / (1 + math.Exp(-x)) }},
	{"Elu", func(dst, src []float32) { Elu(dst, src, 1.5) }, func(x float64) float64 {
		return math.Max(x, 0) + 1.5*math.Expm1(math.Min(x, 0))
	}},
}

var binaries = []struct {
	name string
	run  func(dst, a, b []float32)
	want func(a, b float64) float64
}{
	{"Add", Add, func(a, b float64) float64 { return a + b }},
	{"Sub", Sub, func(a, b float64) float64 { return a - b }},
	{"Mul", Mul, func(a, b float64) float64 { return a * b }},
	{"Div", Div, func(a, b float64) float64 { return a / b }},
	{"Axpy", addHalf, func(a, b float64) float64 { return a + b/2 }},
	{"TanhGrad", TanhGrad, func(dy, y float64) float64 { return dy * (1 - y*y) }},
	{"ReluGrad", ReluGrad, func(dy, y float64) float64 {
		switch {
		case y > 0:
			return dy
		case y <= 0:
			return dy * 0
		}
		return y
	}},
}

var (
	ones     = slices.Repeat([]float32{1}, 256)
	extremes = []float32{nan, -nan, inf, -inf, 0, 1, -1, 1e-42, -1e-42, 1e18, -1e18}
)

// addHalf sets dst to a + b/2 with Axpy.
func addHalf(dst, a, b []float32) {
	Mul(dst, a, ones) // a copy that panics if a is short
	Axpy(dst, 0.5, b)
}

// maxLength covers every tail after none, one and several of the widest loops.
const maxLength = 140

func TestActivationsAreWithinAFewRoundingsOverTheWholeRange(t *testing.T) {
	src := append(slices.Clone(extremes), math.MaxFloat32, -math.MaxFloat32, 88.72, 88.73)
	for bits := uint64(0); bits < 1<<32; bits += 40009 {
		src = append(src, math.Float32frombits(uint32(bits)))
	}
	for x := -110.0; x < 110; x += 0.003 {
		src = append(src, float32(x))
	}
	got := make([]float32, len(src))
	eachLevel(t, func(t *testing.T) {
		for _, k := range unaries {
			k.run(got, src)
			for i, x := range src {
				if want := k.want(float64(x)); !within(got[i], want, 4e-7*math.Abs(want)+3e-37) {
					t.Fatalf("%s(%g) = %g, want %g", k.name, x, got[i], want)
				}
			}
		}
	})
}

func TestTanhAndSigmoidSaturateExactlyAndNeverOvershoot(t *testing.T) {
	eachLevel(t, func(t *testing.T) {
		for x := float32(1); x < inf; x *= 1.01 {
			y := []float32{x, -x, x, -x}
			Tanh(y[:2], y[:2])
			Sigmoid(y[2:], y[2:])
			if y[0] > 1 || y[1] != -y[0] || y[2] > 1 || y[3] < 0 || x > 110 && !slices.Equal(y, []float32{1, -1, 1, 0}) {
				t.Fatalf("tanh and sigmoid of ±%g are %v", x, y)
			}
		}
	})
}

func TestElementwiseKernelsMatchFloat64AndTheirTwinsAtEveryLength(t *testing.T) {
	eachFence(t, func(t *testing.T, take func(i, n int) []float32) {
		check := func(name string, n int, run func(dst, a, b []float32), want func(a, b float64) float64) {
			dst, a, b, twin := take(0, n), take(1, n), take(2, n), take(3, n)
			if n > 0 {
				a[n/2] = nan
			}
			before := slices.Clone(a)
			atLevel(levelGo, func() { run(twin, a, b) })
			run(dst, a, b)
			run(a, a, b)
			for i, x := range before {
				want := want(float64(x), float64(b[i]))
				tolerance := 1e-6 * max(1, math.Abs(want))
				if !within(dst[i], want, tolerance) || !within(a[i], float64(dst[i]), 0) || !within(dst[i], float64(twin[i]), tolerance) {
					t.Fatalf("%s, element %d of %d: got %g, in place %g, twin %g, want %g", name, i, n, dst[i], a[i], twin[i], want)
				}
			}
		}
		for n := range maxLength {
			for _, k := range unaries {
				check(k.name, n, func(dst, a, _ []float32) { k.run(dst, a) }, func(a, _ float64) float64 { return k.want(a) })
			}
			for _, k := range binaries {
				check(k.name, n, k.run, k.want)
			}
		}
	})
}

func TestBinaryKernelsKeepNaNAndInfinity(t *testing.T) {
	var a, b []float32
	for _, x := range extremes {
		for _, y := range extremes {
			a, b = append(a, x), append(b, y)
		}
	}
	got := make([]float32, len(a))
	eachLevel(t, func(t *testing.T) {
		for _, k := range binaries {
			k.run(got, a, b)
			for i := range got {
				if want := k.want(float64(a[i]), float64(b[i])); !within(got[i], want, 1e-6*math.Abs(want)+1e-37) {
					t.Errorf("%s(%g, %g) = %g, want %g", k.name, a[i], b[i], got[i], want)
				}
			}
		}
	})
}

func TestDotMatchesFloat64AtEveryLength(t *testing.T) {
	eachFence(t, func(t *testing.T, take func(i, n int) []float32) {
		for n := range maxLength {
			a, b := take(0, n), take(1, n)
			want, tolerance := product(n, a, 1, b, 1)
			if got := Dot(a, b); !within(got, want, tolerance) || !within(got, float64(dotGo(a, b)), tolerance) {
				t.Fatalf("length %d: got %g, twin %g, want %g", n, got, dotGo(a, b), want)
			}
			for i, x := range a {
				a[i] = nan
				if got := Dot(a, b); !math.IsNaN(float64(got)) {
					t.Fatalf("length %d: a NaN at %d gave %g", n, i, got)
				}
				a[i] = x
			}
		}
	})
}

func TestAdamMatchesFloat64AtEveryLength(t *testing.T) {
	const step, beta1, beta2, eps, scale = 0.125, 0.875, 0.96875, 0.01, 0.5
	eachFence(t, func(t *testing.T, take func(i, n int) []float32) {
		for n := range maxLength {
			param, grad, m, v := take(0, n), take(1, n), take(2, n), take(3, n)
			Mul(v, v, v)
			if n > 1 {
				grad[n/2] = nan
				grad[0], m[0], v[0] = 0, 0, 0
			}
			var want [][3]float64
			for i := range n {
				g := scale * float64(grad[i])
				mean, square := beta1*float64(m[i])+(1-beta1)*g, beta2*float64(v[i])+(1-beta2)*g*g
				want = append(want, [3]float64{float64(param[i]) - step*mean/(math.Sqrt(square)+eps), mean, square})
			}
			Adam(param, grad, m, v, step, beta1, beta2, eps, scale)
			for i := range n {
				for j, got := range []float32{param[i], m[i], v[i]} {
					if !within(got, want[i][j], 1e-6*max(1, math.Abs(want[i][j]))) {
						t.Fatalf("element %d of %d: param, m, v = %g, %g, %g, want %g", i, n, param[i], m[i], v[i], want[i])
					}
				}
			}
		}
	})
}
