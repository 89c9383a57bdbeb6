package main

import (
	x86 "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// layers emits two kernels like gemmStrip, in single precision, that do a layer's
// element-wise work while the sums are still in registers.
func (g gen) layers() {
	g.fusedStrip("layerStrip", "bias *byte, relu bool", addBias)
	g.fusedStrip("gatedStrip", "gate *byte", closeGates)
}

func (g gen) fusedStrip(name, params string, finish finisher) {
	_, vectors := g.tile()
	g.function(name, "func("+stripParams+", "+params+")")
	s := g.newStrip(make([]reg.Register, vectors), finish)
	s.sweep(single, integer("m"))
}

// addBias adds one row to every row, and then rectifies if the kernel is told to.
func addBias(s strip, _ precision, label string, sums [][]vec) {
	for j, bias := range s.loadRow(integer("bias")) {
		for _, row := range sums {
			x86.VADDPS(bias, row[j], row[j])
		}
	}
	unlessZero(label+"_relu", boolean("relu"), func() {
		zero := s.zero()
		for _, row := range sums {
			for _, sum := range row {
				x86.VMAXPS(sum, zero, sum) // in this order, a NaN stays
			}
		}
	})
}

// closeGates zeroes each sum whose gate is zero. The gates are laid out as C is.
func closeGates(s strip, _ precision, _ string, sums [][]vec) {
	gate := integer("gate")
	x86.SUBQ(address("c"), gate)
	x86.ADDQ(s.c, gate)
	zero := s.zero()
	for _, row := range sums {
		for j, sum := range row {
			s.keepWhereUnequal(sum, zero, operand.Mem{Base: gate, Disp: s.bytes(j)})
		}
		x86.ADDQ(s.ldc, gate)
	}
}
