package temporal

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
)

// OnNoise measures a policy on standard-normal values in every input that is not
// state. An export's obs_std gets their magnitudes, and integers get 0 or 1.
func OnNoise(ctx context.Context, modelPath string, o Options) (Result, error) {
	model, err := onnx.Read(modelPath)
	if err != nil {
		return Result{}, err
	}
	b, err := openBare(model, o)
	if err != nil {
		return Result{}, fmt.Errorf("%s: %w", modelPath, err)
	}
	if b.Networks[0].Path = modelPath; !remembers(b.Policy) {
		b.notes = likelyState(&model.Graph, b.action().Output.Name)
	}
	rng := rand.New(rand.NewPCG(o.Seed, 0))
	b.draw = func(ctx context.Context, n, steps int) (all []sequence, _ error) {
		for range n {
			inputs := make([][]float32, steps)
			for t := range inputs {
				inputs[t] = noise(b.action().Inputs, rng)
			}
			q, err := b.run(inputs)
			if err != nil {
				return nil, fmt.Errorf("%s fails on standard-normal inputs, so give it a task or logs: %w", modelPath, err)
			}
			if all = append(all, q); ctx.Err() != nil {
				break
			}
		}
		return all, ctx.Err()
	}
	return b.measure(ctx, o)
}

func noise(inputs []*engine.Value, rng *rand.Rand) (values []float32) {
	for _, v := range inputs {
		for range v.Floats {
			x := rng.NormFloat64()
			if v.Name == policyfile.ObsStdPort {
				x = math.Abs(x)
			}
			values = append(values, float32(x))
		}
		for range v.Ints {
			values = append(values, float32(rng.IntN(2)))
		}
	}
	return values
}

// likelyState suggests the largest input that an output other than the action could fill.
func likelyState(g *onnx.Graph, action string) (notes []string) {
	largest := 1
	for _, in := range g.Inputs {
		for _, out := range g.Outputs {
			if out.Name != action && policyfile.PortSize(in) > largest && slices.Equal(in.Shape(), out.Shape()) {
				largest, notes = policyfile.PortSize(in), []string{fmt.Sprintf("an output has an input's shape: if it is state, add --state %s=%s", in.Name, out.Name)}
			}
		}
	}
	return notes
}
