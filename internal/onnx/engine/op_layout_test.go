package engine

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func TestTransposeReordersAxesAndByDefaultReversesThem(t *testing.T) {
	property(t, func(t *trial) {
		x := t.leaf(t.shape(0, 4)...)
		order := []int{3, 2, 1, 0}[4-len(x.shape):]
		t.expect(t.Node("Transpose", x.name), x.transpose(order...))
		order = rapid.Permutation(order).Draw(t.T, "order")
		perm := onnx.IntsAttr("perm")
		for _, axis := range order {
			perm.Ints = append(perm.Ints, int64(axis))
		}
		t.expect(t.NodeWith("Transpose", []string{x.name}, perm), x.transpose(order...))
	})
}

func TestConcatJoinsOnAnyAxis(t *testing.T) {
	property(t, func(t *trial) {
		shape := t.shape(1, 3)
		axis, total := t.number(0, len(shape)-1), 0
		var parts []term
		var names []string
		for range t.number(1, 3) {
			shape[axis] = t.number(0, 3)
			x := t.leaf(slices.Clone(shape)...)
			parts, names, total = append(parts, x), append(names, x.name), total+shape[axis]
		}
		shape[axis] = total
		want := tabulate(shape, func(index []int) float64 {
			rest := parts
			for ; index[axis] >= rest[0].shape[axis]; rest = rest[1:] {
				index[axis] -= rest[0].shape[axis]
			}
			return rest[0].at(index...)
		})
		t.expect(t.NodeWith("Concat", names, onnx.IntAttr("axis", int64(pick(t, axis, axis-len(shape))))), want)
	})
}

func TestReshapeAndSplitFollowTheirOpsets(t *testing.T) {
	x, last := floatInput(2, 3), onnx.IntAttr("axis", -1)
	for _, c := range []struct {
		model *onnx.Model
		want  string // each output's shape and values, for an input of 1 to 6
	}{
		{single(9, "Reshape", 1, nil, x, intList(-1, 2)), "[3 2][1 2 3 4 5 6]"},
		{single(13, "Reshape", 1, nil, x, intList(0, 1, -1)), "[2 1 3][1 2 3 4 5 6]"},
		{single(14, "Reshape", 1, attrs(onnx.IntAttr("allowzero", 1)), floatInput(0, 3), intList(3, 0)), "[3 0][]"},
		{single(9, "Split", 2, nil, x), "[1 3][1 2 3][1 3][4 5 6]"},
		{single(11, "Split", 2, attrs(last, onnx.IntsAttr("split", 1, 2)), x), "[2 1][1 4][2 2][2 3 5 6]"},
		{single(13, "Split", 2, attrs(last), x, intList(0, 3)), "[2 0][][2 3][1 2 3 4 5 6]"},
		{single(18, "Split", 2, attrs(last, onnx.IntAttr("num_outputs", 2)), x), "[2 2][1 2 4 5][2 1][3 6]"},
	} {
		p := mustCompile(t, c.model, Options{})
		copy(p.Inputs()[0].Floats, []float32{1, 2, 3, 4, 5, 6})
		mustRun(t, p)
		got := ""
		for _, v := range p.Outputs() {
			got += fmt.Sprintf("%v%v", v.Shape, v.Floats)
		}
		if got != c.want {
			t.Errorf("%s in opset %d gives %s, want %s", c.model.Graph.Nodes[0].Op, c.model.Opset(), got, c.want)
		}
	}
}

func TestAShapeComputedFromConstantsIsKnownAtLoad(t *testing.T) {
	b := onnx.NewBuilder("folded")
	shape := b.NodeWith("Concat", []string{b.Node("Neg", b.Ints(1)), b.Ints(2)}, onnx.IntAttr("axis", 0))
	b.Output("y", b.Node("Reshape", b.Input("x", 6), shape), 3, 2)
	if got := mustCompile(t, b.Model(), Options{}).Output("y").Shape; !slices.Equal(got, []int{3, 2}) {
		t.Errorf("got shape %v", got)
	}
}
