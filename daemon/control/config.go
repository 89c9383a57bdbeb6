package control

import (
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/policy"
)

// Config is the part of a robot file that decides what is commanded.
type Config struct {
	Loop    Loop          `key:"loop"`
	Sensors []Sensor      `key:"sensors,required"`
	Belief  Belief        `key:"belief"`
	Policy  policy.Config `key:"policy"`
	Action  Action        `key:"action"`
}

// Loop says when to tick.
type Loop struct {
	Period time.Duration `key:"period,required"`
	// Trigger is a topic whose messages start a tick.
	Trigger string `key:"trigger"`
	// Simulated advances time by one period for each trigger, and never otherwise.
	Simulated bool `key:"simulated"`
}

// Sensor is one stream of messages.
type Sensor struct {
	Topic  string `key:"topic,required"`
	Format string `key:"format"`
	// Timeout is how long a value may go unseen; zero means ten periods, and at
	// least 250 ms.
	Timeout  time.Duration `key:"timeout"`
	Channels []Channel     `key:"channels,required"`
}

// Channel is a quantity, and where a sensor's messages carry it. The fields
// beside belief.Channel's are those of sensors.Field.
type Channel struct {
	belief.Channel `key:",squash"`
	Path           string   `key:"path"`
	Names          []string `key:"names"`
	NamesPath      string   `key:"names_path"`
}

// Len returns the number of values in the channel.
func (c Channel) Len() int {
	if c.Size == 0 {
		return max(len(c.Names), 1)
	}
	return c.Size
}

// Belief chooses the estimator.
type Belief struct {
	// Model is hold or kinematic. Empty means the policy's own, or else kinematic.
	Model string `key:"model"`
}

// Action says what to command, and where.
type Action struct {
	Topic          string `key:"topic,required"`
	policy.Shaping `key:",squash"`
	Safe           Safe `key:"safe,required"`
}

// Safe is what is commanded whenever the state is not Active: either a mode or values.
type Safe struct {
	// Mode is release, for no action at all, or hold, for the last command.
	Mode   string    `key:",text"`
	Values []float64 `key:",numbers"`
}
