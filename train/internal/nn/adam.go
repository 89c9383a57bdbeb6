package nn

import (
	"errors"
	"math"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
)

const (
	adamBeta1   = 0.9
	adamBeta2   = 0.999
	adamEpsilon = 1e-8
)

// ErrNotFinite reports a gradient that is infinite or not a number.
var ErrNotFinite = errors.New("a gradient is not finite")

// Adam is the optimiser of "Adam: A Method for Stochastic Optimization".
type Adam struct {
	// Decay shrinks each parameter by this share of the rate in each step, as in AdamW.
	Decay float64

	params  []*Param
	maxNorm float64
	m, v    [][]float32 // by parameter: the running means of the gradient and of its square
	steps   float64
}

// NewAdam returns an optimiser that first scales the whole gradient down to a
// norm of maxNorm, unless that is zero.
func NewAdam(params []*Param, maxNorm float64) *Adam {
	a := &Adam{params: params, maxNorm: maxNorm}
	for _, p := range params {
		a.m = append(a.m, make([]float32, len(p.Value)))
		a.v = append(a.v, make([]float32, len(p.Value)))
	}
	return a
}

// Step moves the parameters against their gradients, and clears those.
// On ErrNotFinite nothing has changed.
func (a *Adam) Step(rate float64) error {
	var squares float64
	for _, p := range a.params {
		squares += float64(kernel.Dot(p.Grad, p.Grad))
	}
	if math.IsNaN(squares) || math.IsInf(squares, 0) {
		return ErrNotFinite
	}
	scale := 1.0
	norm := math.Sqrt(squares)
	if a.maxNorm > 0 && norm > a.maxNorm {
		scale = a.maxNorm / norm
	}

	// Both bias corrections fold into the step size and epsilon.
	a.steps++
	root := math.Sqrt(1 - math.Pow(adamBeta2, a.steps))
	step := rate * root / (1 - math.Pow(adamBeta1, a.steps))
	epsilon := float32(adamEpsilon * root)
	for i, p := range a.params {
		kernel.Adam(p.Value, p.Grad, a.m[i], a.v[i], float32(step), adamBeta1, adamBeta2, epsilon, float32(scale))
		clear(p.Grad)
		if a.Decay > 0 {
			kernel.Axpy(p.Value, float32(-rate*a.Decay), p.Value)
		}
	}
	return nil
}
