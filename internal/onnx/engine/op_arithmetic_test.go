package engine

import (
	"errors"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func TestArithmeticBroadcastsEveryOperand(t *testing.T) {
	property(t, func(t *trial) {
		op, shape, count := pick(t, slices.Sorted(maps.Keys(binaryReference))...), t.shape(0, 4), 2
		if op == "Min" || op == "Max" {
			count = t.number(1, 4)
		}
		first := t.leaf(t.narrowed(shape)...)
		names, want := []string{first.name}, first.array
		for range count - 1 {
			next := t.leaf(t.narrowed(shape)...)
			names, want = append(names, next.name), want.combine(next.array, binaryReference[op])
		}
		t.expect(t.Node(op, names...), want)
	})
}

func TestUnaryOperatorsMatchTheirDefinitionsAndKeepNaN(t *testing.T) {
	x := array{[]int{11}, []float64{math.NaN(), -200, -20, -1, -1e-3, 0, 1e-3, 0.5, 3, 20, 80}}
	for op, f := range unaryReference {
		t.Run(op, func(t *testing.T) {
			p := mustCompile(t, single(13, op, 1, nil, floatInput(11)), Options{})
			copy(p.Inputs()[0].Floats, x.floats())
			mustRun(t, p)
			compare(t, p.Outputs()[0], x.apply(f))
		})
	}
}

func TestSoftplusOfALargeNumberIsThatNumber(t *testing.T) {
	p := mustCompile(t, single(13, "Softplus", 1, nil, floatInput()), Options{})
	p.Inputs()[0].Floats[0] = 1e6
	mustRun(t, p)
	compare(t, p.Outputs()[0], array{data: []float64{1e6}})
}

func TestNaNOnEitherSideOfArithmeticGivesNaN(t *testing.T) {
	nan := math.NaN()
	for op := range binaryReference {
		t.Run(op, func(t *testing.T) {
			p := mustCompile(t, single(13, op, 1, nil, floatInput(2), floatInput(2)), Options{})
			p.Inputs()[0].Floats[0], p.Inputs()[1].Floats[1] = float32(nan), float32(nan)
			mustRun(t, p)
			compare(t, p.Outputs()[0], array{[]int{2}, []float64{nan, nan}})
		})
	}
}

func TestIntegerArithmeticTruncatesAndWrapsAtItsWidth(t *testing.T) {
	x, two := onnx.Tensor{Type: onnx.Int8, Shape: []int{2}}, onnx.Tensor{Type: onnx.Int8, Ints: []int64{2}}
	for op, want := range map[string][]int64{
		"Add": {-5, -127}, "Sub": {-9, 125}, "Mul": {-14, -2}, "Div": {-3, 63},
		"Min": {-7, 2}, "Max": {2, 127}, "Neg": {7, -127}, "Relu": {0, 127},
	} {
		operands := []onnx.Tensor{x, two}[:min(2, operators[op].maxInputs)]
		p := mustCompile(t, single(14, op, 1, nil, operands...), Options{})
		copy(p.Inputs()[0].Ints, []int64{-7, 127})
		mustRun(t, p)
		if got := p.Outputs()[0].Ints; !slices.Equal(got, want) {
			t.Errorf("%s gives %v, want %v", op, got, want)
		}
	}
}

func TestIntegerDivisionByZeroFailsOnlyThatRun(t *testing.T) {
	p := mustCompile(t, single(13, "Div", 1, nil, intList(6), onnx.Tensor{Type: onnx.Int64}), Options{})
	if err := p.Run(); !errors.Is(err, errDivideByZero) {
		t.Fatalf("got %v", err)
	}
	p.Inputs()[0].Ints[0] = 3
	mustRun(t, p)
	if got := p.Outputs()[0].Ints[0]; got != 2 {
		t.Errorf("6/3 gives %d", got)
	}
}
