package main

import (
	"fmt"

	x86 "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// gemm emits the kernels that compute a strip of C, from top to bottom. The
// strip of B stays in cache meanwhile, so nothing needs packing. gemmStrip is
// a whole tile wide; gemmEdgeN is N vectors wide, the last cut to tail lanes.
// Each serves both precisions, so strides are in bytes and lanes are of 32 bits.
func (g gen) gemm() {
	_, vectors := g.tile()
	g.strip("gemmStrip", vectors, false)
	for v := 1; v <= vectors; v++ {
		g.strip(fmt.Sprint("gemmEdge", v), v, true)
	}
}

// stripParams are those that every strip kernel begins with.
const stripParams = "m, k int, a *byte, aRow, aCol int, b *byte, ldb int, c *byte, ldc int"

// strip emits one kernel, with a sweep for each precision.
func (g gen) strip(name string, vectors int, edge bool) {
	params := stripParams + ", accumulate, double bool"
	if edge {
		params += ", tail int"
	}
	g.function(name, "func("+params+")")
	masks := make([]reg.Register, vectors)
	if edge {
		masks[vectors-1] = g.mask(integer("tail"))
	}
	s := g.newStrip(masks, accumulate)
	m := integer("m")
	unlessZero("double", boolean("double"), func() { s.sweep(double, m) })
	s.sweep(single, m)
}

func (g gen) newStrip(masks []reg.Register, finish finisher) strip {
	s := strip{gen: g, masks: masks, finish: finish}
	s.a = integer("a")
	s.aRow = integer("aRow")
	s.aCol = integer("aCol")
	s.ldb = integer("ldb")
	s.c = integer("c")
	s.ldc = integer("ldc")
	return s
}

// finisher changes a block's sums, by row and vector, just before they are stored.
type finisher func(s strip, p precision, label string, sums [][]vec)

// accumulate adds what C held, if the kernel is told to.
func accumulate(s strip, p precision, label string, sums [][]vec) {
	unlessZero(label+"_accumulate", boolean("accumulate"), func() {
		c := clone(s.c)
		for i := range sums {
			for j, old := range s.loadRow(c) {
				p.add(old, sums[i][j], sums[i][j])
			}
			x86.ADDQ(s.ldc, c)
		}
	})
}

// precision is the instructions that depend on the size of an element.
type precision struct {
	name             string
	broadcast        func(...operand.Op)
	multiplyAdd, add func(...operand.Op)
}

var (
	single = precision{name: "single", broadcast: x86.VBROADCASTSS, multiplyAdd: x86.VFMADD231PS, add: x86.VADDPS}
	double = precision{name: "double", broadcast: x86.VBROADCASTSD, multiplyAdd: x86.VFMADD231PD, add: x86.VADDPD}
)

// sweep computes m rows, in the tallest blocks that fit, and ends the kernel.
func (s strip) sweep(p precision, m reg.Register) {
	tallest, widest := s.tile()
	if len(s.masks) < widest {
		tallest = chains // a narrow strip has registers to spare for more rows
	}
	for height := tallest; height > 0; height-- {
		label := fmt.Sprint(p.name, height)
		consume(label, m, height, func() { s.block(p, label, height) })
	}
	leave()
}

// strip is the registers that last from one block of C to the next.
type strip struct {
	gen
	a, c                 reg.Register
	aRow, aCol, ldb, ldc reg.Register   // in bytes
	masks                []reg.Register // one per vector; nil for a whole one
	finish               finisher
}

// block computes the next height rows, and moves a and c past them.
func (s strip) block(p precision, label string, height int) {
	sums := make([][]vec, height)
	for i := range sums {
		for range s.masks {
			sums[i] = append(sums[i], s.zero())
		}
	}

	a := newRows(clone(s.a), s.aRow, height)
	b := integer("b")
	k := integer("k")
	x86.Label(label + "_k")
	bRow := s.loadRow(b)
	for i := range sums {
		x := s.vec()
		p.broadcast(a.at(i), x)
		for j, sum := range sums[i] {
			p.multiplyAdd(bRow[j], x, sum)
		}
	}
	a.advance(s.aCol)
	x86.ADDQ(s.ldb, b)
	x86.DECQ(k)
	x86.JNZ(operand.LabelRef(label + "_k"))

	s.finish(s, p, label, sums)
	for i := range sums {
		for j, sum := range sums[i] {
			s.store(sum, s.masks[j], operand.Mem{Base: s.c, Disp: s.bytes(j)})
		}
		x86.ADDQ(s.ldc, s.c)
		x86.ADDQ(s.aRow, s.a)
	}
}

func (s strip) loadRow(pointer reg.Register) (row []vec) {
	for j, mask := range s.masks {
		row = append(row, s.load(operand.Mem{Base: pointer, Disp: s.bytes(j)}, mask))
	}
	return row
}

// rows addresses consecutive rows of a matrix with one pointer for every
// three, since an address can add a stride once or twice.
type rows struct {
	pointers []reg.Register
	stride   reg.Register
}

func newRows(first, stride reg.Register, n int) rows {
	r := rows{pointers: []reg.Register{first}, stride: stride}
	for i := 3; i < n; i += 3 {
		next := x86.GP64()
		x86.LEAQ(r.at(i-1), next)
		x86.ADDQ(stride, next)
		r.pointers = append(r.pointers, next)
	}
	return r
}

func (r rows) at(i int) operand.Mem {
	if i%3 == 0 {
		return operand.Mem{Base: r.pointers[i/3]}
	}
	return operand.Mem{Base: r.pointers[i/3], Index: r.stride, Scale: uint8(i % 3)}
}

func (r rows) advance(bytes operand.Op) {
	for _, pointer := range r.pointers {
		x86.ADDQ(bytes, pointer)
	}
}
