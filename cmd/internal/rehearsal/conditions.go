package rehearsal

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/sim"
)

// Conditions are the faults that a robot meets, and what counts as a fall.
type Conditions struct {
	// Sensors and ActionDelay are a task file's. With no Noise, the channels' own applies.
	// With no ActionDelay, action.latency does.
	Sensors     sim.SensorConfig `key:"sensors"`
	ActionDelay *int             `key:"action_delay"`
	Silent      Silent           `key:"silent"`
	Shoves      Shoves           `key:"shoves"`
	Stalls      Stalls           `key:"stalls"`
	Driver      Driver           `key:"driver"`
	// ActionNoise is the most that an episode's standard deviation of it may be. If it is nil, only logs have any.
	ActionNoise *float64 `key:"action_noise"`
	// Payload is the kilograms added to the base.
	Payload float64 `key:"payload"`
	Fall    Fall    `key:"fall"`
}

// Silent channels give no readings.
type Silent struct {
	Channels []string `key:"channels"`
	// After counts from when the robot is let go. Zero means that they never gave any.
	After time.Duration `key:"after"`
}

// Shoves add a level velocity, in a random direction, to the base.
type Shoves struct {
	Speed    float64       `key:"speed"`
	Interval time.Duration `key:"interval"`
}

// Stalls hold up the link in both directions. The backlog arrives afterwards.
type Stalls struct {
	Length   time.Duration `key:"length"`
	Interval time.Duration `key:"interval"`
}

// Driver is the program beside the motors.
type Driver struct {
	// TTL is how long it obeys a command; zero means as long as the daemon asks.
	TTL time.Duration `key:"ttl"`
}

// Fall says when a floating base has fallen.
type Fall struct {
	// Tilt is in radians from the way that it started.
	Tilt float64 `key:"tilt"`
	// Height is a share of its height when it was let go. Half of that applies while a motion plays.
	Height float64 `key:"height"`
}

// The limits of the conditions.
const (
	maxActionDelay = 1000   // periods, as in a task
	maxShove       = 100    // m/s
	maxPayload     = 1e4    // kg
	maxActionNoise = 10_000 // in the command's units
)

// Conditions returns the defaults with Sets laid over them.
func (j Job) Conditions() (Conditions, error) {
	c := Conditions{
		Shoves: Shoves{Interval: 2 * time.Second},
		Stalls: Stalls{Interval: 4 * time.Second},
		Fall:   Fall{Tilt: 1.25, Height: 0.43},
	}
	_, err := config.Read("--set", strings.NewReader("{}"), &c, config.Options{Sets: j.Sets})
	if err == nil {
		err = c.check()
	}
	if mistake, ok := errors.AsType[*config.Error](err); ok {
		return c, fmt.Errorf("--set %w", mistake)
	}
	return c, err
}

// check leaves Sensors to sim, which needs the number of readings.
func (c Conditions) check() error {
	switch {
	case c.ActionDelay != nil && (*c.ActionDelay < 0 || *c.ActionDelay > maxActionDelay):
		return config.Errorf("action_delay", "must be from 0 to %d periods", maxActionDelay)
	case c.Silent.After > 0 && len(c.Silent.Channels) == 0:
		return config.Errorf("silent.after", "needs silent.channels")
	case c.ActionNoise != nil && (*c.ActionNoise < 0 || *c.ActionNoise > maxActionNoise):
		return config.Errorf("action_noise", "must be from 0 to %d", maxActionNoise)
	case c.Shoves.Speed < 0 || c.Shoves.Speed > maxShove:
		return config.Errorf("shoves.speed", "must be from 0 to %d m/s", maxShove)
	case c.Shoves.Interval <= 0:
		return config.Errorf("shoves.interval", "must be above zero")
	case c.Stalls.Length >= c.Stalls.Interval:
		return config.Errorf("stalls.length", "must be under stalls.interval, which is %v", c.Stalls.Interval)
	case c.Payload < 0 || c.Payload > maxPayload:
		return config.Errorf("payload", "must be from 0 to %g kg", maxPayload)
	case c.Fall.Tilt <= 0 || c.Fall.Tilt > math.Pi:
		return config.Errorf("fall.tilt", "must be an angle in radians, between 0 and 3.14")
	case c.Fall.Height < 0 || c.Fall.Height >= 1:
		return config.Errorf("fall.height", "is a share of the starting height, from 0 to under 1")
	}
	return nil
}
