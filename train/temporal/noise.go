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
	s, err := openStandalone(model, o)
	if err != nil {
		return Result{}, fmt.Errorf("%s: %w", modelPath, err)
	}
	s.Networks[0].Path = modelPath
	if !hasMemory(s.Policy) {
		s.notes = suggestState(&model.Graph, s.actionNetwork().Output.Name)
	}
	rng := rand.New(rand.NewPCG(o.Seed, 0))
	s.draw = func(ctx context.Context, n, steps int) ([]sequence, error) {
		var all []sequence
		for range n {
			inputs := make([][]float32, steps)
			for t := range inputs {
				inputs[t] = randomInputs(s.actionNetwork().Inputs, rng)
			}
			seq, err := s.run(inputs)
			if err != nil {
				return nil, fmt.Errorf("%s fails on standard-normal inputs, so give it a task or logs: %w",
					modelPath, err)
			}
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			all = append(all, seq)
		}
		return all, nil
	}
	return s.measure(ctx, o)
}

// randomInputs returns one tick's values for the ports, end to end.
func randomInputs(inputs []*engine.Value, rng *rand.Rand) (values []float32) {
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

// suggestState returns a note on the largest input that an output other than the action
// could fill, if there is one of more than one value.
func suggestState(g *onnx.Graph, action string) (notes []string) {
	const note = "an output has an input's shape: if it is state, add --state %s=%s"
	largest := 1
	for _, in := range g.Inputs {
		size := policyfile.PortSize(in)
		for _, out := range g.Outputs {
			if out.Name != action && size > largest && slices.Equal(in.Shape(), out.Shape()) {
				largest = size
				notes = []string{fmt.Sprintf(note, in.Name, out.Name)}
			}
		}
	}
	return notes
}
