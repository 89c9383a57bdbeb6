package formula

import "math"

// function is an operator or a named function. With each, it works value by
// value; with whole, it reduces one vector to a number. Some have both.
type function struct {
	arity int
	each  func(x, y, z float64) float64
	whole func(x []float64) float64
	// conditions is how many leading arguments must be conditions.
	conditions int
	// decides says that the result is a condition.
	decides bool
}

var functions = map[string]function{
	"+":  binary(func(x, y float64) float64 { return x + y }),
	"-":  binary(func(x, y float64) float64 { return x - y }),
	"*":  binary(func(x, y float64) float64 { return x * y }),
	"/":  binary(func(x, y float64) float64 { return x / y }),
	"%":  binary(math.Mod),
	"**": binary(math.Pow),
	"<":  comparison(func(x, y float64) bool { return x < y }),
	"<=": comparison(func(x, y float64) bool { return x <= y }),
	">":  comparison(func(x, y float64) bool { return x > y }),
	">=": comparison(func(x, y float64) bool { return x >= y }),
	"==": comparison(func(x, y float64) bool { return x == y }),
	"!=": comparison(func(x, y float64) bool { return x != y }),
	"&&": {arity: 2, conditions: 2, decides: true, each: func(x, y, _ float64) float64 { return choose(x, y, 0) }},
	"||": {arity: 2, conditions: 2, decides: true, each: func(x, y, _ float64) float64 { return choose(x, 1, y) }},
	"?:": {arity: 3, conditions: 1, each: choose},

	"unary !": {arity: 1, conditions: 1, decides: true, each: func(x, _, _ float64) float64 { return 1 - x }},
	"unary -": unary(func(x float64) float64 { return -x }),
	"unary +": unary(func(x float64) float64 { return x }),

	"abs": unary(math.Abs), "sqrt": unary(math.Sqrt), "exp": unary(math.Exp), "log": unary(math.Log),
	"sin": unary(math.Sin), "cos": unary(math.Cos), "tan": unary(math.Tan), "tanh": unary(math.Tanh),
	"asin": unary(math.Asin), "acos": unary(math.Acos), "atan": unary(math.Atan), "atan2": binary(math.Atan2),
	"floor": unary(math.Floor), "ceil": unary(math.Ceil), "round": unary(math.Round),
	"clip": {arity: 3, each: func(x, low, high float64) float64 { return min(max(x, low), high) }},

	"min":  {arity: 2, each: binary(math.Min).each, whole: fold(math.Inf(1), math.Min)},
	"max":  {arity: 2, each: binary(math.Max).each, whole: fold(math.Inf(-1), math.Max)},
	"sum":  {arity: 1, whole: sum},
	"mean": {arity: 1, whole: func(x []float64) float64 { return sum(x) / float64(len(x)) }},
	"norm": {arity: 1, whole: fold(0, math.Hypot)},
}

var synonyms = map[string]string{"and": "&&", "or": "||", "unary not": "unary !", "^": "**"}

var sum = fold(0, func(x, y float64) float64 { return x + y })

func unary(f func(x float64) float64) function {
	return function{arity: 1, each: func(x, _, _ float64) float64 { return f(x) }}
}

func binary(f func(x, y float64) float64) function {
	return function{arity: 2, each: func(x, y, _ float64) float64 { return f(x, y) }}
}

func comparison(holds func(x, y float64) bool) function {
	return function{arity: 2, decides: true, each: func(x, y, _ float64) float64 {
		if math.IsNaN(x) || math.IsNaN(y) {
			return math.NaN()
		}
		return truth(holds(x, y))
	}}
}

func fold(start float64, f func(total, x float64) float64) func([]float64) float64 {
	return func(values []float64) float64 {
		total := start
		for _, x := range values {
			total = f(total, x)
		}
		return total
	}
}

// choose returns yes or no, or NaN if the condition is NaN.
func choose(condition, yes, no float64) float64 {
	switch condition {
	case 1:
		return yes
	case 0:
		return no
	}
	return math.NaN()
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
