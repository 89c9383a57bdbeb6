package sim

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// motors turns the actions that a policy asks for into those that a robot applies.
type motors struct {
	applied []float32 // [copy][action], clamped and delayed
	delay   delayLine[float32]
	// rest is applied until an episode's first action arrives.
	rest []float32
}

func newMotors(rest []float32, n, delaySteps int) motors {
	m := motors{
		applied: make([]float32, n*len(rest)),
		delay:   newDelayLine[float32](n, delaySteps, len(rest)),
		rest:    rest,
	}
	for i := range n {
		m.reset(i)
	}
	return m
}

// reset drops copy i's delayed actions, for a new episode.
func (m *motors) reset(i int) { m.delay.fill(i, m.rest) }

// restingAction is the action nearest to zero. A simulator with choices is given
// no other action, unless it is known to take any.
func restingAction(spec Spec, takesAny bool) []float32 {
	if spec.Choices != nil && !takesAny {
		byNorm := func(a, b []float32) int { return cmp.Compare(squaredNorm(a), squaredNorm(b)) }
		return slices.MinFunc(spec.Choices, byNorm)
	}
	rest := make([]float32, len(spec.Low))
	for k := range rest {
		rest[k] = max(spec.Low[k], min(spec.High[k], 0))
	}
	return rest
}

func squaredNorm(action []float32) (sum float32) {
	for _, x := range action {
		sum += x * x
	}
	return sum
}

// command sets applied. It changes nothing that lasts if it refuses the actions.
func (m *motors) command(spec *Spec, actions []float32) error {
	if len(actions) != len(m.applied) {
		return fmt.Errorf("got %d action values, but the batch takes %d", len(actions), len(m.applied))
	}
	k := 0 // j's place within its action
	for j, x := range actions {
		switch {
		case x < spec.Low[k]:
			x = spec.Low[k]
		case x > spec.High[k]:
			x = spec.High[k]
		case math.IsNaN(float64(x)):
			return fmt.Errorf("action %d is NaN: the policy has diverged", k)
		}
		m.applied[j] = x
		k++
		if k == len(m.rest) {
			k = 0
		}
	}
	if m.delay.steps > 0 {
		for i := range m.delay.oldest {
			m.delay.swap(i, row(m.applied, i, len(m.rest)))
		}
	}
	return nil
}
