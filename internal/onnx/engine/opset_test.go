package engine

import (
	"fmt"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// halfRange counts from 2048, past which float16 holds only even numbers.
func halfRange(opset int, attributes ...onnx.Attribute) *onnx.Model {
	half := func(x float32) onnx.Tensor { return onnx.Tensor{Type: onnx.Float16, Floats: []float32{x}} }
	return single(opset, "Range", 1, attributes, half(2048), half(2052), half(1))
}

func castTo(opset int, to onnx.Type, more ...onnx.Attribute) *onnx.Model {
	x := onnx.Tensor{Type: onnx.Float, Shape: []int{1}, Floats: []float32{2.5}}
	return single(opset, "Cast", 1, append(more, onnx.IntAttr("to", int64(to))), x)
}

func roundMode(mode string) onnx.Attribute {
	return onnx.Attribute{Name: "round_mode", Kind: onnx.KindString, String: mode}
}

func TestOperatorsFollowTheLaterOpsets(t *testing.T) {
	row := onnx.Tensor{Type: onnx.Float, Shape: []int{1, 1, 4}, Floats: []float32{1, 2, 3, 4}}
	padded := attrs(onnx.IntsAttr("kernel_shape", 2), onnx.IntsAttr("strides", 2), onnx.IntsAttr("pads", 0, 2), onnx.IntAttr("ceil_mode", 1))
	for want, m := range map[string]*onnx.Model{
		"[2 4]":                 single(22, "MaxPool", 1, padded, row),
		"[1.5 3.5]":             single(22, "AveragePool", 1, padded, row),
		"[-1 -2 -3 -4]":         single(23, "Neg", 1, nil, row),
		"[2.5]":                 castTo(24, onnx.Float16, roundMode("down")),
		"[2048 2048 2050 2052]": halfRange(27, onnx.IntAttr("stash_type", int64(onnx.Float))),
	} {
		p := mustCompile(t, m, Options{})
		mustRun(t, p)
		if got := fmt.Sprint(p.Output("out0").Floats); got != want {
			t.Errorf("%s in opset %d gives %s, want %s", m.Graph.Nodes[0].Op, m.Opset(), got, want)
		}
	}
}

func TestWhatTheLaterOpsetsAddIsRefusedByName(t *testing.T) {
	for cause, m := range map[string]*onnx.Model{
		"opset 28 is not supported":                 single(28, "Neg", 1, nil, floatInput(1)),
		"unsupported operators: Attention":          single(23, "Attention", 1, nil, floatInput(1)),
		"bfloat16 is not supported":                 single(22, "Elu", 1, nil, onnx.Tensor{Type: 16, Shape: []int{1}}),
		"float4e2m1 is not supported":               castTo(23, 23),
		"float8e8m0 is not supported":               castTo(24, 24, roundMode("up")),
		"int2 is not supported":                     castTo(25, 26),
		`"round_mode" is not supported in opset 23`: castTo(23, onnx.Float16, roundMode("up")),
		`"stash_type" is float16`:                   halfRange(27, onnx.IntAttr("stash_type", int64(onnx.Float16))),
	} {
		_, err := Compile(m, Options{})
		rig.Refused(t, err, cause)
	}
}
