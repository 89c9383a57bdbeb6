package sim

import (
	"math"
	"slices"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func start(t testing.TB, cfg Config, n int, seed uint64) *Batch {
	t.Helper()
	b, err := New(cfg, n, seed)
	rig.Must(t, err)
	t.Cleanup(func() { rig.Must(t, b.Close()) })
	return b
}

// push steps every copy with one action.
func push(t testing.TB, b *Batch, action ...float32) {
	t.Helper()
	rig.Must(t, b.Step(slices.Repeat(action, len(b.Reward))))
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, want %g ± %g", what, got, want, tolerance)
	}
}

func set(name string, value float64) Param { return Param{Name: name, Value: &value} }

func TestAPushedCartPoleAcceleratesAsNewtonSays(t *testing.T) {
	// Upright and at rest, with masses M and m and length l: ẍ = 4F/(4M+m) and θ̈ = −3ẍ/2l.
	for _, c := range []struct {
		params    []Param
		a, length float64
	}{
		{nil, 40 / 4.1, 1},
		{[]Param{set("cart_mass", 2), set("pole_mass", 1), set("length", 3), set("force", 0.5)}, 20.0 / 9, 3},
	} {
		b := start(t, Config{Env: "cartpole", Params: c.params}, 1, 1)
		cart := b.builtIn.copies[0].env.(*cartPole)
		cart.x, cart.velocity, cart.angle, cart.angularVelocity = 0, 0, 0, 0
		push(t, b, 99) // clamped to 10 N
		near(t, "the velocity", b.Readings[1], 0.02*c.a, 1e-12)
		near(t, "the spin", b.Readings[3], -0.02*1.5*c.a/c.length, 1e-12)
	}
}

func TestAHangingPendulumSwingsWithARodsPeriod(t *testing.T) {
	for length, params := range map[float64][]Param{1: nil, 4: {set("length", 4), set("mass", 7)}} {
		b := start(t, Config{Env: "pendulum", Params: params}, 1, 1)
		p := b.builtIn.copies[0].env.(*pendulum)
		p.angle, p.angularVelocity = math.Pi-0.05, 0
		steps := 0.0
		for p.observe(b.Readings); b.Readings[1] > 0; steps++ {
			push(t, b, 0)
		}
		near(t, "the period", 4*0.05*steps, 2*math.Pi*math.Sqrt(length/15), 0.2)
	}
}

// play returns the mean return and the share of catastrophes of 500 episodes.
func play(t *testing.T, env string, policy func(obs []float64) float32) (score, falls float64) {
	const episodes = 500
	b := start(t, Config{Env: env}, 1, 1)
	for ended := 0; ended < episodes; {
		push(t, b, policy(b.Readings))
		score, falls = score+float64(b.Reward[0]), falls+float64(flag(b.Catastrophe[0]))
		if b.Terminated[0] || b.Truncated[0] {
			ended++
		}
	}
	return score / episodes, falls / episodes
}

func always(action float32) func([]float64) float32 { return func([]float64) float32 { return action } }

func TestASeekerThatAlwaysClimbsFallsAfterEarningTheAreaUnderItsPath(t *testing.T) {
	score, falls := play(t, "adventure-seeker", always(1))
	near(t, "the share of falls", falls, 1, 0)
	near(t, "the return", score, (1-(0.25+0.25/12))/2/0.01, 1.5) // E[1 − x₀²] / (2 × stride)
}

func TestTheEdgePaysMoreNearerToItUntilTheCartFalls(t *testing.T) {
	hold := func(x float64) func([]float64) float32 {
		return func(obs []float64) float32 { return float32(10*(x-obs[0]) - 6*obs[1]) }
	}
	timid, _ := play(t, "edge", hold(0.4))
	careful, carefulFalls := play(t, "edge", hold(0.8))
	greedy, greedyFalls := play(t, "edge", hold(0.99))
	if careful < 1.5*timid || careful < greedy || carefulFalls > 0.01 || greedyFalls < 0.9 {
		t.Errorf("returns %g, %g and %g; falls %g and %g", timid, careful, greedy, carefulFalls, greedyFalls)
	}
}

func TestTheChainHidesItsPrizeFromARandomWalk(t *testing.T) {
	right, _ := play(t, "chain", always(1))
	left, _ := play(t, "chain", always(-1))
	rng := seeded(1)
	random, _ := play(t, "chain", func([]float64) float32 { return float32(uniform(rng, 1)) })
	near(t, "going right", right, 10, 0)
	near(t, "going left", left, 27*0.01, 1e-6)
	near(t, "wandering", random, 0, 0.05)
}

func TestARangeIsDrawnAfreshForEachEpisode(t *testing.T) {
	b := start(t, Config{Env: "edge", MaxSteps: 1, Params: []Param{{Name: "mass", Range: []float64{1, 3}}, set("disturbance", 0)}}, 1, 1)
	var masses []float64
	for range 4000 {
		push(t, b, 1)
		masses = append(masses, 0.05/b.Final[1]) // m = F·dt / v
	}
	slices.Sort(masses)
	for i, want := range map[int]float64{0: 1, 1000: 1.5, 2000: 2, 3999: 3} {
		near(t, "a quantile of the mass", masses[i], want, 0.06)
	}
}
