// Package train learns a policy for a task, and writes it to a run folder.
package train

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/nn"
	"github.com/surefoot-robotics/surefoot/internal/observe"
	"github.com/surefoot-robotics/surefoot/sim"
	"github.com/surefoot-robotics/surefoot/train/fear"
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
	// Seed fixes the result, on one kind of processor.
	Seed int `key:"seed"`
	// Steps is the total over all environments, rounded up to a multiple of Envs.
	Steps int `key:"steps"`
	// Envs is the number of environments stepped together.
	Envs     int           `key:"envs"`
	Discount float64       `key:"discount"`
	Network  NetworkConfig `key:"network"`
	PPO      PPOConfig     `key:"ppo"`
	Fear     fear.Config   `key:"fear"`
}

// NetworkConfig shapes the policy, the value and the fear networks alike.
type NetworkConfig struct {
	// Hidden holds the width of each hidden layer.
	Hidden []int `key:"hidden" json:"hidden"`
	// Activation is relu or tanh.
	Activation string `key:"activation" json:"activation"`
}

// PPOConfig is the ppo section of a task file.
type PPOConfig struct {
	// Horizon is how many steps each environment takes between updates.
	Horizon int `key:"horizon"`
	Batch   int `key:"batch"`
	Epochs  int `key:"epochs"`
	// LearningRate falls linearly to zero over the run.
	LearningRate float64 `key:"learning_rate"`
	// Lambda is the decay of the generalised advantage estimate.
	Lambda float64 `key:"lambda"`
	Clip   float64 `key:"clip"`
	// Entropy weighs the bonus for staying random.
	Entropy float64 `key:"entropy"`
	// MaxGradNorm limits each network's gradient; 0 is no limit.
	MaxGradNorm float64 `key:"max_grad_norm"`
	// InitialStd is the first spread of continuous actions, whose bounds are ±1.
	InitialStd float64 `key:"initial_std"`
}

// LoadTask reads and checks a task file. Each of sets is a KEY=VALUE override.
func LoadTask(path string, sets ...string) (Task, error) {
	task := Task{
		Seed: 1, Steps: 300_000, Envs: 16, Discount: 0.99,
		Network: NetworkConfig{Hidden: []int{64, 64}, Activation: "tanh"},
		PPO: PPOConfig{
			Horizon: 128, Batch: 256, Epochs: 4, LearningRate: 1e-3,
			Lambda: 0.95, Clip: 0.2, MaxGradNorm: 0.5, InitialStd: 1,
		},
		Fear: fear.Config{Radius: 10},
	}
	source, err := config.Load(path, &task, config.Options{Sets: sets})
	if err != nil {
		return Task{}, err
	}
	if err := task.check(); err != nil {
		return Task{}, source.Locate(err)
	}
	return task, nil
}

func (t Task) check() error {
	_, simErr := observe.New(t.Sim, 1, 0)
	return first(
		simErr,
		atLeast("seed", t.Seed, 0),
		within("steps", t.Steps, 1, math.MaxInt32-maxEnvs),
		within("envs", t.Envs, 1, maxEnvs),
		within("discount", t.Discount, 0, 1),
		config.Under("network", t.Network.check()),
		within("ppo.horizon", t.PPO.Horizon, 1, maxRollout/max(t.Envs, 1)),
		within("ppo.batch", t.PPO.Batch, 1, maxBatch),
		atLeast("ppo.epochs", t.PPO.Epochs, 1),
		positive("ppo.learning_rate", t.PPO.LearningRate),
		within("ppo.lambda", t.PPO.Lambda, 0, 1),
		positive("ppo.clip", t.PPO.Clip),
		atLeast("ppo.entropy", t.PPO.Entropy, 0),
		atLeast("ppo.max_grad_norm", t.PPO.MaxGradNorm, 0),
		positive("ppo.initial_std", t.PPO.InitialStd),
		config.Under("fear", t.Fear.Check()),
	)
}

func (n NetworkConfig) check() error {
	if nn.Activations[n.Activation] == nil {
		known := strings.Join(slices.Sorted(maps.Keys(nn.Activations)), " or ")
		return config.Errorf("activation", "must be %s, not %q", known, n.Activation)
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

func first(errs ...error) error {
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return nil
}

func within[T int | float64](key string, value, low, high T) error {
	if value >= low && value <= high {
		return nil
	}
	return config.Errorf(key, "must be from %v to %v, not %v", low, high, value)
}

func atLeast[T int | float64](key string, value, low T) error {
	if value >= low {
		return nil
	}
	return config.Errorf(key, "must be at least %v, not %v", low, value)
}

func positive(key string, value float64) error {
	if value > 0 {
		return nil
	}
	return config.Errorf(key, "must be above 0, not %v", value)
}
