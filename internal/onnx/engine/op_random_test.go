package engine

import (
	"math"
	"slices"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func TestDrawsFollowTheirDistributionAndTheSeed(t *testing.T) {
	const count = 20000
	x := onnx.Tensor{Type: onnx.Float, Shape: []int{count}, Floats: slices.Repeat([]float32{0.25}, count)}
	logits := onnx.Tensor{Type: onnx.Float, Shape: []int{1, 3}, Floats: []float32{5, float32(math.Inf(-1)), 5}}
	for _, c := range []struct {
		model          *onnx.Model
		mean, variance float64
	}{
		{single(15, "RandomNormal", 1, attrs(onnx.IntsAttr("shape", count), onnx.FloatAttr("mean", 2))), 2, 1},
		{single(15, "RandomNormalLike", 1, attrs(onnx.FloatAttr("scale", 0.5), onnx.FloatAttr("seed", 3)), x), 0, 0.25},
		{single(15, "RandomUniform", 1, attrs(onnx.IntsAttr("shape", count))), 0.5, 1.0 / 12},
		{single(15, "RandomUniformLike", 1, attrs(onnx.FloatAttr("low", -1)), x), 0, 1.0 / 3},
		{single(15, "Bernoulli", 1, nil, x), 0.25, 0.1875},
		{single(15, "Multinomial", 1, attrs(onnx.IntAttr("sample_size", count)), logits), 1, 1},
	} {
		draw := func(seed uint64, runs int) (values []float64) {
			p := mustCompile(t, c.model, Options{Seed: seed})
			for range runs {
				mustRun(t, p)
			}
			for _, v := range p.Outputs()[0].Floats {
				values = append(values, float64(v))
			}
			for _, v := range p.Outputs()[0].Ints {
				values = append(values, float64(v))
			}
			return values
		}
		op, values := c.model.Graph.Nodes[0].Op, draw(1, 1)
		var mean, variance float64
		for _, v := range values {
			mean, variance = mean+v/count, variance+(v-c.mean)*(v-c.mean)/count
		}
		if math.Abs(mean-c.mean) > 0.04 || math.Abs(variance/c.variance-1) > 0.06 {
			t.Errorf("%s: mean %v and variance %v", op, mean, variance)
		}
		if !slices.Equal(values, draw(1, 1)) || slices.Equal(values, draw(2, 1)) || slices.Equal(values, draw(1, 2)) {
			t.Errorf("%s: the draws should repeat only for the same seed and run", op)
		}
	}
}
