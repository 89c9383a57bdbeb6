package sim

import "github.com/surefoot-robotics/surefoot/internal/config"

const (
	maxFrameSkip = 10000
	maxSettle    = 100_000
)

// MuJoCo is the mujoco section of a task file. The program surefoot-mujoco gets
// it as JSON, in the handshake's settings.
type MuJoCo struct {
	// Model is the path of an MJCF file.
	Model string `key:"model" json:"model"`
	// FrameSkip is the number of physics steps in a period; 0 means 1.
	FrameSkip int `key:"frame_skip" json:"frame_skip,omitempty"`
	// ResetNoise is how far each position and velocity may start from the model's.
	ResetNoise float64     `key:"reset_noise" json:"reset_noise,omitempty"`
	Reset      MuJoCoReset `key:"reset" json:"reset,omitzero"`
	// Goal is an expression that is drawn for each episode, and that the others read as goal.
	Goal        string          `key:"goal" json:"goal,omitempty"`
	Observation []MuJoCoChannel `key:"observation" json:"observation"`
	// Reward, Terminated and Catastrophe are expressions.
	Reward      string `key:"reward" json:"reward"`
	Terminated  string `key:"terminated" json:"terminated,omitempty"`
	Catastrophe string `key:"catastrophe" json:"catastrophe,omitempty"`
	// Randomise scales mass, friction, damping or damping.JOINT by factors drawn for each episode.
	Randomise []Param `key:"randomise" json:"randomise,omitempty"`
}

// MuJoCoReset holds expressions for an episode's first positions and velocities.
// They apply after ResetNoise; an empty one changes nothing.
type MuJoCoReset struct {
	Qpos string `key:"qpos" json:"qpos,omitempty"`
	Qvel string `key:"qvel" json:"qvel,omitempty"`
	// Settle is the number of physics steps, with no control, that follow.
	Settle int `key:"settle" json:"settle,omitempty"`
	// Until is a condition. The whole start is drawn again until it holds.
	Until string `key:"until" json:"until,omitempty"`
}

// MuJoCoChannel is a named part of the observation.
type MuJoCoChannel struct {
	Name string `key:"name,required" json:"name"`
	// Value is an expression.
	Value  string `key:"value,required" json:"value"`
	RateOf string `key:"rate_of" json:"rate_of,omitempty"`
}

// Check finds the mistakes that show without loading the model.
func (m MuJoCo) Check() error {
	switch {
	case m.Model == "":
		return config.Errorf("model", "is required")
	case len(m.Observation) == 0:
		return config.Errorf("observation", "is required")
	case m.Reward == "":
		return config.Errorf("reward", "is required")
	case m.FrameSkip < 0 || m.FrameSkip > maxFrameSkip:
		return config.Errorf("frame_skip", "must be from 1 to %d", maxFrameSkip)
	case m.Reset.Settle < 0 || m.Reset.Settle > maxSettle:
		return config.Errorf("reset.settle", "must be from 0 to %d physics steps", maxSettle)
	case m.ResetNoise < 0:
		return config.Errorf("reset_noise", "cannot be negative")
	}
	return nil
}
