package main

import (
	x86 "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// avx2 is AVX2 with FMA: sixteen registers of eight lanes.
type avx2 struct {
	// masks is eight set lanes and then eight clear ones. A window into it
	// is a mask.
	masks operand.Mem
}

func newAVX2() avx2 {
	masks := x86.GLOBL("masksAVX2", x86.RODATA|x86.NOPTR)
	for i := range 4 {
		x86.DATA(8*i, operand.U64(1<<64-1))
	}
	for i := range 4 {
		x86.DATA(8*i+32, operand.U64(0))
	}
	return avx2{masks}
}

func (avx2) suffix() string { return "AVX2" }
func (avx2) lanes() int     { return 8 }
func (avx2) vec() vec       { return x86.YMM() }

// Twelve sums, two vectors of B, one of A and a mask fill the registers.
func (avx2) tile() (rows, vectors int) { return 6, 2 }

func (s avx2) mask(n reg.Register) reg.Register {
	table := x86.GP64()
	back := clone(n)
	mask := x86.YMM()
	x86.NEGQ(back)
	x86.LEAQ(s.masks, table)
	x86.VMOVUPS(operand.Mem{Base: table, Index: back, Scale: 4, Disp: 32}, mask)
	return mask
}

func (avx2) loadMasked(from operand.Mem, mask reg.Register, to vec) {
	x86.VMASKMOVPS(from, mask, to)
}

func (avx2) storeMasked(from vec, mask reg.Register, to operand.Mem) {
	x86.VMASKMOVPS(from, mask, to)
}

// roundUp is the immediate operand that makes a rounding instruction round towards +Inf.
const roundUp = operand.U8(2)

func (avx2) ceil(v vec) { x86.VROUNDPS(roundUp, v, v) }

// unequal is the immediate operand of a comparison that also holds for NaN.
const unequal = operand.U8(4)

func (avx2) keepWhereUnequal(v, a vec, b operand.Mem) {
	mask := x86.YMM()
	x86.VCMPPS(unequal, b, a, mask)
	x86.VANDPS(mask, v, v)
}

func (avx2) sum(v vec) reg.Register {
	low := v.AsX()
	high := x86.XMM()
	x86.VEXTRACTF128(operand.U8(1), v, high)
	x86.VADDPS(high, low, low)
	x86.VMOVHLPS(low, low, high)
	x86.VADDPS(high, low, low)
	x86.VMOVSHDUP(low, high)
	x86.VADDSS(high, low, low)
	return low
}

// transposeAVX2 turns eight rows of src into eight columns of dst, in whole
// blocks of four columns. Shuffles are particular to a width, so wider sets
// share this kernel.
func transposeAVX2() {
	x86.TEXT("transposeAVX2", x86.NOSPLIT, "func(dst []float32, ldd int, src []float32, lds, cols int)")
	x86.Pragma("noescape")
	dst := base("dst")
	ldd := stride("ldd")
	src := base("src")
	lds := stride("lds")
	cols := integer("cols")
	rows := newRows(src, lds, 8)
	consume("block", cols, 4, func() {
		// Rows i and i+4 share a register, so one 4×4 transpose serves both halves.
		var in [4]vec
		for i := range in {
			in[i] = x86.YMM()
			x86.VMOVUPS(rows.at(i), in[i].AsX())
			x86.VINSERTF128(operand.U8(1), rows.at(i+4), in[i], in[i])
		}
		for _, interleave := range []func(b, a, to operand.Op){
			func(b, a, to operand.Op) { x86.VUNPCKLPS(b, a, to) },
			func(b, a, to operand.Op) { x86.VUNPCKHPS(b, a, to) },
		} {
			top := x86.YMM()
			bottom := x86.YMM()
			column := x86.YMM()
			interleave(in[1], in[0], top)
			interleave(in[3], in[2], bottom)
			for _, pairs := range []operand.U8{0x44, 0xee} {
				x86.VSHUFPS(pairs, bottom, top, column)
				x86.VMOVUPS(column, operand.Mem{Base: dst})
				x86.ADDQ(ldd, dst)
			}
		}
		rows.advance(operand.U8(16))
	})
	leave()
}
