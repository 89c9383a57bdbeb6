package main

import (
	x86 "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// cursor reads and writes the current vector of each slice, by name.
type cursor struct {
	gen
	at   map[string]operand.Mem
	tail reg.Register // nil for a whole vector
}

func (c cursor) get(slice string) vec    { return c.load(c.at[slice], c.tail) }
func (c cursor) put(slice string, v vec) { c.store(v, c.tail, c.at[slice]) }

// each runs body over the length of the first slice, and ends the kernel. The
// tail gets the same instructions under a mask, so an element's result does
// not depend on its place.
func (g gen) each(slices []string, body func(cursor)) {
	n := length(slices[0])
	offset := x86.GP64()
	x86.XORQ(offset, offset)
	at := map[string]operand.Mem{}
	for _, name := range slices {
		at[name] = operand.Mem{Base: base(name), Index: offset, Scale: 1}
	}
	consume("vector", n, g.lanes(), func() {
		body(cursor{gen: g, at: at})
		advance(offset, g.bytes(1))
	})
	unlessZero("tail", n, func() { body(cursor{gen: g, at: at, tail: g.mask(n)}) })
	leave()
}

// binary emits dst = f(a, b), where f leaves its result in a.
func (g gen) binary(name string, f func(a, b vec)) {
	g.function(name, "func(dst, a, b []float32)")
	g.each([]string{"dst", "a", "b"}, func(c cursor) {
		a := c.get("a")
		f(a, c.get("b"))
		c.put("dst", a)
	})
}

func (g gen) arithmetic() {
	g.binary("add", func(a, b vec) { x86.VADDPS(b, a, a) })
	g.binary("sub", func(a, b vec) { x86.VSUBPS(b, a, a) })
	g.binary("mul", func(a, b vec) { x86.VMULPS(b, a, a) })
	g.binary("div", func(a, b vec) { x86.VDIVPS(b, a, a) })

	g.function("axpy", "func(dst []float32, alpha float32, x []float32)")
	alpha := g.scalar("alpha")
	g.each([]string{"dst", "x"}, func(c cursor) {
		sum := c.get("dst")
		x86.VFMADD231PS(c.get("x"), alpha, sum)
		c.put("dst", sum)
	})
}

// adam emits the assembly twin of kernel's adamGo.
func (g gen) adam() {
	g.function("adam", "func(param, grad, m, v []float32, step, beta1, beta2, eps, gradScale float32)")
	step := g.scalar("step")
	eps := g.scalar("eps")
	gradScale := g.scalar("gradScale")
	beta1 := g.scalar("beta1")
	beta2 := g.scalar("beta2")
	oneMinusBeta1 := g.splat(1)
	oneMinusBeta2 := g.splat(1)
	x86.VSUBPS(beta1, oneMinusBeta1, oneMinusBeta1)
	x86.VSUBPS(beta2, oneMinusBeta2, oneMinusBeta2)
	g.each([]string{"param", "grad", "m", "v"}, func(c cursor) {
		param := c.get("param")
		grad := c.get("grad")
		m := c.get("m")
		v := c.get("v")
		part := g.vec()
		x86.VMULPS(gradScale, grad, grad)
		x86.VMULPS(beta1, m, m)
		x86.VFMADD231PS(oneMinusBeta1, grad, m)
		c.put("m", m)
		x86.VMULPS(beta2, v, v)
		x86.VMULPS(oneMinusBeta2, grad, part)
		x86.VFMADD231PS(part, grad, v)
		c.put("v", v)
		x86.VSQRTPS(v, v)
		x86.VADDPS(eps, v, v)
		x86.VDIVPS(v, m, m)
		x86.VFNMADD231PS(step, m, param)
		c.put("param", param)
	})
}
