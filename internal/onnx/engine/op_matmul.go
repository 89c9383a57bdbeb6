package engine

import (
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
)

func init() {
	register("MatMul", operator{minInputs: 2, maxInputs: 2, plan: planMatMul})
	register("Gemm", operator{minInputs: 2, maxInputs: 3, plan: planGemm})
}

// planMatMul follows NumPy: a vector is a row on the left and a column on the
// right, whose added axis the result lacks, and leading axes broadcast.
func planMatMul(n *node) step {
	typ := n.requireFloats()
	a := n.in[0]
	b := n.in[1]
	n.require(a.rank() > 0 && b.rank() > 0, "cannot multiply %v by %v", a, b)
	var kept []int // the result's axes after the batch
	if a.rank() == 1 {
		a = n.view(a, []int{1, a.size})
	} else {
		kept = append(kept, a.shape[a.rank()-2])
	}
	if b.rank() == 1 {
		b = n.view(b, []int{b.size, 1})
	} else {
		kept = append(kept, b.shape[b.rank()-1])
	}
	aBatch := a.shape[:a.rank()-2]
	aMatrix := a.shape[a.rank()-2:]
	bBatch := b.shape[:b.rank()-2]
	bMatrix := b.shape[b.rank()-2:]
	n.require(aMatrix[1] == bMatrix[0], "cannot multiply %v by %v", n.in[0], n.in[1])
	batch := n.broadcastShape(aBatch, bBatch)
	out := n.output(typ, slices.Concat(batch, kept))
	rows := aMatrix[0]
	k := bMatrix[0]
	width := bMatrix[1]
	n.planner.spendWork(int64(out.size) * int64(k))

	if b.constant && b.size > 0 && product(bBatch) == 1 {
		return n.planDense(a, n.view(b, bMatrix), out, nil)
	}
	a = n.expand(a, slices.Concat(batch, aMatrix))
	b = n.expand(b, slices.Concat(batch, bMatrix))
	count := product(batch)
	return func() error {
		for i := range count {
			multiply(out.floats[i*rows*width:], a.floats[i*rows*k:], b.floats[i*k*width:], rows, k, width)
		}
		return nil
	}
}

// planGemm computes alpha·A·B + beta·C.
func planGemm(n *node) step {
	typ := n.requireFloats()
	a := n.in[0]
	b := n.in[1]
	c := n.optional(2)
	n.require(a.rank() == 2 && b.rank() == 2, "takes matrices, not %v and %v", a, b)
	if n.flagAttr("transA", false) {
		a = n.permute(a, 1, 0)
	}
	if n.flagAttr("transB", false) {
		b = n.permute(b, 1, 0)
	}
	n.require(a.shape[1] == b.shape[0], "cannot multiply %v by %v", a, b)
	rows := a.shape[0]
	k := b.shape[0]
	width := b.shape[1]
	out := n.output(typ, []int{rows, width})
	n.planner.spendWork(int64(out.size) * int64(k))
	alpha := n.floatAttr("alpha", 1)
	beta := n.floatAttr("beta", 1)
	if c != nil {
		n.require(slices.Equal(n.broadcastShape(c.shape, out.shape), out.shape), "cannot add %v to %v", c, out)
	}
	if beta == 0 {
		c = nil // as in BLAS, whatever it holds
	}

	if b.constant && b.size > 0 && alpha == 1 {
		bias := rowBias(c, width)
		if c == nil || (bias != nil && beta == 1) {
			return n.planDense(a, b, out, bias)
		}
	}
	if c != nil {
		c = n.expand(c, out.shape)
	}
	return func() error {
		multiply(out.floats, a.floats, b.floats, rows, k, width)
		if alpha != 1 {
			for i := range out.floats {
				out.floats[i] *= alpha
			}
		}
		if c != nil {
			kernel.Axpy(out.floats, beta, c.floats)
		}
		return nil
	}
}

// multiply sets the rows×width matrix dst to a·b, which are rows×k and k×width.
func multiply(dst, a, b []float32, rows, k, width int) {
	if k == 0 {
		clear(dst[:rows*width])
		return
	}
	kernel.Gemm(rows, width, k, a, k, 1, b, width, dst, width, false)
}
