package engine

import (
	"math"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
)

func init() {
	for name, f := range mathFunctions {
		register(name, unary(each(f), nil))
	}
	register("Abs", unary(each(math.Abs), func(x int64) int64 { return max(x, -x) }))
	register("Sign", unary(each(signOf), func(x int64) int64 { return min(max(x, -1), 1) }))
	register("Mean", operator{minInputs: 1, maxInputs: variadic, plan: planMean})
	register("Mod", operator{minInputs: 2, maxInputs: 2, plan: planMod})
	register("Pow", operator{minInputs: 2, maxInputs: 2, plan: planPow})
}

// mathFunctions are the operators that map each float through a function with no kernel.
var mathFunctions = map[string]func(float64) float64{
	"Log": math.Log, "Erf": math.Erf, "Reciprocal": func(x float64) float64 { return 1 / x },
	"Floor": math.Floor, "Ceil": math.Ceil, "Round": math.RoundToEven,
	"Sin": math.Sin, "Cos": math.Cos, "Tan": math.Tan,
	"Asin": math.Asin, "Acos": math.Acos, "Atan": math.Atan,
	"Sinh": math.Sinh, "Cosh": math.Cosh,
	"Asinh": math.Asinh, "Acosh": math.Acosh, "Atanh": math.Atanh,
}

func signOf(x float64) float64 {
	if x == 0 || math.IsNaN(x) {
		return x
	}
	return math.Copysign(1, x)
}

func planMean(n *node) step {
	n.requireFloats()
	sum := addition.plan(n)
	if sum == nil {
		return nil // a single input is its own mean
	}
	return func() error {
		err := sum()
		for i := range n.out[0].floats {
			n.out[0].floats[i] /= float32(len(n.in))
		}
		return err
	}
}

// planMod gives the remainder the sign of the divisor, or with fmod that of the dividend.
func planMod(n *node) step {
	fmod := n.flagAttr("fmod", false)
	n.require(fmod || n.in[0].typ.IsInt(), "needs fmod=1 for floats")
	return arithmetic{
		divides: true,
		floats: func(dst, a, b []float32) {
			for i := range dst {
				dst[i] = float32(math.Mod(float64(a[i]), float64(b[i])))
			}
		},
		ints: func(a, b int64) int64 {
			r := a % b
			if !fmod && r != 0 && (r < 0) != (b < 0) {
				return r + b
			}
			return r
		},
	}.plan(n)
}

// planPow allows the exponent a type of its own.
func planPow(n *node) step {
	in := n.broadcast(n.in...)
	x, exponent := in[0], in[1]
	out := n.output(x.typ, x.shape)
	given := n.in[1] // the exponent before broadcasting
	isSquare := given.constant && given.size == 1 && given.number(0) == 2
	if x.typ.IsFloat() && isSquare {
		return func() error {
			kernel.Mul(out.floats, x.floats, x.floats)
			return nil
		}
	}
	return func() error {
		for i := range out.size {
			if x.typ.IsInt() && exponent.typ.IsInt() && exponent.ints[i] >= 0 {
				out.ints[i] = x.typ.Wrap(wholePower(x.ints[i], exponent.ints[i]))
			} else {
				out.setNumber(i, math.Pow(x.number(i), exponent.number(i)))
			}
		}
		return nil
	}
}

// wholePower raises by repeated squaring, which stays exact past the 53 bits of a float.
func wholePower(base, exponent int64) int64 {
	power := int64(1)
	for exponent > 0 {
		if exponent%2 == 1 {
			power *= base
		}
		base *= base
		exponent /= 2
	}
	return power
}
