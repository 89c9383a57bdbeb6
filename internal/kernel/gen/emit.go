package main

import (
	"fmt"
	"math"

	x86 "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// function starts a kernel.
func (g gen) function(name, signature string) {
	x86.TEXT(name+g.suffix(), x86.NOSPLIT, signature)
	x86.Pragma("noescape")
}

// leave ends a kernel. Dirty upper halves would slow Go's own SSE code.
func leave() {
	x86.VZEROUPPER()
	x86.RET()
}

// bytes is the size of n vectors.
func (g gen) bytes(n int) int { return 4 * g.lanes() * n }

// constant returns memory that holds x in every lane.
func (g gen) constant(x float32) operand.Mem {
	bits := math.Float32bits(x)
	if _, ok := g.constants[bits]; !ok {
		g.constants[bits] = x86.GLOBL(fmt.Sprintf("splat%s_%08x", g.suffix(), bits), x86.RODATA|x86.NOPTR)
		for i := 0; i < g.bytes(1); i += 8 {
			x86.DATA(i, operand.U64(uint64(bits)<<32|uint64(bits)))
		}
	}
	return g.constants[bits]
}

// splat returns a new register that holds x in every lane.
func (g gen) splat(x float32) vec { return g.load(g.constant(x), nil) }

func (g gen) zero() vec {
	v := g.vec()
	x86.VXORPS(v, v, v)
	return v
}

// scalar returns a new register with the named float32 parameter in every lane.
func (g gen) scalar(name string) vec {
	v := g.vec()
	x86.VBROADCASTSS(address(name), v)
	return v
}

// load reads a vector, or the part of one that a non-nil mask selects.
func (g gen) load(from operand.Mem, mask reg.Register) vec {
	v := g.vec()
	if mask == nil {
		x86.VMOVUPS(from, v)
	} else {
		g.loadMasked(from, mask, v)
	}
	return v
}

// store is the reverse of load.
func (g gen) store(from vec, mask reg.Register, to operand.Mem) {
	if mask == nil {
		x86.VMOVUPS(from, to)
	} else {
		g.storeMasked(from, mask, to)
	}
}

// address returns where a scalar parameter lies on the stack.
func address(name string) operand.Mem {
	param, err := x86.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return param.Addr
}

// These load a parameter, or one word of a slice parameter, into a new register.

func integer(name string) reg.Register { return x86.Load(x86.Param(name), x86.GP64()) }
func base(slice string) reg.Register   { return x86.Load(x86.Param(slice).Base(), x86.GP64()) }
func length(slice string) reg.Register { return x86.Load(x86.Param(slice).Len(), x86.GP64()) }

func clone(r reg.Register) reg.Register {
	c := x86.GP64()
	x86.MOVQ(r, c)
	return c
}

func advance(pointer reg.Register, bytes int) { x86.ADDQ(operand.U32(bytes), pointer) }

// consume repeats body, taking step from count each time, while count lasts.
func consume(label string, count reg.Register, step int, body func()) {
	x86.CMPQ(count, operand.U32(step))
	x86.JLT(operand.LabelRef(label + "_end"))
	x86.Label(label)
	body()
	x86.SUBQ(operand.U32(step), count)
	x86.CMPQ(count, operand.U32(step))
	x86.JGE(operand.LabelRef(label))
	x86.Label(label + "_end")
}

// unlessZero runs body once if r is not zero.
func unlessZero(label string, r reg.Register, body func()) {
	x86.TESTQ(r, r)
	x86.JZ(operand.LabelRef(label + "_end"))
	body()
	x86.Label(label + "_end")
}

// stride loads a count of floats as a count of bytes.
func stride(name string) reg.Register {
	r := integer(name)
	x86.SHLQ(operand.U8(2), r)
	return r
}

func boolean(name string) reg.Register {
	r := x86.GP64()
	x86.MOVBQZX(address(name), r)
	return r
}
