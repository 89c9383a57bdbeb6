package belief

import (
	"fmt"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/rotation"
)

// Channel is a named group of values that one quantity is made of.
type Channel struct {
	Name string `key:"name,required"`
	// Size is the number of values; zero means one.
	Size int `key:"size"`
	// Noise is the readings' standard deviation, one for all values or one for
	// each. Zero or none leaves it to be estimated.
	Noise []float64 `key:"noise"`
	// Range is the least and the greatest reading that can be true.
	Range []float64 `key:"range"`
	// Gate replaces Spec.Gate for this channel; zero keeps every reading.
	Gate *float64 `key:"gate"`
	// RateOf names the channel whose time derivative this one is.
	RateOf string `key:"rate_of"`
	// Kind is radians or degrees for angles that wrap, or quaternion for a unit
	// quaternion in any order. It is empty for plain numbers.
	Kind string `key:"kind"`
	// Setpoint marks an operator's wish, which is held and never filtered.
	Setpoint bool `key:"setpoint"`
	// Default is a setpoint's value while it has no reading.
	Default []float64 `key:"default"`
	// Optional marks a sensor that may fall silent for good, or not exist. A learned
	// model then infers its values from the others.
	Optional bool `key:"optional"`
}

// ChannelError is a mistake in one of a Spec's channels.
type ChannelError struct {
	// Index is the channel's place in Spec.Channels.
	Index int
	Err   error
}

func (e *ChannelError) Error() string { return fmt.Sprintf("channel %d: %v", e.Index, e.Err) }
func (e *ChannelError) Unwrap() error { return e.Err }

const quaternionKind = "quaternion"

func (c Channel) size() int { return max(c.Size, 1) }

func (c Channel) check() error {
	knownKind := c.Kind == "" || c.Kind == quaternionKind || rotation.FullTurn(c.Kind) != 0
	switch {
	case c.Name == "":
		return config.Errorf("name", "is required")
	case c.Size < 0:
		return config.Errorf("size", "must be at least 1")
	case len(c.Default) > 0 && !c.Setpoint:
		return config.Errorf("default", "only a setpoint has a default")
	case len(c.Noise) > 0 && slices.Min(c.Noise) < 0:
		return config.Errorf("noise", "is a standard deviation and cannot be negative")
	case len(c.Range) != 0 && (len(c.Range) != 2 || c.Range[0] > c.Range[1]):
		return config.Errorf("range", "must be [least, greatest]")
	case c.Gate != nil && *c.Gate != 0 && !(*c.Gate >= 1):
		return config.Errorf("gate", "must be at least 1 standard deviation, or 0 to keep every reading")
	case !knownKind:
		return config.Errorf("kind", "must be radians, degrees or quaternion, not %q", c.Kind)
	case c.Kind == quaternionKind && c.Size != 4:
		return config.Errorf("kind", "a quaternion has 4 values, not %d", c.size())
	}
	return nil
}

// checkRepeat checks a second sensor's channel against the first of its name,
// which alone says what the quantity is.
func (c Channel) checkRepeat(first Channel) error {
	switch {
	case c.size() != first.size():
		return config.Errorf("size", "is %d, but the other channel named %q has %d values",
			c.size(), c.Name, first.size())
	case c.Setpoint || first.Setpoint:
		return config.Errorf("name", "%q is a setpoint, which can have only one source", c.Name)
	case c.Kind != "" && c.Kind != first.Kind:
		return config.Errorf("kind", "differs from that of the first channel named %q: state it there", c.Name)
	case c.RateOf != "" && c.RateOf != first.RateOf:
		return config.Errorf("rate_of", "differs from that of the first channel named %q: state it there", c.Name)
	}
	return nil
}
