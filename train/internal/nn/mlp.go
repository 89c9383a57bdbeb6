package nn

import (
	"fmt"
	"math"
	"math/rand/v2"
)

// Activations holds the hidden activations, by their names in a task file.
var Activations = map[string]func(*Node) *Node{"relu": Relu, "tanh": Tanh}

// MLP is linear layers with an activation between each and the next.
type MLP struct {
	layers     []*Linear
	activation func(*Node) *Node
}

// NewMLP returns a random network; outGain is the last layer's gain.
func NewMLP(
	name string, in int, hidden []int, out int, activation func(*Node) *Node, outGain float64, rng *rand.Rand,
) *MLP {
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
	for i, layer := range m.layers {
		if i > 0 {
			// Nothing else reads a layer's result, and an activation's slope follows from its
			// own. So it works in place, which halves what has to stay in the cache.
			y := m.activation(x)
			y.value, y.grad = x.value, x.grad
			x = y
		}
		x = layer.Apply(x)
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
