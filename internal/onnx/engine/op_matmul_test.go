package engine

import (
	"slices"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func TestMatMulTakesVectorsMatricesAndBroadcastBatches(t *testing.T) {
	property(t, func(t *trial) {
		batch, size := t.shape(0, 2), t.shape(3, 3)
		a := t.leaf(pick(t, slices.Concat(t.narrowed(batch), size[:2]), size[1:2])...)
		b := t.leaf(pick(t, slices.Concat(t.narrowed(batch), size[1:]), size[1:2])...)
		name, want := t.Node("MatMul", a.name, b.name), a.matmul(b.array)
		if t.coin() {
			c := t.leaf(t.narrowed(slices.Concat([]int{2}, want.shape))...)
			name, want = t.Node("Add", c.name, name), want.combine(c.array, binaryReference["Add"])
		}
		t.expect(name, want)
	})
}

func TestGemmScalesTransposesAndBroadcasts(t *testing.T) {
	property(t, func(t *trial) {
		size := t.shape(3, 3)
		alpha, beta := pick(t, 1, 0.5), pick(t, 1.0, -2, 0)
		attributes := attrs(onnx.FloatAttr("alpha", float32(alpha)), onnx.FloatAttr("beta", float32(beta)))
		matrix := func(flag string, rows, columns int) term {
			if t.coin() {
				return t.leaf(rows, columns)
			}
			attributes = append(attributes, onnx.IntAttr(flag, 1))
			x := t.leaf(columns, rows)
			return term{x.name, x.transpose(1, 0)}
		}
		a, b := matrix("transA", size[0], size[1]), matrix("transB", size[1], size[2])
		inputs := []string{a.name, b.name, ""}
		want := a.matmul(b.array).apply(func(x float64) float64 { return alpha * x })
		if t.coin() {
			c := t.leaf(t.narrowed(want.shape)...)
			inputs[2], want = c.name, want.combine(c.array, func(x, y float64) float64 { return x + beta*y })
		}
		t.expect(t.NodeWith("Gemm", inputs, attributes...), want)
	})
}
