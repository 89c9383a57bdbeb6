package main

import (
	"fmt"

	x86 "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// chains is how many independent sums keep two four-cycle FMA units busy.
const chains = 8

// panels emits panelWxR for each width W of a panel of kernel.Dense, and for as
// many rows R of input as fit in registers.
func (g gen) panels() {
	height, vectors := g.tile()
	for rows := 1; rows*chains <= height*vectors; rows++ {
		for width := 16; width <= 64; width += 16 {
			g.panel(width, rows)
		}
	}
}

// panel sets each row of dst to the panel's first row plus a row of x times the
// other k. Of the last vector it stores tail lanes. The order of additions is
// the same for any number of rows.
func (g gen) panel(width, height int) {
	name := fmt.Sprintf("panel%dx%d", width, height)
	g.function(name, "func(dst *float32, ldd int, x *float32, k int, panel *float32, tail int)")
	x := newRows(integer("x"), stride("k"), height)
	k := integer("k")
	weights := integer("panel")
	vectors := width / g.lanes()

	// A narrow panel takes several rows of weights at once, each with its own sums.
	depth := max(1, chains/vectors)
	sums := make([][]vec, height)
	for r := range sums {
		for j := range vectors {
			sums[r] = append(sums[r], g.load(operand.Mem{Base: weights, Disp: g.bytes(j)}, nil))
		}
		for range (depth - 1) * vectors {
			sums[r] = append(sums[r], g.zero())
		}
	}
	advance(weights, 4*width)
	addRows := func(label string, n int) {
		consume(label, k, n, func() {
			for i := range n {
				factors := make([]vec, height)
				for r := range factors {
					factors[r] = g.vec()
					x86.VBROADCASTSS(x.at(r).Offset(4*i), factors[r])
				}
				for j := i * vectors; j < (i+1)*vectors; j++ {
					w := g.load(operand.Mem{Base: weights, Disp: g.bytes(j)}, nil)
					for r, factor := range factors {
						x86.VFMADD231PS(w, factor, sums[r][j])
					}
				}
			}
			x.advance(operand.U32(4 * n))
			advance(weights, 4*width*n)
		})
	}
	addRows("rows", depth)
	if depth > 1 {
		addRows("row", 1)
	}

	// The separate sums are added in halves, down to one set for each row.
	for r, row := range sums {
		for half := len(row) / 2; half >= vectors; half /= 2 {
			for j := range half {
				x86.VADDPS(row[half+j], row[j], row[j])
			}
		}
		sums[r] = row[:vectors]
	}
	g.storePanel(sums)
}

// storePanel avoids a mask where it can: the next layer waits longer to read
// what a masked store wrote.
func (g gen) storePanel(sums [][]vec) {
	dst := newRows(integer("dst"), stride("ldd"), len(sums))
	tail := integer("tail")
	last := len(sums[0]) - 1
	store := func(j int, mask reg.Register) {
		for r, row := range sums {
			g.store(row[j], mask, dst.at(r).Offset(g.bytes(j)))
		}
	}
	for j := range last {
		store(j, nil)
	}
	x86.CMPQ(tail, operand.U32(g.lanes()))
	x86.JLT(operand.LabelRef("masked"))
	store(last, nil)
	leave()
	x86.Label("masked")
	store(last, g.mask(tail))
	leave()
}

// dot emits the product of two vectors, and dots, which is that of each row of a matrix with one vector.
func (g gen) dot() {
	g.function("dot", "func(a, b []float32) float32")
	total := g.dotProduct(base("a"), base("b"), length("a"))
	x86.VZEROUPPER()
	x86.Store(total, x86.ReturnIndex(0))
	x86.RET()

	g.function("dots", "func(m, k int, a *float32, aRow int, b, c *float32, ldc int, accumulate bool)")
	a, aRow := integer("a"), stride("aRow")
	c, ldc := integer("c"), stride("ldc")
	consume("row", integer("m"), 1, func() {
		total := g.dotProduct(clone(a), integer("b"), integer("k"))
		unlessZero("accumulate", boolean("accumulate"), func() { x86.VADDSS(operand.Mem{Base: c}, total, total) })
		x86.VMOVSS(total, operand.Mem{Base: c})
		x86.ADDQ(aRow, a)
		x86.ADDQ(ldc, c)
	})
	leave()
}

// dotProduct keeps four independent sums while the vectors are long enough. It destroys its arguments.
func (g gen) dotProduct(a, b, n reg.Register) reg.Register {
	sums := []vec{g.zero(), g.zero(), g.zero(), g.zero()}
	step := func(sums []vec, mask reg.Register) {
		for j, sum := range sums {
			x86.VFMADD231PS(
				g.load(operand.Mem{Base: a, Disp: g.bytes(j)}, mask),
				g.load(operand.Mem{Base: b, Disp: g.bytes(j)}, mask), sum)
		}
		advance(a, g.bytes(len(sums)))
		advance(b, g.bytes(len(sums)))
	}
	consume("vectors", n, len(sums)*g.lanes(), func() { step(sums, nil) })
	consume("vector", n, g.lanes(), func() { step(sums[:1], nil) })
	unlessZero("tail", n, func() { step(sums[1:2], g.mask(n)) })
	x86.VADDPS(sums[1], sums[0], sums[0])
	x86.VADDPS(sums[3], sums[2], sums[2])
	x86.VADDPS(sums[2], sums[0], sums[0])
	return g.sum(sums[0])
}
