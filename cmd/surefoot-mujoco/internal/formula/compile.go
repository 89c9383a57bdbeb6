package formula

import (
	"errors"
	"maps"
	"math"

	"github.com/expr-lang/expr/ast"
)

var errLocalInPrev = errors.New("prev cannot use a name given by let; write its expression out")

// compiler turns a tree into steps, each of which fills a buffer of its own.
type compiler struct {
	Scope
	steps  []func()
	locals map[string]Value
}

// compile adds the steps that compute a node, and returns the buffer that they fill.
func (c *compiler) compile(node ast.Node) (Value, error) {
	switch n := node.(type) {
	case *ast.IntegerNode:
		return Value{Data: []float64{float64(n.Value)}}, nil
	case *ast.FloatNode:
		return Value{Data: []float64{n.Value}}, nil
	case *ast.BoolNode:
		return Value{Data: []float64{truth(n.Value)}, Condition: true}, nil
	case *ast.IdentifierNode:
		return c.name(n, []string{n.Value})
	case *ast.MemberNode:
		if path, ok := dotted(n); ok {
			return c.name(n, path)
		}
		return c.index(n)
	case *ast.SliceNode:
		return c.slice(n)
	case *ast.ArrayNode:
		return c.join(n)
	case *ast.UnaryNode:
		return c.call(n, "unary "+n.Operator, n.Node)
	case *ast.BinaryNode:
		return c.call(n, n.Operator, n.Left, n.Right)
	case *ast.ConditionalNode:
		return c.call(n, "?:", n.Cond, n.Exp1, n.Exp2)
	case *ast.BuiltinNode:
		return c.call(n, n.Name, n.Arguments...)
	case *ast.CallNode:
		if callee, ok := n.Callee.(*ast.IdentifierNode); ok {
			return c.call(n, callee.Value, n.Arguments...)
		}
	case *ast.VariableDeclaratorNode:
		return c.let(n)
	}
	return Value{}, errorAt(node, "only numbers, conditions and vectors of them can be used")
}

// dotted returns the parts of a.b.c or a["b"].c.
func dotted(node ast.Node) ([]string, bool) {
	switch n := node.(type) {
	case *ast.IdentifierNode:
		return []string{n.Value}, true
	case *ast.MemberNode:
		if field, ok := n.Property.(*ast.StringNode); ok {
			path, ok := dotted(n.Node)
			return append(path, field.Value), ok
		}
	}
	return nil, false
}

// name resolves a name given by let, or else pi, or else one of the scope's.
func (c *compiler) name(at ast.Node, path []string) (Value, error) {
	if value, ok := c.locals[path[0]]; ok && len(path) == 1 {
		return value, nil
	}
	if len(path) == 1 && path[0] == "pi" {
		return Value{Data: []float64{math.Pi}}, nil
	}
	value, err := c.Lookup(path)
	if err != nil {
		return Value{}, errorAt(at, "%v", err)
	}
	return value, nil
}

func (c *compiler) let(n *ast.VariableDeclaratorNode) (Value, error) {
	value, err := c.compile(n.Value)
	if err != nil {
		return Value{}, err
	}
	outer := c.locals
	defer func() { c.locals = outer }()
	c.locals = map[string]Value{}
	maps.Copy(c.locals, outer)
	c.locals[n.Name] = value
	return c.compile(n.Expr)
}

// prev compiles its argument apart, for the history to evaluate.
func (c *compiler) prev(at ast.Node, args []ast.Node) (Value, error) {
	switch {
	case c.History == nil:
		return Value{}, errorAt(at, "there is no previous step here")
	case len(args) != 1:
		return Value{}, errorAt(at, "prev takes 1 argument, not %d", len(args))
	}
	// The history evaluates the argument without the steps that fill a local's buffer.
	withoutLocals := func(path []string) (Value, error) {
		if _, local := c.locals[path[0]]; local {
			return Value{}, errLocalInPrev
		}
		return c.Lookup(path)
	}
	inner := compiler{Scope: Scope{Lookup: withoutLocals}}
	now, err := inner.compile(args[0])
	if err != nil {
		return Value{}, err
	}
	previous := make([]float64, len(now.Data))
	remembered := entry{now: Formula{Value: now, steps: inner.steps}, previous: previous}
	c.History.entries = append(c.History.entries, remembered)
	return Value{Data: previous, Condition: now.Condition}, nil
}
