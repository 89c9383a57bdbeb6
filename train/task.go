// Package train learns a policy for a task, and writes it to a run folder.
package train

import (
	"cmp"
	"maps"
	"math"
	"path/filepath"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/internal/text"
	"github.com/surefoot-robotics/surefoot/sim"
	"github.com/surefoot-robotics/surefoot/train/fear"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
	"github.com/surefoot-robotics/surefoot/train/memory"
)

// The limits of a task, which keep a run's memory within a workstation's.
const (
	maxEnvs    = 4096
	maxLayers  = 8
	maxWidth   = 1024
	maxBatch   = 16384
	maxRollout = 1 << 22 // steps: envs × ppo.horizon
)

// Task is a task file: a simulated robot, and how to train on it.
type Task struct {
	Sim sim.Config `key:",squash"`
	// Algorithm names the learner, whose own settings are in the section of its name.
	Algorithm string `key:"algorithm"`
	// Seed fixes the result, on one kind of processor.
	Seed int `key:"seed"`
	// Steps is the total over all environments, rounded up to a multiple of Envs.
	Steps int `key:"steps"`
	// Envs is the number of environments stepped together.
	Envs     int           `key:"envs"`
	Discount float64       `key:"discount"`
	Network  NetworkConfig `key:"network"`
	Memory   memory.Config `key:"memory"`
	Inputs   Inputs        `key:"inputs"`
	Fear     fear.Config   `key:"fear"`
	PPO      PPOConfig     `key:"ppo"`
	BIPPO    BIPPOConfig   `key:"bi_ppo"`
	DQN      DQNConfig     `key:"dqn"`
	SAC      SACConfig     `key:"sac"`
	Start    StartConfig   `key:"start"`
	// Smoothness weighs a loss on the change of continuous actions from one step to the next; 0 is off.
	Smoothness float64 `key:"smoothness"`
}

// NetworkConfig shapes the policy, the value and the fear networks alike.
type NetworkConfig struct {
	// Hidden holds the width of each hidden layer.
	Hidden []int `key:"hidden" json:"hidden"`
	// Activation is relu or tanh.
	Activation string `key:"activation" json:"activation"`
}

// Inputs says what a policy sees beside the belief's mean.
type Inputs = rollout.Inputs

// DefaultTask returns the settings that a task file starts from. It lacks only a simulator.
func DefaultTask() Task {
	return Task{
		Algorithm: "ppo",
		Seed:      1,
		Steps:     300_000,
		Envs:      16,
		Discount:  0.99,
		Network:   NetworkConfig{Hidden: []int{64, 64}, Activation: "tanh"},
		Memory:    memory.Config{Size: 32, Layers: 1, Span: 32},
		Fear:      fear.Config{Radius: 10},
		PPO:       defaultPPO,
		BIPPO:     defaultBIPPO,
		DQN:       defaultDQN,
		SAC:       defaultSAC,
		Start:     defaultStart,
	}
}

// LoadTask reads and checks a task file. Each of sets is a KEY=VALUE override.
func LoadTask(path string, sets ...string) (Task, error) {
	return LoadTaskAndWarn(path, sets, nil)
}

// LoadTaskAndWarn is LoadTask that tells warn, unless it is nil, of each setting
// that may not be read as it was meant.
func LoadTaskAndWarn(path string, sets []string, warn func(string)) (Task, error) {
	task := DefaultTask()
	source, err := config.Load(path, &task, config.Options{Sets: sets})
	if err != nil {
		return Task{}, err
	}
	if warn != nil {
		for _, warning := range source.Warnings {
			warn(warning)
		}
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return Task{}, err
	}
	// A path from --set is relative to where it was typed.
	for key, file := range task.files() {
		*file, err = filepath.Abs(source.Resolve(key, *file))
		if err != nil {
			return Task{}, err
		}
	}
	task.Sim.Resolve(dir)
	if err := task.findStart(); err != nil {
		return Task{}, source.Locate(err)
	}
	if err := task.check(); err != nil {
		return Task{}, source.Locate(err)
	}
	return task, nil
}

// files returns the paths that the task names, by their keys.
func (t *Task) files() map[string]*string {
	files := map[string]*string{
		"mujoco.model":     &t.Sim.MuJoCo.Model,
		"rehearsal.model":  &t.Sim.Rehearsal.Model,
		"rehearsal.config": &t.Sim.Rehearsal.Config,
		"start.model":      &t.Start.Model,
	}
	if rollout.IsBeliefFile(t.Sim.Belief) {
		files["belief"] = &t.Sim.Belief
	}
	maps.DeleteFunc(files, func(_ string, path *string) bool { return *path == "" })
	return files
}

func (t Task) check() error {
	algorithm, known := algorithms[t.Algorithm]
	if !known {
		names := slices.Sorted(maps.Keys(algorithms))
		return config.Errorf("algorithm", "%q is unknown; %s", t.Algorithm, text.Suggest(t.Algorithm, names))
	}
	if t.Memory.On() && algorithm.newMemoryLearner == nil {
		return config.Errorf("memory.kind", "needs algorithm ppo, bi-ppo or sac, not %s", t.Algorithm)
	}
	return cmp.Or(
		t.Sim.Check(),
		rollout.CheckBelief(t.Sim),
		atLeast("seed", t.Seed, 0),
		within("steps", t.Steps, 1, math.MaxInt32-maxEnvs),
		within("envs", t.Envs, 1, maxEnvs),
		within("discount", t.Discount, 0, 1),
		within("smoothness", t.Smoothness, 0, maxSmoothness),
		t.checkSmoothness(t.Sim.Actions == "discrete" || t.Algorithm == "dqn"),
		config.Under("network", t.Network.check()),
		config.Under("memory", cmp.Or(t.Memory.Check(), atLeast("span", t.Memory.Span, 1))),
		config.Under("fear", t.Fear.Check()),
		t.PPO.check(t.Envs),
		t.BIPPO.check(),
		t.DQN.check(),
		t.SAC.check(),
		t.checkStart(),
	)
}

func (n NetworkConfig) check() error {
	if a := nn.Activation(n.Activation); a != nn.ReluUnits && a != nn.TanhUnits {
		return config.Errorf("activation", "must be %s or %s, not %q", nn.ReluUnits, nn.TanhUnits, a)
	}
	if len(n.Hidden) > maxLayers {
		return config.Errorf("hidden", "has %d layers; the limit is %d", len(n.Hidden), maxLayers)
	}
	for i, width := range n.Hidden {
		if err := within(config.Item("hidden", i), width, 1, maxWidth); err != nil {
			return err
		}
	}
	return nil
}
