// Package formula compiles expressions in the syntax of expr-lang/expr to
// arithmetic on vectors.
//
// Every size is known at compile time, so that a bad index is refused before
// the first step, and evaluation neither allocates nor fails. A condition is 1
// or 0, or NaN if it depends on a NaN.
package formula

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"
)

const (
	maxSource = 4096    // bytes of an expression, which also bounds its nesting
	maxValues = 1 << 16 // numbers in any one vector
)

// Value is a vector that a formula reads in place.
type Value struct {
	Data      []float64
	Condition bool
}

// Scope says what a formula may use.
type Scope struct {
	// Lookup resolves a dotted name, such as body.torso.pos.
	Lookup func(path []string) (Value, error)
	// History allows prev.
	History *History
	// Random allows uniform and normal, which draw from the generator it returns.
	Random func() *rand.Rand
}

// Formula is a compiled expression. It is not safe for concurrent use.
type Formula struct {
	// Value holds the result of the last Eval.
	Value
	steps []func()
}

// Compile checks source against the scope. An error gives line and column.
func Compile(source string, scope Scope) (*Formula, error) {
	if strings.TrimSpace(source) == "" {
		return nil, errors.New("the expression is empty")
	}
	if len(source) > maxSource {
		return nil, fmt.Errorf("the expression has %d bytes; the limit is %d", len(source), maxSource)
	}
	tree, err := parser.Parse(source)
	if err != nil {
		return nil, err
	}
	c := compiler{Scope: scope}
	value, err := c.compile(tree.Node)
	if located, ok := errors.AsType[*file.Error](err); ok {
		return nil, located.Bind(tree.Source)
	}
	return &Formula{value, c.steps}, err
}

// Eval returns the formula's present value, which the next call overwrites.
func (f *Formula) Eval() []float64 {
	for _, step := range f.steps {
		step()
	}
	return f.Data
}

func errorAt(node ast.Node, format string, args ...any) error {
	return &file.Error{Location: node.Location(), Message: fmt.Sprintf(format, args...)}
}
