package formula

import "github.com/expr-lang/expr/ast"

// index compiles x[i], which needs no step: it is a view of x's buffer.
func (c *compiler) index(n *ast.MemberNode) (Value, error) {
	value, err := c.compile(n.Node)
	if err != nil {
		return Value{}, err
	}
	i, err := position(n.Property, len(value.Data), 0)
	if err != nil {
		return Value{}, err
	}
	if i == len(value.Data) {
		return Value{}, errorAt(n.Property, "index %d is out of range for %d values", i, len(value.Data))
	}
	return Value{value.Data[i : i+1], value.Condition}, nil
}

// slice compiles x[from:to], which is a view too.
func (c *compiler) slice(n *ast.SliceNode) (Value, error) {
	value, err := c.compile(n.Node)
	if err != nil {
		return Value{}, err
	}
	from, err := position(n.From, len(value.Data), 0)
	if err != nil {
		return Value{}, err
	}
	to, err := position(n.To, len(value.Data), len(value.Data))
	if err != nil {
		return Value{}, err
	}
	if from >= to {
		return Value{}, errorAt(n, "the slice from %d to %d is empty", from, to)
	}
	return Value{value.Data[from:to], value.Condition}, nil
}

// position reads an index from 0 to size. A negative one counts from the end.
func position(node ast.Node, size, absent int) (int, error) {
	if node == nil {
		return absent, nil
	}
	digits := node
	sign := 1
	if minus, ok := node.(*ast.UnaryNode); ok && minus.Operator == "-" {
		digits = minus.Node
		sign = -1
	}
	literal, ok := digits.(*ast.IntegerNode)
	if !ok {
		return 0, errorAt(node, "an index must be a whole number, written out")
	}
	i := sign * literal.Value
	switch {
	case i < -size || i > size:
		return 0, errorAt(node, "index %d is out of range for %d values", i, size)
	case i < 0:
		return i + size, nil
	}
	return i, nil
}

// join compiles [a, b, ...], which puts vectors end to end.
func (c *compiler) join(n *ast.ArrayNode) (Value, error) {
	parts, err := c.compileAll(n.Nodes)
	if err != nil {
		return Value{}, err
	}
	size := 0
	condition := true
	for _, part := range parts {
		size += len(part.Data)
		condition = condition && part.Condition
	}
	if size == 0 || size > maxValues {
		return Value{}, errorAt(n, "a vector holds 1 to %d values, not %d", maxValues, size)
	}
	out := make([]float64, size)
	c.steps = append(c.steps, func() {
		rest := out
		for _, part := range parts {
			copy(rest, part.Data)
			rest = rest[len(part.Data):]
		}
	})
	return Value{out, condition}, nil
}

func (c *compiler) compileAll(nodes []ast.Node) ([]Value, error) {
	values := make([]Value, len(nodes))
	for i, node := range nodes {
		value, err := c.compile(node)
		if err != nil {
			return nil, err
		}
		values[i] = value
	}
	return values, nil
}
