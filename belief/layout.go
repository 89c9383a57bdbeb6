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

// none is the index of an element or an input that does not exist.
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
	// optional lists the elements that have only optional sensors.
	optional []int
	// lengthOf numbers the sensors' quaternions, by their first input.
	lengthOf map[int]int
}

// element is one value of the state.
type element struct {
	noise    float64 // of its first input
	initial  float64 // its value until it is read
	turn     float64 // of an angle, or zero
	setpoint bool
	optional bool // every sensor of it is
	// fused says that several sensors read it.
	fused bool
	// rate and integral are the elements that rate_of ties this one to, or none.
	rate, integral int
}

// input is one sensor's view of an element.
type input struct {
	element   int
	noise     float64 // a standard deviation; zero if unknown
	low, high float64 // the range of readings that can be true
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
	l := &layout{
		spec:     spec,
		firsts:   map[string]Channel{},
		starts:   map[string]int{},
		lengthOf: map[int]int{},
	}
	for i, c := range spec.Channels {
		if err := l.add(c); err != nil {
			return nil, &ChannelError{i, err}
		}
	}
	for i, e := range l.elements {
		if e.optional {
			l.optional = append(l.optional, i)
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
			rate := l.starts[c.Name] + k
			integral := l.starts[c.RateOf] + k
			l.elements[rate].integral = integral
			l.elements[integral].rate = rate
		}
	}
	return l, nil
}

// silentAfter is the periods without a reading after which an optional value counts as
// having no sensor. Independent losses of 80% leave such a gap after one reading in 250.
func (l *layout) silentAfter() int { return 25 + l.spec.Lag }

// add lays out a channel's inputs, and its elements if it is the first of its name.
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
	if _, repeated := l.firsts[c.Name]; repeated {
		err = l.fuseElements(c)
	} else {
		err = l.addElements(c, noise)
	}
	if err != nil {
		return err
	}
	l.addInputs(c, noise)
	return nil
}

// addElements extends the state by the first channel of a name.
func (l *layout) addElements(c Channel, noise []float64) error {
	initial, err := config.Spread("default", c.Default, c.size(), 0)
	if err != nil {
		return err
	}
	l.firsts[c.Name] = c
	l.starts[c.Name] = len(l.elements)
	if c.Kind == quaternionKind && !c.Setpoint {
		l.quaternions = append(l.quaternions, len(l.elements))
	}
	turn := rotation.FullTurn(c.Kind)
	for k := range initial {
		if turn != 0 && !c.Setpoint {
			l.angles = append(l.angles, len(l.elements))
		}
		l.elements = append(l.elements, element{
			noise:    noise[k],
			initial:  initial[k],
			turn:     turn,
			setpoint: c.Setpoint,
			optional: c.Optional && !c.Setpoint,
			rate:     none,
			integral: none,
		})
	}
	return nil
}

// fuseElements notes that another sensor reads an earlier channel's elements.
func (l *layout) fuseElements(c Channel) error {
	if err := c.checkRepeat(l.firsts[c.Name]); err != nil {
		return err
	}
	for k := range c.size() {
		e := &l.elements[l.starts[c.Name]+k]
		e.fused = true
		e.optional = e.optional && c.Optional
	}
	return nil
}

// addInputs appends an input for each value of a channel whose elements are laid out.
func (l *layout) addInputs(c Channel, noise []float64) {
	in := input{
		low:         math.Inf(-1),
		high:        math.Inf(1),
		gate:        l.spec.Gate,
		trustedLow:  math.Inf(-1),
		trustedHigh: math.Inf(1),
		quaternion:  none,
	}
	if len(c.Range) > 0 {
		in.low, in.high = c.Range[0], c.Range[1]
	}
	if c.Gate != nil {
		in.gate = cmp.Or(*c.Gate, math.Inf(1))
	}
	if l.firsts[c.Name].Kind == quaternionKind && !c.Setpoint {
		in.quaternion = len(l.inputs)
		l.lengthOf[in.quaternion] = len(l.lengthOf)
	}
	for k := range noise {
		in.element = l.starts[c.Name] + k
		in.noise = noise[k]
		l.inputs = append(l.inputs, in)
	}
}

// checkRate takes the name of the channel that is already the rate of c.RateOf, if any is.
func (l *layout) checkRate(c Channel, earlierRate string) error {
	integral, found := l.firsts[c.RateOf]
	switch {
	case !found:
		names := slices.Sorted(maps.Keys(l.firsts))
		return fmt.Errorf("no channel is named %q; %s", c.RateOf, text.Suggest(c.RateOf, names))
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
