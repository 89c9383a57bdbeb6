//go:build mujoco

package main

import (
	"math"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot-mujoco/internal/formula"
	"github.com/surefoot-robotics/surefoot/internal/config"
)

// expression is a formula at a key of the mujoco section.
type expression struct {
	*formula.Formula
	key string
}

// shape is what a key asks of its expression. A size of 0 allows any.
type shape struct {
	size                int
	condition, optional bool
}

// newExpression compiles the source at a key. It returns nil for an optional key that is left out.
func newExpression(key, source string, scope formula.Scope, want shape) (*expression, error) {
	if source == "" && want.optional {
		return nil, nil
	}
	f, err := formula.Compile(source, scope)
	switch {
	case err != nil:
		return nil, config.Errorf(key, "%w", err)
	case want.size == 1 && len(f.Data) != 1:
		return nil, config.Errorf(key,
			"gives %d values, but must give one; use an index, or sum, min or max", len(f.Data))
	case want.size > 1 && len(f.Data) != want.size:
		return nil, config.Errorf(key, "gives %d values, but the model has %d", len(f.Data), want.size)
	case want.condition && !f.Condition:
		return nil, config.Errorf(key, "must be a condition, such as qpos[1] < 0.5")
	}
	return &expression{f, key}, nil
}

// write evaluates e into the start of out. A nil e leaves out as it is.
func (e *expression) write(out []float64) error {
	if e == nil {
		return nil
	}
	for i, x := range e.Eval() {
		if !(math.Abs(x) <= math.MaxFloat32) {
			return config.Errorf("mujoco."+e.key, "value %d is %g, not a finite float32; "+
				"look for a division by zero, or sqrt or log of a negative number", i, x)
		}
		out[i] = x
	}
	return nil
}

// number evaluates an expression of one value. A nil e is 0, or false.
func (e *expression) number() (float64, error) {
	var out [1]float64
	err := e.write(out[:])
	return out[0], err
}
