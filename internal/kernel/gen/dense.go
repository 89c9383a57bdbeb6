package main

import (
	"fmt"

	x86 "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// chains is how many independent sums keep two four-cycle FMA units busy.
const chains = 8

// panels emits panelN for each width of a panel of kernel.Dense. It sets all
// N values of dst to the panel's first row plus x times the other rows.
func (g gen) panels() {
	for width := 16; width <= 64; width += 16 {
		g.function(fmt.Sprint("panel", width), "func(dst, x, panel []float32)")
		x, k, weights := base("x"), length("x"), base("panel")
		vectors := width / g.lanes()

		// A narrow panel works on several rows at once, each with its own sums.
		sums := make([][]vec, max(1, chains/vectors))
		for j := range vectors {
			sums[0] = append(sums[0], g.load(operand.Mem{Base: weights, Disp: g.bytes(j)}, nil))
			for i := 1; i < len(sums); i++ {
				sums[i] = append(sums[i], g.zero())
			}
		}
		advance(weights, 4*width)
		addRows := func(label string, n int) {
			consume(label, k, n, func() {
				for i := range n {
					factor := g.vec()
					x86.VBROADCASTSS(operand.Mem{Base: x, Disp: 4 * i}, factor)
					for j, sum := range sums[i] {
						x86.VFMADD231PS(operand.Mem{Base: weights, Disp: g.bytes(i*vectors + j)}, factor, sum)
					}
				}
				advance(x, 4*n)
				advance(weights, 4*width*n)
			})
		}
		addRows("rows", len(sums))
		if len(sums) > 1 {
			addRows("row", 1)
		}

		dst := base("dst")
		for j, total := range sums[0] {
			for _, part := range sums[1:] {
				x86.VADDPS(part[j], total, total)
			}
			g.store(total, nil, operand.Mem{Base: dst, Disp: g.bytes(j)})
		}
		leave()
	}
}

func (g gen) dot() {
	g.function("dot", "func(a, b []float32) float32")
	a, b, n := base("a"), base("b"), length("a")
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
	total := g.sum(sums[0])
	x86.VZEROUPPER()
	x86.Store(total, x86.ReturnIndex(0))
	x86.RET()
}
