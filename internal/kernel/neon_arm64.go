package kernel

import "math"

// neonConstants is in the order of the registers that elementwise_arm64.s names.
var neonConstants = [...]float32{
	-87.5,               // below this the exponential is zero
	1<<23 + 1<<22 + 126, // in a sum with n, the low bits are the exponent of 2^(n-1)
	math.Log2E,
	355.0 / 512, math.Ln2 - 355.0/512, // ln 2, split so that the first product is exact
	1.0 / 5040, 1.0 / 720, 1.0 / 120, 1.0 / 24, 1.0 / 6, 1.0 / 2, 1, // Taylor's series
	2,
	89, // above this the exponential is infinite
	0,
}

//go:noescape
func tanhNEON(dst, src []float32)

//go:noescape
func sigmoidNEON(dst, src []float32)

//go:noescape
func reluNEON(dst, src []float32)

//go:noescape
func expNEON(dst, src []float32)

//go:noescape
func swishNEON(dst, src []float32)

//go:noescape
func eluNEON(dst, src []float32, alpha float32)

//go:noescape
func tanhGradNEON(dst, a, b []float32)

//go:noescape
func reluGradNEON(dst, a, b []float32)

//go:noescape
func addNEON(dst, a, b []float32)

//go:noescape
func subNEON(dst, a, b []float32)

//go:noescape
func mulNEON(dst, a, b []float32)

//go:noescape
func divNEON(dst, a, b []float32)

//go:noescape
func axpyNEON(dst []float32, alpha float32, x []float32)

//go:noescape
func adamNEON(param, grad, m, v []float32, step, beta1, beta2, eps, gradScale float32)

//go:noescape
func dotNEON(a, b []float32) float32

//go:noescape
func panel64NEON(dst, x, panel []float32)

// The tiles serve both precisions, so their strides are in bytes.
//
//go:noescape
func tile1NEON(k int, a *byte, aCol int, b *byte, ldb int, c *byte, accumulate, double bool)

//go:noescape
func tile4NEON(k int, a *byte, aCol int, b *byte, ldb int, c *byte, accumulate, double bool, aRow, ldc int)
