package sim

import (
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// Config is the part of a task file that describes the robot and its sensors.
// Exactly one of Env, Command, MuJoCo, Rehearsal and New gives the simulator.
type Config struct {
	// Env names a built-in task, such as cartpole, edge or pendulum.
	Env string `key:"env" json:"env,omitempty"`
	// Params sets or randomises the built-in task's parameters.
	Params []Param `key:"params" json:"params,omitempty"`

	// Command is a program and its arguments, run with no shell.
	Command []string `key:"command" json:"command,omitempty"`
	// MuJoCo describes a robot for the program surefoot-mujoco.
	MuJoCo MuJoCo `key:"mujoco" json:"mujoco,omitzero"`
	// Rehearsal is a robot file on a MuJoCo model, for tuning its policy.
	Rehearsal Rehearsal `key:"rehearsal" json:"rehearsal,omitzero"`
	// Workdir is the folder that Command runs in.
	Workdir string `key:"workdir" json:"workdir,omitempty"`
	// Timeout is how long a program may take to start, or to step; 0 means 30 s.
	Timeout time.Duration `key:"timeout" json:"timeout,omitempty"`
	// Processes is how many times the program runs at once; 0 means once for each core.
	Processes int `key:"processes" json:"processes,omitempty"`

	// New returns one copy of a simulator written in Go.
	New func() (Env, error) `json:"-"`

	// Actions is discrete or continuous; empty means as the simulator has them.
	Actions string `key:"actions" json:"actions,omitempty"`
	// ActionDelay is how many steps late an action takes effect.
	ActionDelay int `key:"action_delay" json:"action_delay,omitempty"`
	// MaxSteps replaces the task's time limit.
	MaxSteps int          `key:"max_steps" json:"max_steps,omitempty"`
	Sensors  SensorConfig `key:"sensors" json:"sensors"`
	// Belief is the one between the sensors and the policy: hold, kinematic (the default), or the path of a learned one.
	Belief string `key:"belief" json:"belief,omitempty"`
}

// Resolve makes relative paths absolute, given the task file's folder.
func (c *Config) Resolve(dir string) {
	absolute := func(path string) string {
		if !filepath.IsAbs(path) {
			path = filepath.Join(dir, path)
		}
		if full, err := filepath.Abs(path); err == nil {
			return full
		}
		return path
	}
	if len(c.Command) > 0 {
		c.Workdir = absolute(c.Workdir)
	}
	for _, path := range []*string{&c.MuJoCo.Model, &c.Rehearsal.Model, &c.Rehearsal.Config} {
		if *path != "" {
			*path = absolute(*path)
		}
	}
}

// Check finds the mistakes that show without starting a program or calling New.
func (c *Config) Check() error {
	if err := c.checkSimulator(); err != nil {
		return err
	}
	switch {
	case c.MaxSteps < 0:
		return config.Errorf("max_steps", "must be at least 1")
	case c.Timeout < 0:
		return config.Errorf("timeout", "cannot be negative")
	case c.Processes < 0 || c.Processes > maxProcesses:
		return config.Errorf("processes", "must be from 1 to %d, or 0 for one on each core", maxProcesses)
	case !slices.Contains([]string{"", "discrete", "continuous"}, c.Actions):
		return config.Errorf("actions", "must be discrete or continuous, not %q", c.Actions)
	}
	if err := checkDelay("action_delay", c.ActionDelay); err != nil {
		return err
	}
	if err := c.Sensors.check(); err != nil {
		return config.Under("sensors", err)
	}
	if c.Env == "" {
		return nil // any other simulator must be started to learn its spec
	}
	create, err := builtInFactory(c.Env, c.Params)
	if err != nil {
		return err
	}
	_, err = c.adapt(create().Spec())
	return err
}

func (c *Config) checkSimulator() error {
	hasMuJoCo := !reflect.ValueOf(c.MuJoCo).IsZero()
	hasRehearsal := !reflect.ValueOf(c.Rehearsal).IsZero()
	var given []string
	if c.Env != "" {
		given = append(given, "env")
	}
	if len(c.Command) > 0 {
		given = append(given, "command")
	}
	if hasMuJoCo {
		given = append(given, "mujoco")
	}
	if hasRehearsal {
		given = append(given, "rehearsal")
	}
	if c.New != nil {
		given = append(given, "New")
	}
	switch {
	case len(given) == 0:
		return config.Errorf("env", "is required, unless command, mujoco or rehearsal gives the simulator")
	case len(given) > 1:
		return config.Errorf(given[0], "a task has one simulator, but this has %s", strings.Join(given, " and "))
	case len(c.Params) > 0 && c.Env == "":
		return config.Errorf("params", "only a built-in task has parameters")
	case len(c.Command) > 0 && c.Command[0] == "":
		return config.Errorf("command", "must begin with a program")
	case hasMuJoCo:
		return config.Under("mujoco", c.MuJoCo.Check())
	case hasRehearsal:
		return config.Under("rehearsal", c.Rehearsal.check())
	}
	return nil
}

// Spec returns the task that the config describes. It starts the simulator to ask.
func (c Config) Spec() (Spec, error) {
	b, err := New(c, 1, 0)
	if err != nil {
		return Spec{}, err
	}
	return b.spec, b.Close()
}

// adapt returns a simulator's own spec as the config changes it.
func (c *Config) adapt(spec Spec) (Spec, error) {
	switch {
	case c.Actions == "continuous":
		spec.Choices = nil
	case c.Actions == "discrete" && spec.Choices == nil && len(spec.Low) > 1:
		return Spec{}, config.Errorf("actions",
			"cannot be discrete: an action has %d values, and the simulator lists no choices", len(spec.Low))
	case c.Actions == "discrete" && spec.Choices == nil:
		middle := spec.Low[0]/2 + spec.High[0]/2
		spec.Choices = [][]float32{spec.Low, {middle}, spec.High}
	}
	if _, err := config.Spread("sensors.outliers.size", c.Sensors.Outliers.Size, spec.Size(), 0); err != nil {
		return Spec{}, err
	}
	noise, err := config.Spread("sensors.noise", c.Sensors.Noise, spec.Size(), 0)
	if err != nil {
		return Spec{}, err
	}
	spec.Channels = slices.Clone(spec.Channels)
	for i, channel := range spec.Channels {
		spec.Channels[i].Noise = noise[:channel.Size]
		noise = noise[channel.Size:]
	}
	return spec, nil
}
