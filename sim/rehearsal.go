package sim

import (
	"encoding/json"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// RehearsalArgument makes surefoot-mujoco serve a Rehearsal. The handshake's settings
// are then the Config, as JSON.
const RehearsalArgument = "--tune"

// Rehearsal is the rehearsal section of a task file: a robot file's controller on a MuJoCo
// model, with the learner in the place of the policy's model. An observation is that
// model's input, and an action its output.
//
// The task's sensor faults, action delay and belief apply within the rehearsal, to the
// robot's readings and commands.
type Rehearsal struct {
	// Model is the path of an MJCF file, and Config that of a robot file.
	Model  string `key:"model" json:"model"`
	Config string `key:"config" json:"config"`
	// Target is the velocity command that each episode's is drawn about, and Seconds how long that lasts.
	Target  []float64 `key:"target" json:"target,omitempty"`
	Seconds float64   `key:"seconds" json:"seconds,omitempty"`
	// Faults are those that only a rehearsal has, as KEY=VALUE.
	Faults []string `key:"faults" json:"faults,omitempty"`
}

func (r Rehearsal) check() error {
	switch {
	case r.Model == "":
		return config.Errorf("model", "is required")
	case r.Config == "":
		return config.Errorf("config", "is required")
	case len(r.Target) != 0 && len(r.Target) != 3:
		return config.Errorf("target", "takes forward, left and turn, such as [0.5, 0, 0], not %d values", len(r.Target))
	case r.Seconds < 0:
		return config.Errorf("seconds", "cannot be negative")
	}
	for i, fault := range r.Faults {
		lower := strings.ToLower(fault)
		if strings.HasPrefix(lower, "sensors") || strings.HasPrefix(lower, "action_delay") {
			return config.Errorf(config.Item("faults", i), "%q is a key of the task itself: set it there", fault)
		}
	}
	return nil
}

// rehearsalSettings returns the handshake's settings for a rehearsal.
func (c *Config) rehearsalSettings() (json.RawMessage, error) {
	return json.Marshal(Config{Rehearsal: c.Rehearsal, Sensors: c.Sensors, ActionDelay: c.ActionDelay, Belief: c.Belief})
}
