package belief

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestAForecastIsWhatTheBeliefThenHoldsWithNoReadings(t *testing.T) {
	for _, model := range []string{Hold, Kinematic, "learned"} {
		for _, withStd := range []bool{false, true} {
			s := newSpring(2)
			b := s.belief(t, springSpec())
			if model != "learned" {
				var err error
				b, err = New(model, springSpec())
				rig.Must(t, err)
			}
			f := b.NewForecast()
			s.drive(b, 200, 0.3)
			f.Start(b, withStd)
			var means, stds [][]float64
			for n := range 20 {
				f.Predict([]float32{float32(n % 3)})
				means = append(means, slices.Clone(f.Mean()))
				stds = append(stds, slices.Clone(f.Std()))
			}
			for n := range 20 {
				b.Predict([]float32{float32(n % 3)})
				b.Update(nil)
				if !slices.Equal(means[n], b.Mean()) || withStd && !slices.Equal(stds[n], b.SettledStd()) {
					t.Fatalf("%s, step %d: got %v ± %v, want %v ± %v", model, n, means[n], stds[n], b.Mean(), b.SettledStd())
				}
			}
		}
	}
}

func TestRevisedActionsEndAsIfTheyHadBeenKnown(t *testing.T) {
	spec := springSpec()
	spec.Lag = 40
	s := newSpring(1)
	knowing, revised := s.belief(t, spec), s.belief(t, spec)
	rng := rand.New(rand.NewPCG(3, 4))
	for range 30 {
		var actions [][]float32
		for left := rng.IntN(spec.Lag + 1); left >= 0; left-- {
			action, readings := s.step(0.5)
			actions = slices.Insert(actions, 0, action)
			knowing.Predict(action)
			knowing.Update(readings)
			revised.Predict([]float32{9})
			if left == 0 {
				for lag, action := range actions {
					revised.Revise(lag, action)
				}
			}
			revised.Update(readings)
		}
		if !sameEstimate(revised, knowing) {
			t.Fatalf("after %d periods got %v, want %v", len(actions), revised.Mean(), knowing.Mean())
		}
	}
}
