package sim

import (
	"math"
	"slices"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// meanReturn plays episodes by a rule that sees all of an episode's readings so far.
func meanReturn(t *testing.T, cfg Config, episodes int, rule func(seen [][]float64) float32) (mean float64) {
	b, err := New(cfg, 1, 5)
	rig.Must(t, err)
	for range episodes {
		for seen := [][]float64(nil); seen == nil || !b.Terminated[0] && !b.Truncated[0]; mean += float64(b.Reward[0]) {
			seen = append(seen, slices.Clone(b.Readings))
			rig.Must(t, b.Step([]float32{rule(seen)}))
		}
	}
	return mean / float64(episodes)
}

func TestOnlyTheRightMemoryScoresOneOnTheRecallTasks(t *testing.T) {
	ago := func(lag int) func([][]float64) float32 {
		return func(seen [][]float64) float32 { return float32(slices.Index(seen[max(0, len(seen)-1-lag)], 1)) }
	}
	for lag, cfg := range map[int]Config{
		10: {Env: "copy", Params: []Param{{Name: "lag", Value: new(10.0)}}}, 3: {Env: "repeat-previous"}, 99: {Env: "repeat-first"},
	} {
		if right, wrong := meanReturn(t, cfg, 20, ago(lag)), meanReturn(t, cfg, 20, ago(2)); math.Abs(right-1) > 1e-5 || wrong > 0.3 {
			t.Errorf("%s: the right lag scores %g, and a wrong one %g", cfg.Env, right, wrong)
		}
	}
}

func TestMoreSamplesFindTheBestArmMoreOftenAndCost(t *testing.T) {
	after := func(n int) func([][]float64) float32 {
		return func(seen [][]float64) (answer float32) {
			sum := 0.0
			for _, x := range seen {
				sum += x[0]
			}
			return float32(math.Copysign(float64(len(seen)/n), sum))
		}
	}
	exact := Config{Env: "best-arm", Params: []Param{{Name: "most_noise", Value: new(0.0)}, {Name: "cost", Value: new(0.125)}}}
	one, many := meanReturn(t, Config{Env: "best-arm"}, 300, after(1)), meanReturn(t, Config{Env: "best-arm"}, 300, after(100))
	if paid := meanReturn(t, exact, 10, after(3)); paid != 0.75 || many < one+0.3 {
		t.Errorf("one sample scores %g and a hundred %g; two that cost an eighth leave %g", one, many, paid)
	}
}

func TestPositionOnlyTasksScaleTheirRewardsAndClipTheirNoise(t *testing.T) {
	still := func([][]float64) float32 { return 0 }
	whole, scaled := meanReturn(t, Config{Env: "pendulum"}, 200, still), meanReturn(t, Config{Env: "pendulum-positions"}, 200, still)
	if want := 1 + whole/200/8.1368; math.Abs(scaled-want) > 0.06 {
		t.Errorf("a limp pendulum scores %g, want about %g", scaled, want)
	}
	// No pole falls within five steps, and each of them pays 1/200.
	cart := meanReturn(t, Config{Env: "cartpole-positions", MaxSteps: 5}, 3, still)
	near(t, "the return of five steps on the cart", cart, 5.0/200, 1e-6)
	widest := 0.0
	meanReturn(t, Config{Env: "cartpole-positions", Params: []Param{{Name: "noise", Value: new(0.3)}}}, 20, func(seen [][]float64) float32 {
		widest = max(widest, math.Abs(seen[len(seen)-1][1]))
		return 10
	})
	if math.Abs(widest-0.41888) > 1e-5 {
		t.Errorf("the angle reads up to %g", widest)
	}
}
