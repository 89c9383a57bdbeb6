package belief

import (
	"slices"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestBeliefsThatAModelTakesOverGoOnAsIfItHadAlwaysBeenTheirs(t *testing.T) {
	spec := springSpec()
	spec.Lag = 2
	s := newSpring(1)
	alone, shared, other := s.belief(t, spec), s.belief(t, spec), s.belief(t, spec)
	for step := range 100 {
		if step == 50 {
			rig.Must(t, s.model(t).Takeover(shared, other))
		}
		action, readings := s.step(0.5)
		for i := range readings {
			readings[i].Lag = step % 3
		}
		for _, b := range []*Belief{alone, shared} {
			b.Predict(action)
			b.Update(readings)
		}
		other.Predict([]float32{9})
		other.Update([]Reading{{Value: float64(step)}})
		if !slices.Equal(alone.Mean(), shared.Mean()) || !slices.Equal(alone.Std(), shared.Std()) {
			t.Fatalf("step %d: got %v, want %v", step, shared.Mean(), alone.Mean())
		}
	}
	rig.Refused(t, newSpring(0).model(t).Takeover(shared), "past steps")
	kinematic, err := New(Kinematic, spec)
	rig.Must(t, err)
	rig.Refused(t, s.model(t).Takeover(kinematic), "only a learned belief")
}

func TestAModelThatTakesOverIsTheOneThatRuns(t *testing.T) {
	spec := springSpec()
	spec.Lag = 2
	s := newSpring(1)
	successor := newSpring(1)
	successor.forgetful = true
	want := successor.belief(t, spec)
	got := s.belief(t, spec)
	rig.Must(t, successor.model(t).Takeover(got))
	untouched := s.belief(t, spec)
	for n := range 50 {
		action, readings := s.step(0.5)
		for i := range readings {
			readings[i].Lag = n % 3
		}
		for _, b := range []*Belief{want, got, untouched} {
			b.Predict(action)
			b.Update(readings)
		}
	}
	if !sameEstimate(got, want) || sameEstimate(got, untouched) {
		t.Errorf("got %v; the new model gives %v, and the old one %v", got.Mean(), want.Mean(), untouched.Mean())
	}
}
