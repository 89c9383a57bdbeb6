package jacobian

import (
	"fmt"
	"hash"
	"hash/fnv"

	"github.com/chewxy/hm"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
)

// linear is a gorgonia op that maps each row linearly. It carries the products
// with weights, which kernel does several times as fast as gorgonia's BLAS, and
// every change of layout.
type linear struct {
	cols      int
	apply     func(dst, src []float32) // dst starts as zeros
	transpose *linear
}

func newLinear(in, out int, forward, backward func(dst, src []float32)) *linear {
	op := &linear{cols: out, apply: forward}
	op.transpose = &linear{cols: in, apply: backward, transpose: op}
	return op
}

// product multiplies by weights, which are in×out, or out×in if transposed.
func product(weights []float32, in, out int, transposed bool) *linear {
	if transposed {
		return product(weights, out, in, false).transpose
	}
	flipped := make([]float32, in*out)
	kernel.Transpose(flipped, weights, in, out)
	forward := func(dst, src []float32) { kernel.Gemm(blockRows, out, in, src, in, 1, weights, out, dst, out, false) }
	backward := func(dst, src []float32) { kernel.Gemm(blockRows, in, out, src, out, 1, flipped, in, dst, in, false) }
	return newLinear(in, out, forward, backward)
}

// selection gives column index[k], of in columns, as column k.
func selection(index []int, in int) *linear {
	out := len(index)
	forward := func(dst, src []float32) {
		for row := range blockRows {
			for k, j := range index {
				dst[row*out+k] = src[row*in+j]
			}
		}
	}
	backward := func(dst, src []float32) {
		for row := range blockRows {
			for k, j := range index {
				dst[row*in+j] += src[row*out+k]
			}
		}
	}
	return newLinear(in, out, forward, backward)
}

func (op *linear) on(x *gorgonia.Node) *gorgonia.Node { return must(gorgonia.ApplyOp(op, x)) }

// The methods from here on make linear a gorgonia.SDOp.

func (op *linear) Do(args ...gorgonia.Value) (gorgonia.Value, error) {
	dst := make([]float32, blockRows*op.cols)
	op.apply(dst, floats(args[0]))
	return dense(dst), nil
}

func (op *linear) SymDiff(_ gorgonia.Nodes, _, grad *gorgonia.Node) (gorgonia.Nodes, error) {
	return gorgonia.Nodes{op.transpose.on(grad)}, nil
}

func (op *linear) InferShape(...gorgonia.DimSizer) (tensor.Shape, error) {
	return tensor.Shape{blockRows, op.cols}, nil
}

func (op *linear) Hashcode() uint32 {
	h := fnv.New32a()
	op.WriteHash(h)
	return h.Sum32()
}

func (op *linear) WriteHash(h hash.Hash) { _, _ = h.Write([]byte(op.String())) }
func (op *linear) String() string        { return fmt.Sprintf("linear%p", op) }
func (*linear) Type() hm.Type            { return hm.NewFnType(hm.TypeVariable('a'), hm.TypeVariable('a')) }
func (*linear) Arity() int               { return 1 }
func (*linear) DiffWRT(int) []bool       { return []bool{true} }
func (*linear) ReturnsPtr() bool         { return false }
func (*linear) CallsExtern() bool        { return false }
func (*linear) OverwritesInput() int     { return -1 }
