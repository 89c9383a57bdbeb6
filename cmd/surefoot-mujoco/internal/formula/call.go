package formula

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/expr-lang/expr/ast"

	"github.com/surefoot-robotics/surefoot/internal/text"
)

// call compiles an operator or a function.
func (c *compiler) call(at ast.Node, name string, nodes ...ast.Node) (Value, error) {
	if name == "prev" {
		return c.prev(at, nodes)
	}
	f, err := c.function(at, name)
	if err != nil {
		return Value{}, err
	}
	name = strings.TrimPrefix(name, "unary ")
	args, err := c.compileAll(nodes)
	if err != nil {
		return Value{}, err
	}
	if f.whole != nil && len(args) == 1 {
		in, out := args[0].Data, make([]float64, 1)
		c.steps = append(c.steps, func() { out[0] = f.whole(in) })
		return Value{Data: out}, nil
	}
	if len(args) != f.arity {
		return Value{}, errorAt(at, "%s needs %d in its list of arguments, not %d", name, f.arity, len(args))
	}
	size := 1
	for i, arg := range args {
		n := len(arg.Data)
		switch {
		case i < f.conditions && !arg.Condition:
			return Value{}, errorAt(nodes[i], "%s needs a condition here, such as x > 0", name)
		case n != 1 && size != 1 && n != size:
			return Value{}, errorAt(at, "%s cannot combine %d values with %d", name, size, n)
		}
		size = max(size, n)
	}
	choosesCondition := name == "?:" && args[1].Condition && args[2].Condition
	out := c.broadcast(f.each, args, size)
	return Value{Data: out, Condition: f.decides || choosesCondition}, nil
}

// broadcast applies each to arguments of the given size or of one value.
func (c *compiler) broadcast(each func(x, y, z float64) float64, args []Value, size int) []float64 {
	out := make([]float64, size)
	// A function of fewer than three arguments gets its last one again, and ignores it.
	last := len(args) - 1
	x, y, z := args[0].Data, args[min(1, last)].Data, args[last].Data
	c.steps = append(c.steps, func() {
		for i := range out {
			out[i] = each(x[min(i, len(x)-1)], y[min(i, len(y)-1)], z[min(i, len(z)-1)])
		}
	})
	return out
}

// function returns the operator or function of a name, if the scope allows it.
func (c *compiler) function(at ast.Node, name string) (function, error) {
	if f, ok := functions[cmp.Or(synonyms[name], name)]; ok {
		return f, nil
	}
	random := c.Random
	switch {
	case (name == "uniform" || name == "normal") && random == nil:
		return function{}, errorAt(at, "%s can be used only at a reset", name)
	case name == "uniform":
		return binary(func(low, high float64) float64 { return low + (high-low)*random().Float64() }), nil
	case name == "normal":
		return binary(func(mean, std float64) float64 { return mean + std*random().NormFloat64() }), nil
	}
	known := slices.DeleteFunc(slices.Sorted(maps.Keys(functions)), func(name string) bool {
		return !unicode.IsLetter(rune(name[0])) || strings.HasPrefix(name, "unary ")
	})
	return function{}, errorAt(at, "unknown function or operator %q; %s", name,
		text.Suggest(name, append(known, "prev", "uniform", "normal")))
}
