package temporal

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
	"github.com/surefoot-robotics/surefoot/train/memory"
)

const (
	lemUnits   = 32
	lemBatch   = 16
	lemUpdates = 1500
	lemRate    = 0.01
	// lemDecay wears away the dependence on the past that the network starts with.
	lemDecay = 0.1
	// lemRows limits a batch's rows times the updates, for long horizons.
	lemRows = 4 * lemUpdates * lemBatch * defaultHorizon
)

// lem is a small Long Expressive Memory network that learns a policy's outputs from its inputs.
type lem struct {
	graph                    *nn.Graph
	input, output, nextState *nn.Node
	params                   []*nn.Param
	steps                    int // of the longest sequence
}

func newLEM(examples []example, steps int, rng *rand.Rand) *lem {
	in, out := len(examples[0].inputs[0]), len(examples[0].targets[0])
	normalizer := nn.NewNormalizer(in)
	for _, e := range examples {
		normalizer.Observe(slices.Concat(e.inputs...))
	}
	// An input that never varies teaches nothing, so its slope must not count.
	mask := make([]float32, in)
	for j, variance := range normalizer.Moments().Variance {
		if variance > 0 {
			mask[j] = 1
		}
	}
	layer := memory.New("lem", memory.Config{Kind: "lem", Size: lemUnits, Layers: 1}, in, rng)
	head := nn.NewLinear("head", lemUnits, out, 1, rng)

	graph := nn.NewGraph(steps * lemBatch)
	input := graph.Input(policyfile.ObsPort, in)
	masked := nn.Rescale(normalizer.Apply(input), make([]float32, in), mask)
	state := graph.Input(policyfile.StateInPort, layer.StateSize())
	hidden, nextState := layer.Apply(masked, state)
	return &lem{
		graph:     graph,
		input:     input,
		output:    head.Apply(hidden),
		nextState: nextState,
		params:    slices.Concat(layer.Params(), head.Params()),
		steps:     steps,
	}
}

// train descends the mean squared error, at a learning rate that falls along a cosine.
func (p *lem) train(ctx context.Context, examples []example, rng *rand.Rand) error {
	// A batch has a row for each step of each sequence: [steps, lemBatch].
	rows := p.graph.MaxRows()
	in, out := p.input.Cols, p.output.Cols
	inputs := make([]float32, rows*in)
	targets := make([]float32, rows*out)
	padding := make([]bool, rows)
	adam := nn.NewAdam(p.params, 1)
	adam.Decay = lemDecay
	updates := min(lemUpdates, lemRows/rows)
	for update := 0; update < updates && ctx.Err() == nil; update++ {
		for i := range lemBatch {
			e := examples[rng.IntN(len(examples))]
			for t := range p.steps {
				row := t*lemBatch + i
				padding[row] = t >= len(e.inputs)
				if !padding[row] {
					copy(inputs[row*in:], e.inputs[t])
					copy(targets[row*out:], e.targets[t])
				}
			}
		}
		p.input.Set(inputs)
		p.graph.ForwardSequences(p.steps, lemBatch, nil, padding)
		nn.CustomLoss(p.output, func(dy []float32) {
			for k, y := range p.output.Value() {
				if padding[k/out] {
					dy[k] = 0
				} else {
					dy[k] = (y - targets[k]) / float32(len(dy))
				}
			}
		})
		p.graph.Backward()
		rate := lemRate * (1 + math.Cos(math.Pi*float64(update)/float64(updates))) / 2
		if err := adam.Step(rate); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// export returns one step of the network as an ONNX model.
func (p *lem) export() *onnx.Model {
	t := onnx.Tracer{Builder: onnx.NewBuilder("proxy")}
	traced := map[*nn.Node]string{}
	t.Builder.Output(policyfile.ActionPort, nn.Trace(t, p.output, traced), 1, p.output.Cols)
	t.Builder.Output(policyfile.StateOutPort, nn.Trace(t, p.nextState, traced), 1, p.nextState.Cols)
	return t.Builder.Model()
}
