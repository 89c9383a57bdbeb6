package sim

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

var everyFault = SensorConfig{
	Noise: []float64{0.1}, Loss: 0.1, StateLoss: 0.2, Delay: 3,
	Bursts: Bursts{Rate: 0.2, Length: 3}, Outliers: Outliers{Rate: 0.1, Size: []float64{2}},
}

// trace prints all that a batch reports under seeded actions.
func trace(t testing.TB, b *Batch, steps int) (all []string) {
	t.Helper()
	rng, actions := seeded(3), make([]float32, len(b.motors.applied))
	for range steps {
		for k := range actions {
			actions[k] = float32(uniform(rng, 2))
		}
		rig.Must(t, b.Step(actions))
		all = append(all, fmt.Sprint(b.Readings, b.Final, b.Reward, b.Terminated, b.Truncated, b.Catastrophe))
	}
	return all
}

func TestARestoredBatchGoesOnExactlyAsTheSavedOne(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		cfg := Config{Env: rapid.SampledFrom(slices.Sorted(maps.Keys(tasks))).Draw(r, "env"), MaxSteps: 17}
		for _, p := range tasks[cfg.Env].parameters {
			if !p.fixed {
				cfg.Params = append(cfg.Params, Param{Name: p.name, Range: []float64{p.byDefault, p.byDefault + 0.1}})
			}
		}
		if cfg.ActionDelay = rapid.IntRange(0, 3).Draw(r, "delay"); rapid.Bool().Draw(r, "faults") {
			cfg.Sensors = everyFault
		}
		saved, restored := start(t, cfg, 3, 1), start(t, cfg, 3, 2)
		trace(t, saved, rapid.IntRange(0, 40).Draw(r, "steps"))
		state, err := saved.MarshalBinary()
		rig.Must(t, err)
		rig.Must(t, restored.UnmarshalBinary(state))
		if !saved.Exact() || !slices.Equal(trace(t, saved, 40), trace(t, restored, 40)) {
			r.Fatal("they parted")
		}
		if start(t, cfg, 4, 1).UnmarshalBinary(state) == nil {
			r.Fatal("a batch of another size took the state")
		}
	})
}

func TestAStepDoesNotAllocate(t *testing.T) {
	configs := []Config{helper("serve")}
	for env := range tasks {
		configs = append(configs, Config{Env: env}, Config{Env: env, Sensors: everyFault, ActionDelay: 2})
	}
	for _, cfg := range configs {
		cfg.MaxSteps = 2
		b, actions := start(t, cfg, 4, 1), make([]float32, 4)
		if n := testing.AllocsPerRun(100, func() { rig.Must(t, b.Step(actions)) }); n > 0 {
			t.Errorf("%+v: %g allocations", cfg, n)
		}
	}
}

func TestWrongActionsAndAClosedBatchAreErrors(t *testing.T) {
	b := start(t, Config{Env: "edge"}, 2, 1)
	rig.Refused(t, b.Step([]float32{1}), "got 1", "takes 2")
	rig.Refused(t, b.Step([]float32{1, float32(math.NaN())}), "NaN")
	rig.Must(t, b.Close())
	rig.Refused(t, b.Step([]float32{1, 1}), "closed")
}

// brokenDial starts well, and then gives this reading and reward at each step.
type brokenDial struct {
	dial
	reading, reward float64
}

func (d brokenDial) Step(_ *rand.Rand, _ []float32, obs []float64) (Outcome, error) {
	obs[0] = d.reading
	return Outcome{Reward: d.reward}, nil
}

func TestAGoSimulatorIsCheckedAndSavesNothing(t *testing.T) {
	for want, env := range map[string]brokenDial{
		`channel "x" is NaN`: {reading: math.NaN()},
		"reward is 1e+300":   {reward: 1e300},
	} {
		b := start(t, Config{New: func() (Env, error) { return env, nil }}, 1, 1)
		rig.Refused(t, b.Step([]float32{0}), "step 1", want)
	}
	_, err := New(Config{New: func() (Env, error) { return dial(math.Inf(1)), nil }}, 1, 1)
	rig.Refused(t, err, `channel "x" is +Inf`)
	cfg := Config{New: func() (Env, error) { return dial(1), nil }}
	b := start(t, cfg, 1, 1)
	state, err := b.MarshalBinary()
	rig.Must(t, err)
	if b.Exact() || start(t, cfg, 2, 1).UnmarshalBinary(state) != nil {
		t.Error("its state must be empty, and said not to be exact")
	}
}

func load(t *testing.T, text string) (cfg Config, dir string) {
	dir = t.TempDir()
	_, err := config.Load(rig.Write(t, filepath.Join(dir, "task.yaml"), text), &cfg, config.Options{})
	rig.Must(t, err)
	cfg.Resolve(dir)
	return cfg, dir
}

func TestAMistakeInATaskNamesItsKey(t *testing.T) {
	for text, want := range map[string]string{
		"max_steps: 3":                                          "env: is required",
		"env: pendulun":                                         "pendulum",
		"{env: edge, command: [x]}":                             "env and command",
		"mujoco: {frame_skip: 2}":                               "mujoco.model",
		"{env: edge, actions: both}":                            "actions",
		"{command: x, processes: -1}":                           "processes",
		"{command: x, action_delay: 1001}":                      "action_delay",
		"{command: x, sensors: {state_loss: 2}}":                "sensors.state_loss",
		"{command: x, sensors: {bursts: {rate: 0.1}}}":          "sensors.bursts.length",
		"{command: x, sensors: {outliers: {rate: 0.1}}}":        "sensors.outliers.size",
		"{env: edge, sensors: {noise: [1, 2, 3]}}":              "sensors.noise: has 3 values",
		"{command: x, params: [{name: a, value: 1}]}":           "only a built-in",
		"{env: edge, params: [{name: size, value: 1}]}":         `params[0].name: edge has no parameter "size"; it has ["mass"`,
		"{env: edge, params: [{name: mass}]}":                   "either value or range",
		"{env: edge, params: [{name: mass, value: 0}]}":         "params[0].value: mass must be from 0.1",
		"{env: edge, params: [{name: mass, range: [2, 1]}]}":    "[low, high]",
		"{env: chain, params: [{name: length, range: [5, 9]}]}": "one whole number",
	} {
		cfg, _ := load(t, text)
		rig.Refused(t, cfg.Check(), want)
	}
}

func TestPathsAreRelativeToTheTaskFileAndCheckStartsNothing(t *testing.T) {
	cfg, dir := load(t, "command: [./absent]")
	rig.Must(t, cfg.Check())
	model, modelDir := load(t, "mujoco: {model: a/b.xml}")
	if model.Resolve("/elsewhere"); cfg.Workdir != dir || model.MuJoCo.Model != filepath.Join(modelDir, "a", "b.xml") {
		t.Errorf("got %q and %q", cfg.Workdir, model.MuJoCo.Model)
	}
}

func BenchmarkStep(b *testing.B) {
	for name, cfg := range map[string]Config{
		"pendulum": {Env: "pendulum"}, "pendulum-faults": {Env: "pendulum", Sensors: everyFault}, "program": helper("serve"),
	} {
		b.Run(name, func(b *testing.B) {
			batch, actions := start(b, cfg, 32, 1), make([]float32, 32)
			for b.Loop() {
				if err := batch.Step(actions); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(32*b.N), "ns/copy")
		})
	}
}
