package engine

import (
	"math"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// gateActivation maps src to dst, which may be the same slice.
type gateActivation func(dst, src []float32)

// gateActivations returns a recurrent node's activations, one for each default name.
func gateActivations(n *node, names []string) []gateActivation {
	if a := n.attribute("activations", onnx.KindStrings); a != nil {
		// The standard's default for RNN lists two, whatever the direction.
		spare := len(names) == 1 && len(a.Strings) == 2
		n.require(len(a.Strings) == len(names) || spare, "takes %d activations, not %d", len(names), len(a.Strings))
		names = a.Strings[:len(names)]
	}
	alpha := gateParameters(n, "activation_alpha")
	beta := gateParameters(n, "activation_beta")
	activations := make([]gateActivation, len(names))
	for i, name := range names {
		activations[i] = namedGateActivation(name, alpha, beta)
		n.require(activations[i] != nil, "activation %q is not supported", name)
	}
	return activations
}

// gateParameters hands out a list's values in order, and then the fallbacks.
func gateParameters(n *node, name string) func(fallback float32) float32 {
	var values []float32
	if a := n.attribute(name, onnx.KindFloats); a != nil {
		values = a.Floats
	}
	return func(fallback float32) float32 {
		if len(values) == 0 {
			return fallback
		}
		next := values[0]
		values = values[1:]
		return next
	}
}

// namedGateActivation returns nil for a name that the standard does not list.
func namedGateActivation(name string, alpha, beta func(fallback float32) float32) gateActivation {
	var f func(x float32) float32
	switch strings.ToLower(name) {
	case "sigmoid":
		return kernel.Sigmoid
	case "tanh":
		return kernel.Tanh
	case "relu":
		return kernel.Relu
	case "elu":
		a := alpha(1)
		return func(dst, src []float32) { kernel.Elu(dst, src, a) }
	case "affine":
		a := alpha(1)
		b := beta(0)
		f = func(x float32) float32 { return a*x + b }
	case "leakyrelu":
		a := alpha(0.01)
		f = func(x float32) float32 { return max(x, 0) + a*min(x, 0) }
	case "thresholdedrelu":
		a := alpha(1)
		f = func(x float32) float32 {
			if x <= a {
				return 0
			}
			return x
		}
	case "scaledtanh":
		a := alpha(1)
		b := beta(1)
		f = func(x float32) float32 { return a * float32(math.Tanh(float64(b*x))) }
	case "hardsigmoid":
		a := alpha(0.2)
		b := beta(0.5)
		f = func(x float32) float32 { return min(max(a*x+b, 0), 1) }
	case "softsign":
		f = func(x float32) float32 { return x / (1 + max(x, -x)) }
	case "softplus":
		f = func(x float32) float32 { return max(x, 0) + float32(math.Log1p(math.Exp(float64(min(x, -x))))) }
	default:
		return nil
	}
	return func(dst, src []float32) {
		for i := range dst {
			dst[i] = f(src[i])
		}
	}
}

// clipped returns f with its argument bounded by the node's clip, if it has one.
func (f gateActivation) clipped(n *node) gateActivation {
	if !n.hasAttr("clip") {
		return f
	}
	limit := n.floatAttr("clip", 0)
	n.require(limit > 0, "clip must be positive, not %v", limit)
	return func(dst, src []float32) {
		for i := range dst {
			dst[i] = min(max(src[i], -limit), limit)
		}
		f(dst, dst)
	}
}
