package policy

import (
	"cmp"
	"fmt"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/policyfile/wiring"
)

// Wiring describes the policy to Surefoot's own tools. cfg must be the one that
// it was opened with.
func (p *Policy) Wiring(cfg Config) (wiring.Policy, error) {
	d := describer{signals: map[string]int{}, encoders: map[string]int{}}
	for i, n := range p.encoders {
		d.add(n, cfg.Encoders[i].Model)
		d.encoders[n.name] = d.Networks[i].First
	}
	d.add(p.main, cfg.Model)
	return d.Policy, nil
}

type describer struct {
	wiring.Policy
	signals  map[string]int // by all that decides a value, so that two terms may share one
	encoders map[string]int // each one's first signal
}

func (d *describer) add(n *network, path string) {
	first := d.Add("", size(n.output))
	w := wiring.Network{Path: path, Output: n.output, First: first}
	for _, pair := range n.state {
		w.StateIn = append(w.StateIn, pair.input)
		w.StateOut = append(w.StateOut, pair.output)
	}
	for _, f := range n.feeds {
		var frame []wiring.Read
		for _, t := range f.terms {
			for k := range t.index {
				frame = append(frame, d.read(t, k, f.port.Name))
			}
		}
		for _, piece := range f.pieces {
			for _, read := range frame[piece.start : piece.start+piece.size] {
				read.Age = piece.age
				w.Reads = append(w.Reads, read)
			}
		}
		w.Inputs = append(w.Inputs, f.port)
	}
	d.Networks = append(d.Networks, w)
}

// read describes a term's kth value.
func (d *describer) read(t term, k int, port string) wiring.Read {
	spec := t.spec
	channel := spec.label()
	switch {
	case spec.Term == "constant":
		return wiring.Read{}
	case spec.Encoder != "":
		return wiring.Read{Signal: d.encoders[spec.Encoder] + t.index[k], Gain: float32(t.scale[k])}
	case port == policyfile.LastActionPort && spec.Channel == "":
		channel = port
	}
	key := fmt.Sprintf("%q %v", channel, t.signalSettings(k))
	if _, known := d.signals[key]; !known {
		d.signals[key] = d.Add(channel, 1)
	}
	return wiring.Read{Signal: d.signals[key], Gain: 1}
}

// signalSettings returns all that decides a term's kth value, but for what label names.
func (t term) signalSettings(k int) []any {
	spec := t.spec
	// Every other key counts, so that a new one cannot be forgotten here.
	spec.Term, spec.Channel = "", ""
	spec.Index, spec.Names = nil, nil
	spec.Offset, spec.Scale = nil, nil
	spec.Clip, spec.ClipFirst = nil, false
	spec.Min, spec.Max = nil, nil
	spec.History, spec.Delay = 0, 0
	return []any{config.Encode(spec), t.index[k], t.low[k], t.high[k], t.offset[k], t.scale[k], t.beforeScale, t.afterScale}
}

// label names what a term reads, such as q, sin(q) or clock.
func (t Term) label() string {
	if t.Channel != "" && t.Term != "" && t.Term != "channel" {
		return fmt.Sprintf("%s(%s)", t.Term, t.Channel)
	}
	return cmp.Or(t.Channel, t.Term)
}
