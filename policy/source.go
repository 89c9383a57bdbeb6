package policy

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// source gives a term's values, in memory that the next read may reuse.
type source struct {
	size  int
	names []string
	read  func(Estimate) []float64
}

// termKind is what a term's key "term" can name.
type termKind struct {
	// keys are those of Term.sourceKeys that it takes.
	keys []string
	// open checks the term, and makes room for its values, since a read may not allocate.
	open func(*Policy, Term) (source, error)
}

// termKinds is every kind of term. A new one needs a row here and nothing else,
// unless it has a key of its own: that is a field of Term, and a row of sourceKeys.
var termKinds = map[string]termKind{
	"channel":      {[]string{"channel"}, (*Policy).mean},
	"std":          {[]string{"channel"}, (*Policy).std},
	"sin":          {[]string{"channel"}, elementwise(math.Sin)},
	"cos":          {[]string{"channel"}, elementwise(math.Cos)},
	"gravity":      {orientationKeys, (*Policy).gravity},
	"euler":        {orientationKeys, (*Policy).euler},
	"encoder":      {[]string{"encoder"}, (*Policy).encoded},
	"constant":     {[]string{"value"}, (*Policy).constant},
	"clock":        {[]string{"period", "phase", "park"}, (*Policy).clock},
	"time":         {nil, (*Policy).time},
	"last_action":  {nil, (*Policy).lastAction},
	"last_choice":  {nil, (*Policy).lastChoice},
	"last_command": {nil, (*Policy).lastCommand},

	"motion":             {[]string{"array"}, (*Policy).motionArray},
	"motion_frame":       {nil, (*Policy).motionFrame},
	"motion_orientation": {orientationKeys, (*Policy).motionOrientation},
}

// sourceKeys returns the keys that only some kinds take, and whether the term sets each.
func (t Term) sourceKeys() map[string]bool {
	return map[string]bool{
		"channel": t.Channel != "",
		"encoder": t.Encoder != "",
		"order":   t.Order != "",
		"value":   t.Value != nil,
		"period":  t.Period != 0,
		"phase":   t.Phase != nil,
		"park":    !reflect.ValueOf(t.Park).IsZero(),
		"through": !reflect.ValueOf(t.Through).IsZero(),
		"array":   t.Array != "",
	}
}

func (p *Policy) newSource(t Term) (source, error) {
	name := t.Term
	switch {
	case name == "" && t.Encoder != "":
		name = "encoder"
	case name == "" && t.Channel != "":
		name = "channel"
	case name == "":
		return source{}, errors.New("needs a channel, an encoder or a term")
	}
	kind, known := termKinds[name]
	if !known {
		suggestion := text.Suggest(name, slices.Sorted(maps.Keys(termKinds)))
		return source{}, config.Errorf("term", "unknown term %q; %s", name, suggestion)
	}
	given := t.sourceKeys()
	for _, key := range slices.Sorted(maps.Keys(given)) {
		if given[key] && !slices.Contains(kind.keys, key) {
			return source{}, config.Errorf(key, "means nothing to a term of the kind %s", name)
		}
	}
	return kind.open(p, t)
}

// placedChannel is a channel, and the place of its first value in the estimate.
type placedChannel struct {
	Channel
	start int
}

func (r Robot) placeChannels() map[string]placedChannel {
	placed := make(map[string]placedChannel, len(r.Channels))
	start := 0
	for _, c := range r.Channels {
		if _, repeated := placed[c.Name]; !repeated {
			placed[c.Name] = placedChannel{c, start}
		}
		start += c.Size
	}
	return placed
}

func (p *Policy) findChannel(name string) (placedChannel, error) {
	if c, found := p.channels[name]; found {
		return c, nil
	}
	var names []string
	for _, c := range p.robot.Channels {
		names = append(names, c.Name)
	}
	return placedChannel{}, fmt.Errorf("no channel is named %q; %s", name, text.Suggest(name, names))
}

func (p *Policy) mean(t Term) (source, error) { return p.channelOf(t, Estimate.Mean) }

func (p *Policy) std(t Term) (source, error) {
	p.readsStd = true
	return p.channelOf(t, Estimate.Std)
}

// channelOf reads a term's channel from one of the estimate's vectors.
func (p *Policy) channelOf(t Term, vector func(Estimate) []float64) (source, error) {
	c, err := p.findChannel(t.Channel)
	if err != nil {
		return source{}, config.Under("channel", err)
	}
	read := func(e Estimate) []float64 { return vector(e)[c.start : c.start+c.Size] }
	return source{size: c.Size, names: c.Names, read: read}, nil
}

// elementwise returns a kind of term that is f of each of a channel's values.
func elementwise(f func(float64) float64) func(*Policy, Term) (source, error) {
	return func(p *Policy, t Term) (source, error) {
		channel, err := p.mean(t)
		if err != nil {
			return source{}, err
		}
		out := make([]float64, channel.size)
		read := func(e Estimate) []float64 {
			for k, x := range channel.read(e) {
				out[k] = f(x)
			}
			return out
		}
		return source{size: channel.size, names: channel.names, read: read}, nil
	}
}

func (p *Policy) encoded(t Term) (source, error) {
	var names []string
	for _, n := range p.encoders {
		if n.name == t.Encoder {
			return float32Source(n.result), nil
		}
		names = append(names, n.name)
	}
	return source{}, config.Errorf("encoder", "no earlier encoder is named %q; %s", t.Encoder, text.Suggest(t.Encoder, names))
}

// lastAction is the model's own last output, and lastCommand what the robot was sent.
func (p *Policy) lastAction(Term) (source, error)  { return float32Source(p.outputFor(0)), nil }
func (p *Policy) lastCommand(Term) (source, error) { return float32Source(p.shaper.command), nil }

func (p *Policy) lastChoice(Term) (source, error) {
	if p.shaper.chooser == nil {
		return source{}, config.Errorf("term", "last_choice needs a discrete policy, with action.values")
	}
	return float32Source(p.shaper.chooser.oneHot), nil
}

func (*Policy) constant(t Term) (source, error) {
	if len(t.Value) == 0 {
		return source{}, config.Errorf("value", "is required")
	}
	return source{size: len(t.Value), read: func(Estimate) []float64 { return t.Value }}, nil
}

// remember returns n values that a source keeps from tick to tick. They are zero after Reset.
func (p *Policy) remember(n int) []float64 {
	values := make([]float64, n)
	p.memory = append(p.memory, values)
	return values
}

// float32Source reads float32 values that change in place.
func float32Source(values []float32) source {
	out := make([]float64, len(values))
	return source{size: len(out), read: func(Estimate) []float64 {
		for k, x := range values {
			out[k] = float64(x)
		}
		return out
	}}
}
