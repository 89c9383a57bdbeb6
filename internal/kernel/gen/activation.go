package main

import (
	"math"

	x86 "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

func (g gen) activations() {
	g.unary("relu", func(x vec) { g.atLeast(0, x) })
	g.unary("exp", g.exp)
	g.unary("tanh", g.tanh)
	g.unary("sigmoid", func(x vec) { x86.VDIVPS(g.onePlusExpNeg(x), g.splat(1), x) })
	g.unary("swish", func(x vec) { x86.VDIVPS(g.onePlusExpNeg(x), x, x) })

	// max(x, 0) + alpha·expm1(min(x, 0))
	g.function("elu", "func(dst, src []float32, alpha float32)")
	alpha := g.scalar("alpha")
	g.each([]string{"dst", "src"}, func(c cursor) {
		x := c.get("src")
		negative := c.get("src")
		g.atLeast(0, x)
		g.atMost(0, negative)
		g.expm1(negative)
		x86.VFMADD231PS(alpha, negative, x)
		c.put("dst", x)
	})

	g.binary("tanhGrad", func(dy, y vec) {
		x86.VFNMADD213PS(g.constant(1), y, y)
		x86.VMULPS(y, dy, dy)
	})
	// Unlike a comparison, clamping and rounding up keeps a NaN.
	g.binary("reluGrad", func(dy, y vec) {
		g.atLeast(0, y)
		g.atMost(1, y)
		g.ceil(y)
		x86.VMULPS(y, dy, dy)
	})
}

// unary emits dst = f(src), where f works in place.
func (g gen) unary(name string, f func(x vec)) {
	g.function(name, "func(dst, src []float32)")
	g.each([]string{"dst", "src"}, func(c cursor) {
		x := c.get("src")
		f(x)
		c.put("dst", x)
	})
}

// Given a NaN, VMAXPS and VMINPS return the operand written first: x goes there.
func (g gen) atLeast(limit float32, x vec) { x86.VMAXPS(x, g.splat(limit), x) }
func (g gen) atMost(limit float32, x vec)  { x86.VMINPS(x, g.splat(limit), x) }

// reduce writes x, at most 89, as n·ln 2 + r with |r| ≤ ln 2 / 2. It leaves
// expm1(r) in x and returns 2^(n-1), since 2^n overflows before exp(x) does.
// That power is zero for x below -87.
func (g gen) reduce(x vec) (half vec) {
	const (
		// In a sum with shift, the low bits are the biased exponent of 2^(n-1).
		shift = 1<<23 + 1<<22 + 126
		// ln2High is short enough that its product with n is exact.
		ln2High = 355.0 / 512
	)
	g.atLeast(-87.5, x)
	half = g.splat(shift)
	n := g.vec()
	x86.VFMADD231PS(g.constant(math.Log2E), x, half)
	x86.VSUBPS(g.constant(shift), half, n)
	x86.VPSLLD(operand.U8(23), half, half) // into the exponent's place
	x86.VFNMADD231PS(g.constant(ln2High), n, x)
	x86.VFNMADD231PS(g.constant(math.Ln2-ln2High), n, x)

	// Taylor's series to r⁷ is good to 2e-8 of expm1(r).
	series := g.splat(1.0 / 5040)
	for _, factorial := range []float32{720, 120, 24, 6, 2, 1} {
		x86.VFMADD213PS(g.constant(1/factorial), x, series)
	}
	x86.VMULPS(series, x, x)
	return half
}

func (g gen) exp(x vec) {
	g.atMost(89, x)
	half := g.reduce(x)
	two := g.splat(2)
	x86.VFMADD213PS(two, two, x)
	x86.VMULPS(half, x, x)
}

// expm1 is for x ≤ 0. It is 2^n·expm1(r) + (2^n - 1), which keeps its
// relative accuracy near zero.
func (g gen) expm1(x vec) {
	power := g.reduce(x)
	rest := g.vec()
	x86.VADDPS(power, power, power)
	x86.VSUBPS(g.constant(1), power, rest)
	x86.VFMADD213PS(rest, power, x)
}

func (g gen) onePlusExpNeg(x vec) vec {
	e := g.vec()
	x86.VXORPS(g.constant(signBit), x, e)
	g.exp(e)
	x86.VADDPS(g.constant(1), e, e)
	return e
}

// tanh is |e/(e+2)| with the sign of x, where e = expm1(-2|x|). It is odd,
// and reaches ±1 exactly but never passes them.
func (g gen) tanh(x vec) {
	sign := g.splat(signBit)
	e := g.vec()
	sum := g.vec()
	x86.VORPS(sign, x, e)
	x86.VADDPS(e, e, e)
	g.expm1(e)
	x86.VADDPS(g.constant(2), e, sum)
	x86.VDIVPS(sum, e, e)
	x86.VANDNPS(e, sign, e)
	x86.VANDPS(sign, x, x)
	x86.VORPS(e, x, x)
}

var signBit = math.Float32frombits(1 << 31)
