// Package policy turns an estimate of the state into an action: it builds the
// observation, runs an ONNX model, and shapes the output.
package policy

import (
	"errors"
	"math"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// ErrNotFinite is Act's error when the model gives NaN or an infinity.
var ErrNotFinite = errors.New("the policy's output is not finite")

// Policy is a loaded model, fitted to one robot. It is not safe for concurrent use.
type Policy struct {
	model  *model
	terms  []term
	shaper *shaper
	raw    []float32 // the previous output
}

// Open loads a model and checks it against the robot. An error names the key
// of the robot file that is at fault.
func Open(cfg Config, shaping Shaping, robot Robot) (*Policy, error) {
	m, err := load(cfg.Model)
	if err != nil {
		return nil, config.Under("policy.model", err)
	}
	if err := m.checkPeriod(robot.Period); err != nil {
		return nil, config.Under("loop.period", err)
	}
	p := &Policy{model: m, raw: make([]float32, len(m.output.Floats))}
	if p.terms, err = p.plan(cfg.Observation, robot); err != nil {
		return nil, config.Under("policy.observation", err)
	}
	if p.shaper, err = newShaper(shaping, len(p.raw), m.choices()); err != nil {
		return nil, config.Under("action", err)
	}
	return p, nil
}

// Reset clears the policy's memory, as at the start of an episode.
func (p *Policy) Reset() { clear(p.raw) }

// Act returns the command for an estimate. The slice is reused, and Act does
// not allocate.
func (p *Policy) Act(estimate Estimate) ([]float32, error) {
	for i := range p.terms {
		p.terms[i].fill(estimate)
	}
	if err := p.model.program.Run(); err != nil {
		return nil, err
	}
	if !finite(p.model.output.Floats) {
		return nil, ErrNotFinite
	}
	copy(p.raw, p.model.output.Floats)
	return p.shaper.shape(p.raw), nil
}

// Limits returns the least and the greatest command, element by element.
func (p *Policy) Limits() (low, high []float32) { return p.shaper.low, p.shaper.high }

// Belief returns the belief that the policy was trained behind, or "" if its
// file does not say.
func (p *Policy) Belief() string {
	if p.model.manifest == nil {
		return ""
	}
	return p.model.manifest.Belief
}

func finite(values []float32) bool {
	for _, x := range values {
		if !(math.Abs(float64(x)) <= math.MaxFloat32) {
			return false
		}
	}
	return true
}
