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

// lem is a small network that learns a policy's outputs from its inputs.
type lem struct {
	graph      *nn.Graph
	x, y, next *nn.Node
	params     []*nn.Param
	steps      int
}

func newLEM(lessons []lesson, steps int, rng *rand.Rand) *lem {
	in, out := len(lessons[0].inputs[0]), len(lessons[0].targets[0])
	normalizer := nn.NewNormalizer(in)
	for _, l := range lessons {
		normalizer.Observe(slices.Concat(l.inputs...))
	}
	// An input that never varies teaches nothing, so its slope must not count.
	live := make([]float32, in)
	for j, variance := range normalizer.Moments().Variance {
		if variance > 0 {
			live[j] = 1
		}
	}
	layer := memory.New("lem", memory.Config{Kind: "lem", Size: lemUnits, Layers: 1}, in, rng)
	head := nn.NewLinear("head", lemUnits, out, 1, rng)
	p := &lem{graph: nn.NewGraph(steps * lemBatch), steps: steps, params: slices.Concat(layer.Params(), head.Params())}
	p.x = p.graph.Input(policyfile.ObsPort, in)
	hidden, next := layer.Apply(nn.Rescale(normalizer.Apply(p.x), make([]float32, in), live), p.graph.Input(policyfile.StateInPort, layer.StateSize()))
	p.y, p.next = head.Apply(hidden), next
	return p
}

func (p *lem) train(ctx context.Context, lessons []lesson, rng *rand.Rand) error {
	rows, out := p.graph.MaxRows(), p.y.Cols
	inputs, targets, padding := make([]float32, rows*p.x.Cols), make([]float32, rows*out), make([]bool, rows)
	adam, updates := nn.NewAdam(p.params, 1), min(lemUpdates, lemRows/rows)
	adam.Decay = lemDecay
	for update := 0; update < updates && ctx.Err() == nil; update++ {
		for i := range lemBatch {
			l := lessons[rng.IntN(len(lessons))]
			for t := range p.steps {
				row := t*lemBatch + i
				if padding[row] = t >= len(l.inputs); !padding[row] {
					copy(inputs[row*p.x.Cols:], l.inputs[t])
					copy(targets[row*out:], l.targets[t])
				}
			}
		}
		p.x.Set(inputs)
		p.graph.ForwardSequences(p.steps, lemBatch, nil, padding)
		nn.CustomLoss(p.y, func(dy []float32) {
			for k, y := range p.y.Value() {
				if dy[k] = 0; !padding[k/out] {
					dy[k] = (y - targets[k]) / float32(len(dy))
				}
			}
		})
		p.graph.Backward()
		if err := adam.Step(lemRate * (1 + math.Cos(math.Pi*float64(update)/float64(updates))) / 2); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (p *lem) export() *onnx.Model {
	t, names := onnx.Tracer{Builder: onnx.NewBuilder("proxy")}, map[*nn.Node]string{}
	t.Builder.Output(policyfile.ActionPort, nn.Trace(t, p.y, names), 1, p.y.Cols)
	t.Builder.Output(policyfile.StateOutPort, nn.Trace(t, p.next, names), 1, p.next.Cols)
	return t.Builder.Model()
}
