package sim

import (
	"math"
	"slices"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestAPushedCartPoleAcceleratesAsNewtonSays(t *testing.T) {
	// Upright and at rest, with masses M and m: ẍ = 4F/(4M+m) and θ̈ = −3ẍ/4l.
	obs := make([]float64, 4)
	new(cartPole).step(nil, []float32{10}, obs)
	a := 40 / 4.1
	if math.Abs(obs[1]-0.02*a) > 1e-12 || math.Abs(obs[3]+0.02*1.5*a) > 1e-12 || obs[0] != 0 {
		t.Errorf("got %v", obs)
	}
}

func TestAHangingPendulumSwingsWithARodsPeriod(t *testing.T) {
	p, obs, crossings := &pendulum{angle: math.Pi - 0.05}, make([]float64, 3), 0
	for p.observe(obs); crossings < 1000; {
		p.step(nil, []float32{0}, obs)
		if crossings++; obs[1] < 0 {
			break
		}
	}
	if got, want := 4*0.05*float64(crossings), 2*math.Pi/math.Sqrt(15); math.Abs(got-want) > 0.2 {
		t.Errorf("the period is %g s, want %g", got, want)
	}
}

func TestSensorsLoseAndBlurWhatTheyAreToldToAndNothingElseChanges(t *testing.T) {
	clean, err := New(Config{Env: "pendulum"}, 50, 7)
	rig.Must(t, err)
	spoiled, err := New(Config{Env: "pendulum", Sensors: SensorConfig{Noise: []float64{0.1}, Loss: 0.3}}, 50, 7)
	rig.Must(t, err)
	var lost, seen, squares float64
	for range 199 {
		clean.Step(make([]float32, 50))
		spoiled.Step(make([]float32, 50))
		for i, x := range spoiled.Readings {
			if math.IsNaN(x) {
				lost++
				continue
			}
			miss := x - clean.Readings[i]
			seen, squares = seen+1, squares+miss*miss
		}
	}
	if share, noise := lost/(lost+seen), math.Sqrt(squares/seen); math.Abs(share-0.3) > 0.01 || math.Abs(noise-0.1) > 0.003 {
		t.Errorf("lost %g, with noise %g", share, noise)
	}
	spoiled.Step(make([]float32, 50))
	if slices.Contains(spoiled.Truncated, false) || slices.Contains(spoiled.Terminated, true) || slices.ContainsFunc(spoiled.Readings, math.IsNaN) {
		t.Error("the time limit must truncate, and a new episode start with every reading")
	}
}
