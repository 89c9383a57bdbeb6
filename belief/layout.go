package belief

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/rotation"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// MaxValues is the most values that the channels can have in all.
const MaxValues = 4096

// maxOrder is the longest chain of rates: position, velocity, acceleration.
const maxOrder = 3

const none = -1

// layout is a Spec, checked and flattened. Only Belief.Distrust changes it.
type layout struct {
	spec     Spec
	elements []element
	inputs   []input
	// firsts is the first channel of each name, and starts is its first element.
	firsts map[string]Channel
	starts map[string]int
	// angles and quaternions list elements, the latter the first of each four.
	angles, quaternions []int
	// lengthOf numbers the sensors' quaternions, by their first input.
	lengthOf map[int]int
}

// element is one value of the state.
type element struct {
	noise    float64 // of its first input
	initial  float64
	turn     float64 // of an angle, or zero
	setpoint bool
	// fused says that several sensors read it.
	fused bool
	// rate and integral are the elements that rate_of ties this one to, or none.
	rate, integral int
}

// input is one sensor's view of an element.
type input struct {
	element   int
	noise     float64 // a standard deviation; zero if unknown
	low, high float64
	gate      float64 // in standard deviations; infinite to keep every reading
	// A reading between these needs no special proof: see Belief.Distrust.
	trustedLow, trustedHigh float64
	// quaternion is the first of the four inputs that this one belongs with, or none.
	quaternion int
}

// State returns the channels that make up the state: the first of each name.
func (s Spec) State() []Channel {
	var state []Channel
	seen := map[string]bool{}
	for _, c := range s.Channels {
		if !seen[c.Name] {
			seen[c.Name] = true
			c.Size = c.size()
			state = append(state, c)
		}
	}
	return state
}

func newLayout(spec Spec) (*layout, error) {
	l := &layout{spec: spec, firsts: map[string]Channel{}, starts: map[string]int{}, lengthOf: map[int]int{}}
	for i, c := range spec.Channels {
		if err := l.add(c); err != nil {
			return nil, &ChannelError{i, err}
		}
	}
	rates := map[string]string{} // each channel's, by name
	for i, c := range spec.Channels {
		if c.RateOf == "" {
			continue
		}
		if err := l.checkRate(c, rates[c.RateOf]); err != nil {
			return nil, &ChannelError{i, config.Under("rate_of", err)}
		}
		rates[c.RateOf] = c.Name
		for k := range c.size() {
			rate, integral := l.starts[c.Name]+k, l.starts[c.RateOf]+k
			l.elements[rate].integral, l.elements[integral].rate = integral, rate
		}
	}
	return l, nil
}

func (l *layout) add(c Channel) error {
	if err := c.check(); err != nil {
		return err
	}
	if c.size() > MaxValues-len(l.inputs) {
		return config.Errorf("size", "takes the channels past the limit of %d values", MaxValues)
	}
	noise, err := config.Spread("noise", c.Noise, c.size(), 0)
	if err != nil {
		return err
	}
	first, repeated := l.firsts[c.Name]
	if repeated {
		err = c.checkTwin(first)
	} else {
		first = c
		l.firsts[c.Name] = c
		err = l.addElements(c, noise)
	}
	for k := range noise {
		in := input{
			element: l.starts[c.Name] + k, noise: noise[k], gate: l.spec.Gate, quaternion: none,
			low: math.Inf(-1), high: math.Inf(1), trustedLow: math.Inf(-1), trustedHigh: math.Inf(1),
		}
		if first.Kind == quaternionKind && !c.Setpoint {
			in.quaternion = len(l.inputs) - k
		}
		if in.quaternion == len(l.inputs) {
			l.lengthOf[in.quaternion] = len(l.lengthOf)
		}
		if len(c.Range) > 0 {
			in.low, in.high = c.Range[0], c.Range[1]
		}
		if c.Gate != nil {
			in.gate = cmp.Or(*c.Gate, math.Inf(1))
		}
		if repeated && err == nil {
			l.elements[in.element].fused = true
		}
		l.inputs = append(l.inputs, in)
	}
	return err
}

func (l *layout) addElements(c Channel, noise []float64) error {
	initial, err := config.Spread("default", c.Default, c.size(), 0)
	if err != nil {
		return err
	}
	l.starts[c.Name] = len(l.elements)
	if c.Kind == quaternionKind && !c.Setpoint {
		l.quaternions = append(l.quaternions, len(l.elements))
	}
	for k := range initial {
		if rotation.FullTurn(c.Kind) != 0 && !c.Setpoint {
			l.angles = append(l.angles, len(l.elements))
		}
		l.elements = append(l.elements, element{noise[k], initial[k], rotation.FullTurn(c.Kind), c.Setpoint, false, none, none})
	}
	return nil
}

// checkRate takes the name of the channel that is already the rate of c.RateOf, if any is.
func (l *layout) checkRate(c Channel, earlierRate string) error {
	integral, found := l.firsts[c.RateOf]
	switch {
	case !found:
		return fmt.Errorf("no channel is named %q; %s", c.RateOf, text.Suggest(c.RateOf, slices.Sorted(maps.Keys(l.firsts))))
	case c.Setpoint || integral.Setpoint:
		return fmt.Errorf("a setpoint is never filtered, so it takes no part in rate_of")
	case integral.size() != c.size():
		return fmt.Errorf("%q has %d values, but %q has %d", c.RateOf, integral.size(), c.Name, c.size())
	case earlierRate != "" && earlierRate != c.Name:
		return fmt.Errorf("%q is already the rate of %q", earlierRate, c.RateOf)
	}
	for order := 2; found; order++ {
		if order > maxOrder {
			return fmt.Errorf("the chain of rates is circular, or longer than position, velocity and acceleration")
		}
		integral, found = l.firsts[integral.RateOf]
	}
	return nil
}
