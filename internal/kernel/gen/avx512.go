package main

import (
	x86 "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// avx512 is AVX-512 F and DQ, with BMI2: thirty-two registers of sixteen lanes.
type avx512 struct{}

func (avx512) suffix() string { return "AVX512" }
func (avx512) lanes() int     { return 16 }
func (avx512) vec() vec       { return x86.ZMM() }

func (avx512) tile() (rows, vectors int) { return 6, 4 }

func (avx512) mask(n reg.Register) reg.Register {
	bits := x86.GP64()
	mask := x86.K()
	x86.MOVQ(operand.I32(-1), bits)
	x86.BZHIQ(n, bits, bits)
	x86.KMOVW(bits.As32(), mask)
	return mask
}

func (avx512) loadMasked(from operand.Mem, mask reg.Register, to vec) {
	x86.VMOVUPS_Z(from, mask, to)
}

func (avx512) storeMasked(from vec, mask reg.Register, to operand.Mem) {
	x86.VMOVUPS(from, mask, to)
}

func (avx512) ceil(v vec) { x86.VRNDSCALEPS(roundUp, v, v) }

func (avx512) keepWhereUnequal(v, a vec, b operand.Mem) {
	mask := x86.K()
	x86.VCMPPS(unequal, b, a, mask)
	x86.VMOVUPS_Z(v, mask, v)
}

func (avx512) sum(v vec) reg.Register {
	high := x86.YMM()
	x86.VEXTRACTF64X4(operand.U8(1), v, high)
	x86.VADDPS(v.AsY(), high, high)
	return avx2{}.sum(high)
}
