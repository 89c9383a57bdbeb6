package policy

import (
	"errors"
	"fmt"
	"maps"
	"math"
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

// kinds says which keys each kind of term takes, beside those common to all.
var kinds = map[string]struct {
	keys []string
	make func(*Policy, Term) (source, error)
}{
	"channel":      {[]string{"channel"}, (*Policy).mean},
	"std":          {[]string{"channel"}, (*Policy).std},
	"sin":          {[]string{"channel"}, func(p *Policy, t Term) (source, error) { return p.mapped(t, math.Sin) }},
	"cos":          {[]string{"channel"}, func(p *Policy, t Term) (source, error) { return p.mapped(t, math.Cos) }},
	"gravity":      {[]string{"channel", "order"}, (*Policy).gravity},
	"encoder":      {[]string{"encoder"}, (*Policy).encoded},
	"constant":     {[]string{"value"}, (*Policy).constant},
	"clock":        {[]string{"period", "phase"}, (*Policy).clock},
	"time":         {nil, (*Policy).time},
	"last_action":  {nil, func(p *Policy, _ Term) (source, error) { return widened(p.main.result), nil }},
	"last_choice":  {nil, (*Policy).lastChoice},
	"last_command": {nil, func(p *Policy, _ Term) (source, error) { return widened(p.shaper.command), nil }},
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
	kind, known := kinds[name]
	if !known {
		return source{}, config.Errorf("term", "unknown term %q; %s", name, text.Suggest(name, slices.Sorted(maps.Keys(kinds))))
	}
	given := map[string]bool{
		"channel": t.Channel != "", "encoder": t.Encoder != "", "order": t.Order != "",
		"value": t.Value != nil, "period": t.Period != 0, "phase": t.Phase != nil,
	}
	for _, key := range slices.Sorted(maps.Keys(given)) {
		if given[key] && !slices.Contains(kind.keys, key) {
			return source{}, config.Errorf(key, "means nothing to a term of the kind %s", name)
		}
	}
	return kind.make(p, t)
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

func (p *Policy) mean(t Term) (source, error) { return p.part(t, Estimate.Mean) }
func (p *Policy) std(t Term) (source, error)  { return p.part(t, Estimate.Std) }

func (p *Policy) part(t Term, of func(Estimate) []float64) (source, error) {
	c, err := p.findChannel(t.Channel)
	return source{c.Size, c.Names, func(e Estimate) []float64 { return of(e)[c.start : c.start+c.Size] }}, config.Under("channel", err)
}

func (p *Policy) mapped(t Term, f func(float64) float64) (source, error) {
	channel, err := p.mean(t)
	out := make([]float64, channel.size)
	return source{channel.size, channel.names, func(e Estimate) []float64 {
		for k, x := range channel.read(e) {
			out[k] = f(x)
		}
		return out
	}}, err
}

// gravity is the world's "down" in the frame of a body with this orientation.
func (p *Policy) gravity(t Term) (source, error) {
	channel, err := p.mean(t)
	if err != nil {
		return source{}, err
	}
	if channel.size != 4 {
		return source{}, config.Errorf("channel", "%q has %d values, but a quaternion has 4", t.Channel, channel.size)
	}
	out := make([]float64, 3)
	return source{3, []string{"x", "y", "z"}, func(e Estimate) []float64 {
		q := channel.read(e)
		w, x, y, z := q[0], q[1], q[2], q[3]
		if t.Order == "xyzw" {
			x, y, z, w = q[0], q[1], q[2], q[3]
		}
		norm := w*w + x*x + y*y + z*z
		out[0], out[1], out[2] = 2*(w*y-x*z)/norm, -2*(w*x+y*z)/norm, 2*(x*x+y*y)/norm-1
		return out
	}}, either("order", t.Order, "wxyz", "xyzw")
}

func (p *Policy) encoded(t Term) (source, error) {
	var names []string
	for _, n := range p.encoders {
		if n.name == t.Encoder {
			return widened(n.result), nil
		}
		names = append(names, n.name)
	}
	return source{}, config.Errorf("encoder", "no earlier encoder is named %q; %s", t.Encoder, text.Suggest(t.Encoder, names))
}

func (p *Policy) lastChoice(Term) (source, error) {
	if p.shaper.chooser == nil {
		return source{}, config.Errorf("term", "last_choice needs a discrete policy, with action.values")
	}
	return widened(p.shaper.chooser.oneHot), nil
}

func (*Policy) constant(t Term) (source, error) {
	if len(t.Value) == 0 {
		return source{}, config.Errorf("value", "is required")
	}
	return source{size: len(t.Value), read: func(Estimate) []float64 { return t.Value }}, nil
}

// clock gives the sine of each hand, and then the cosine of each.
func (p *Policy) clock(t Term) (source, error) {
	if t.Period <= 0 {
		return source{}, config.Errorf("period", "is required: the time of one gait cycle")
	}
	hands := t.Phase
	if len(hands) == 0 {
		hands = []float64{0}
	}
	out := make([]float64, 2*len(hands))
	return source{size: len(out), read: func(Estimate) []float64 {
		for k, phase := range hands {
			out[k], out[len(hands)+k] = math.Sincos(2 * math.Pi * (p.seconds()/t.Period.Seconds() + phase))
		}
		return out
	}}, nil
}

func (p *Policy) time(Term) (source, error) {
	out := make([]float64, 1)
	return source{size: 1, read: func(Estimate) []float64 {
		out[0] = p.seconds()
		return out
	}}, nil
}

// seconds counts in ticks, as the simulator did.
func (p *Policy) seconds() float64 { return float64(p.ticks) * p.robot.Period.Seconds() }

func widened(values []float32) source {
	out := make([]float64, len(values))
	return source{size: len(out), read: func(Estimate) []float64 {
		for k, x := range values {
			out[k] = float64(x)
		}
		return out
	}}
}
