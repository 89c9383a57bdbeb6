package sim

import (
	"cmp"
	"maps"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// Config is the part of a task file that describes the robot and its sensors.
type Config struct {
	// Env names a built-in task: cartpole or pendulum.
	Env string `key:"env,required" json:"env"`
	// Actions is discrete or continuous; empty means as the task is published.
	Actions string `key:"actions" json:"actions,omitempty"`
	// MaxSteps replaces the task's time limit.
	MaxSteps int          `key:"max_steps" json:"max_steps,omitempty"`
	Sensors  SensorConfig `key:"sensors" json:"sensors"`
	// Belief names the belief between the sensors and the policy; empty means kinematic.
	Belief string `key:"belief" json:"belief,omitempty"`
}

// SensorConfig says how readings are spoiled.
type SensorConfig struct {
	// Noise is a standard deviation, one for all values or one for each.
	Noise []float64 `key:"noise" json:"noise,omitempty"`
	// Loss is the chance that a value goes missing.
	Loss float64 `key:"loss" json:"loss,omitempty"`
}

var builtIn = map[string]func() env{
	"cartpole": func() env { return &cartPole{} },
	"pendulum": func() env { return &pendulum{} },
}

// Spec checks the config and returns the task that it describes.
func (c Config) Spec() (Spec, error) {
	create, ok := builtIn[c.Env]
	switch {
	case !ok:
		return Spec{}, config.Errorf("env", "unknown task %q; %s", c.Env, text.Suggest(c.Env, slices.Sorted(maps.Keys(builtIn))))
	case c.MaxSteps < 0:
		return Spec{}, config.Errorf("max_steps", "must be at least 1")
	case c.Sensors.Loss < 0 || c.Sensors.Loss > 1:
		return Spec{}, config.Errorf("sensors.loss", "is a share from 0 to 1, not %g", c.Sensors.Loss)
	case len(c.Sensors.Noise) > 0 && slices.Min(c.Sensors.Noise) < 0:
		return Spec{}, config.Errorf("sensors.noise", "is a standard deviation and cannot be negative")
	}
	spec := create().spec()
	spec.MaxSteps = cmp.Or(c.MaxSteps, spec.MaxSteps)
	switch c.Actions {
	case "":
	case "continuous":
		spec.Choices = nil
	case "discrete":
		if spec.Choices == nil {
			spec.Choices = [][]float32{spec.Low, make([]float32, len(spec.Low)), spec.High}
		}
	default:
		return Spec{}, config.Errorf("actions", "must be discrete or continuous, not %q", c.Actions)
	}
	noise, err := config.Spread("sensors.noise", c.Sensors.Noise, spec.Size(), 0)
	if err != nil {
		return Spec{}, err
	}
	for i, channel := range spec.Channels {
		spec.Channels[i].Noise, noise = noise[:channel.Size], noise[channel.Size:]
	}
	return spec, nil
}
