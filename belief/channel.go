package belief

import (
	"fmt"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// MaxValues is the size of the largest state.
const MaxValues = 4096

// Channel is a named group of values that one quantity is made of.
type Channel struct {
	Name string `key:"name,required"`
	// Size is the number of values; zero means one.
	Size int `key:"size"`
	// Noise is the readings' standard deviation, one for all values or one for
	// each. Zero or none leaves it to be estimated.
	Noise []float64 `key:"noise"`
	// RateOf names the channel whose time derivative this one is.
	RateOf string `key:"rate_of"`
	// Setpoint marks an operator's wish, which is held and never filtered.
	Setpoint bool `key:"setpoint"`
	// Default is a setpoint's value while it has no reading.
	Default []float64 `key:"default"`
}

// ChannelError is a mistake in one of a Spec's channels.
type ChannelError struct {
	// Index is the channel's place in Spec.Channels.
	Index int
	Err   error
}

func (e *ChannelError) Error() string { return fmt.Sprintf("channel %d: %v", e.Index, e.Err) }
func (e *ChannelError) Unwrap() error { return e.Err }

// element is one value of the state.
type element struct {
	noise    float64
	initial  float64
	setpoint bool
	// rate and integral are the elements that rate_of ties this one to, or none.
	rate, integral int
}

const none = -1

func (c Channel) size() int { return max(c.Size, 1) }

// layOut checks the channels and flattens them.
func layOut(channels []Channel) ([]element, error) {
	var elements []element
	starts := make([]int, len(channels))
	for i, c := range channels {
		starts[i] = len(elements)
		own, err := c.elements(MaxValues - len(elements))
		if err == nil && indexOf(channels, c.Name) != i {
			err = config.Errorf("name", "%q names two channels", c.Name)
		}
		if err != nil {
			return nil, &ChannelError{i, err}
		}
		elements = append(elements, own...)
	}
	for i, c := range channels {
		if c.RateOf == "" {
			continue
		}
		if err := checkRate(channels, i); err != nil {
			return nil, &ChannelError{i, config.Under("rate_of", err)}
		}
		for k := range c.size() {
			rate, integral := starts[i]+k, starts[indexOf(channels, c.RateOf)]+k
			elements[rate].integral, elements[integral].rate = integral, rate
		}
	}
	return elements, nil
}

func (c Channel) elements(room int) ([]element, error) {
	switch {
	case c.Name == "":
		return nil, config.Errorf("name", "is required")
	case c.Size < 0:
		return nil, config.Errorf("size", "must be at least 1")
	case c.size() > room:
		return nil, config.Errorf("size", "takes the channels past the limit of %d values", MaxValues)
	case len(c.Default) > 0 && !c.Setpoint:
		return nil, config.Errorf("default", "only a setpoint has a default")
	case len(c.Noise) > 0 && slices.Min(c.Noise) < 0:
		return nil, config.Errorf("noise", "is a standard deviation and cannot be negative")
	}
	noise, err := config.Spread("noise", c.Noise, c.size(), 0)
	if err != nil {
		return nil, err
	}
	initial, err := config.Spread("default", c.Default, c.size(), 0)
	if err != nil {
		return nil, err
	}
	elements := make([]element, c.size())
	for k := range elements {
		elements[k] = element{noise: noise[k], initial: initial[k], setpoint: c.Setpoint, rate: none, integral: none}
	}
	return elements, nil
}

func checkRate(channels []Channel, i int) error {
	c := channels[i]
	j := indexOf(channels, c.RateOf)
	if j < 0 {
		var names []string
		for _, other := range channels {
			names = append(names, other.Name)
		}
		return fmt.Errorf("no channel is named %q; %s", c.RateOf, text.Suggest(c.RateOf, names))
	}
	first := slices.IndexFunc(channels, func(other Channel) bool { return other.RateOf == c.RateOf })
	switch {
	case c.Setpoint || channels[j].Setpoint:
		return fmt.Errorf("a setpoint is never filtered, so it takes no part in rate_of")
	case channels[j].size() != c.size():
		return fmt.Errorf("%q has %d values, but %q has %d", c.RateOf, channels[j].size(), c.Name, c.size())
	case first != i:
		return fmt.Errorf("%q is already the rate of %q", channels[first].Name, c.RateOf)
	}
	for order := 2; j >= 0; order, j = order+1, indexOf(channels, channels[j].RateOf) {
		if order > maxOrder {
			return fmt.Errorf("the chain of rates is circular, or longer than position, velocity and acceleration")
		}
	}
	return nil
}

func indexOf(channels []Channel, name string) int {
	return slices.IndexFunc(channels, func(c Channel) bool { return c.Name == name })
}
