package engine

import (
	"math"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func init() {
	register("Softsign", unary(each(softsign), nil))
	register("Mish", unary(each(mish), nil))
	register("HardSwish", unary(each(hardSwish), nil))
	for name, build := range activationsWithAttributes {
		plan := func(n *node) step { return n.planActivation(build(n)) }
		register(name, operator{minInputs: 1, maxInputs: 1, plan: plan})
	}
	register("PRelu", operator{minInputs: 2, maxInputs: 2, plan: planPRelu})
	register("Clip", operator{minInputs: 1, maxInputs: 3, plan: planClip})
}

// activationsWithAttributes each read a node's attributes, and return its function.
var activationsWithAttributes = map[string]func(n *node) func(dst, src []float32){
	"Elu": func(n *node) func(dst, src []float32) {
		alpha := n.floatAttr("alpha", 1)
		return func(dst, src []float32) { kernel.Elu(dst, src, alpha) }
	},
	"Selu": func(n *node) func(dst, src []float32) {
		alpha := n.floatAttr("alpha", 1.6732632)
		gamma := n.floatAttr("gamma", 1.050701)
		return func(dst, src []float32) {
			kernel.Elu(dst, src, alpha)
			for i := range dst {
				dst[i] *= gamma
			}
		}
	},
	"Celu": func(n *node) func(dst, src []float32) {
		alpha := float64(n.floatAttr("alpha", 1))
		return each(func(x float64) float64 { return max(x, 0) + min(alpha*math.Expm1(x/alpha), 0) })
	},
	"LeakyRelu": func(n *node) func(dst, src []float32) {
		alpha := n.floatAttr("alpha", 0.01)
		return func(dst, src []float32) {
			for i, x := range src {
				dst[i] = leakyRelu(x, alpha)
			}
		}
	},
	"HardSigmoid": func(n *node) func(dst, src []float32) {
		alpha := float64(n.floatAttr("alpha", 0.2))
		beta := float64(n.floatAttr("beta", 0.5))
		return each(func(x float64) float64 { return min(max(alpha*x+beta, 0), 1) })
	},
	"ThresholdedRelu": func(n *node) func(dst, src []float32) {
		alpha := float64(n.floatAttr("alpha", 1))
		return each(func(x float64) float64 {
			if x <= alpha {
				return 0
			}
			return x
		})
	},
	"Gelu": func(n *node) func(dst, src []float32) {
		form := n.stringAttr("approximate", "none")
		if form == "none" {
			return each(gelu)
		}
		n.require(form == "tanh", `approximate is %q, not "none" or "tanh"`, form)
		return each(geluTanh)
	},
}

func softsign(x float64) float64 { return x / (1 + math.Abs(x)) }

func mish(x float64) float64 { return x * math.Tanh(softplus(x)) }

func hardSwish(x float64) float64 { return x * min(max(x/6+0.5, 0), 1) }

func gelu(x float64) float64 { return x / 2 * (1 + math.Erf(x/math.Sqrt2)) }

// geluTanh is the standard's approximation of gelu.
func geluTanh(x float64) float64 {
	return x / 2 * (1 + math.Tanh(math.Sqrt2/math.SqrtPi*(x+0.044715*x*x*x)))
}

func leakyRelu(x, slope float32) float32 {
	if x < 0 {
		return x * slope
	}
	return x
}

func planPRelu(n *node) step {
	x := n.in[0]
	out := n.output(n.requireFloats(), x.shape)
	slope := n.expand(n.in[1], x.shape)
	return func() error {
		for i, v := range x.floats {
			out.floats[i] = leakyRelu(v, slope.floats[i])
		}
		return nil
	}
}

// planClip lets the upper bound win if the bounds cross.
func planClip(n *node) step {
	typ := n.requireNumbers()
	x := n.in[0]
	low := n.optional(1)
	high := n.optional(2)
	if n.opset < 11 {
		n.require(len(n.in) == 1, "the bounds are attributes, not inputs, before opset 11")
		low = scalarOf(typ, float64(n.floatAttr("min", -math.MaxFloat32)))
		high = scalarOf(typ, float64(n.floatAttr("max", math.MaxFloat32)))
	}
	largest := math.Inf(1)
	if typ == onnx.Float {
		largest = math.MaxFloat32 // the standard's default bounds are finite
	}
	if low == nil {
		low = scalarOf(typ, -largest)
	}
	if high == nil {
		high = scalarOf(typ, largest)
	}
	n.require(low.size == 1 && high.size == 1, "the bounds must be single numbers, not %v and %v", low, high)
	if typ.IsFloat() && low.constant && high.constant {
		return n.planActivation(func(dst, src []float32) { clipAll(dst, src, low.floats, high.floats) })
	}
	out := n.output(typ, x.shape)
	return func() error {
		clipAll(out.floats, x.floats, low.floats, high.floats)
		clipAll(out.ints, x.ints, low.ints, high.ints)
		return nil
	}
}

func clipAll[T element](dst, src, low, high []T) {
	for i, v := range src {
		dst[i] = min(max(v, low[0]), high[0])
	}
}
