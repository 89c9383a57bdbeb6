package nn

import (
	"fmt"
	"math"
	"math/rand/v2"
)

// Activation is the function between an MLP's layers, by its name in a task file.
type Activation string

// The activations.
const (
	ReluUnits Activation = "relu"
	TanhUnits Activation = "tanh"
)

// MLP is linear layers with an activation between each and the next.
type MLP struct {
	layers     []*Linear
	activation Activation
}

// NewMLP returns a random network; outGain is the last layer's gain.
func NewMLP(name string, in int, hidden []int, out int, activation Activation, outGain float64, rng *rand.Rand) *MLP {
	m := &MLP{activation: activation}
	for i, width := range hidden {
		m.layers = append(m.layers, NewLinear(fmt.Sprintf("%s.%d", name, i), in, width, math.Sqrt2, rng))
		in = width
	}
	m.layers = append(m.layers, NewLinear(name+".out", in, out, outGain, rng))
	return m
}

// Apply records the network on x.
func (m *MLP) Apply(x *Node) *Node {
	relu := m.activation == ReluUnits
	for i, linear := range m.layers {
		hidden := i < len(m.layers)-1
		x = dense{Linear: linear, rectifies: relu && hidden, readsRectified: relu && i > 0}.apply(x)
		if hidden && !relu {
			// Nothing else reads a layer's result, and the slope of a tanh follows from its
			// own. So it works in place, which halves what has to stay in the cache.
			y := Tanh(x)
			y.value, y.grad = x.value, x.grad
			x = y
		}
	}
	return x
}

// Params returns every layer's parameters.
func (m *MLP) Params() (params []*Param) {
	for _, layer := range m.layers {
		params = append(params, layer.Params()...)
	}
	return params
}
