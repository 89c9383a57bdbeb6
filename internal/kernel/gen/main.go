// Command gen writes the amd64 assembly of package kernel. Run it with
// `make generate`.
//
// Each kernel is written once against the isa interface, which holds all that
// differs between vector widths.
package main

import (
	x86 "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

type vec = reg.VecVirtual

// isa is one vector instruction set.
type isa interface {
	// suffix ends the name of each kernel.
	suffix() string
	lanes() int
	vec() vec
	// tile is the largest block of C that fits in registers.
	tile() (rows, vectors int)
	// mask selects the first n lanes, for n from 0 to lanes.
	mask(n reg.Register) reg.Register
	// loadMasked zeroes the lanes that are not selected. Neither it nor
	// storeMasked touches their memory.
	loadMasked(from operand.Mem, mask reg.Register, to vec)
	storeMasked(from vec, mask reg.Register, to operand.Mem)
	ceil(v vec)
	// keepWhereUnequal zeroes the lanes of v in which a equals b.
	keepWhereUnequal(v, a vec, b operand.Mem)
	// sum adds up the lanes of v, which it destroys.
	sum(v vec) reg.Register
}

// gen emits kernels for one instruction set.
type gen struct {
	isa
	constants map[uint32]operand.Mem
}

func main() {
	for _, set := range []isa{newAVX2(), avx512{}} {
		g := gen{isa: set, constants: map[uint32]operand.Mem{}}
		g.gemm()
		g.layers()
		g.panels()
		g.activations()
		g.arithmetic()
		g.adam()
		g.dot()
	}
	transposeAVX2()
	x86.Generate()
}
