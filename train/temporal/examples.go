package temporal

import (
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// maxChoices is the most values that an integer output can take and count as a choice.
const maxChoices = 64

// example is a sequence as a proxy is trained on it: at each tick, the newest value of
// each signal, and the encoded action.
type example struct{ inputs, targets [][]float32 }

// proxyInput says where a tick holds one of a proxy's inputs.
type proxyInput struct{ network, index int }

// proxyInputs finds the newest value of each sensor signal that the policy reads, and its channel.
func (m *measurement) proxyInputs() (inputs []proxyInput, channels []string) {
	seen := map[int]bool{}
	for i, n := range m.Networks {
		for k, read := range n.Reads {
			channel := m.Signals[read.Signal]
			newestReading := read.Age == 0 && read.Gain != 0 && channel != ""
			if newestReading && !seen[read.Signal] {
				seen[read.Signal] = true
				inputs = append(inputs, proxyInput{network: i, index: k})
				channels = append(channels, channel)
			}
		}
	}
	return inputs, channels
}

func (m *measurement) examples(sequences []sequence, inputs []proxyInput) []example {
	encode := actionEncoder(slices.Concat(sequences...), m.actionNetwork().Output.Type.IsInt())
	examples := make([]example, len(sequences))
	for i, seq := range sequences {
		e := &examples[i]
		for _, t := range seq {
			values := make([]float32, len(inputs))
			for j, in := range inputs {
				values[j] = t.points[in.network][in.index]
			}
			e.inputs = append(e.inputs, values)
			e.targets = append(e.targets, encode(t.action))
		}
	}
	return examples
}

// encoder turns an action into a proxy's target.
type encoder func(action []float32) (target []float32)

// actionEncoder makes a choice one-hot, since its number has no order, and standardises any other action.
func actionEncoder(ticks []tick, integers bool) encoder {
	if integers {
		if choices, ok := distinctValues(ticks); ok {
			return oneHot(choices)
		}
	}
	return standardiser(ticks)
}

// distinctValues returns the values that the actions take, unless there are more than maxChoices.
func distinctValues(ticks []tick) (values []float32, ok bool) {
	for _, t := range ticks {
		for _, x := range t.action {
			if !slices.Contains(values, x) {
				values = append(values, x)
			}
			if len(values) > maxChoices {
				return nil, false
			}
		}
	}
	return values, true
}

func oneHot(choices []float32) encoder {
	return func(action []float32) []float32 {
		target := make([]float32, len(action)*len(choices))
		for k, x := range action {
			target[k*len(choices)+slices.Index(choices, x)] = 1
		}
		return target
	}
}

// standardiser centres each value. All share one scale, which leaves their Temporal Range as it is.
func standardiser(ticks []tick) encoder {
	normalizer := nn.NewNormalizer(len(ticks[0].action))
	for _, t := range ticks {
		normalizer.Observe(t.action)
	}
	moments := normalizer.Moments()
	scale := math.Sqrt(slices.Max(moments.Variance)) + math.SmallestNonzeroFloat32
	return func(action []float32) []float32 {
		target := make([]float32, len(action))
		for k, x := range action {
			target[k] = float32((float64(x) - moments.Mean[k]) / scale)
		}
		return target
	}
}
