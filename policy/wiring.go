package policy

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/policyfile/wiring"
)

// Wiring describes the policy to Surefoot's own tools. cfg must be the one that
// it was opened with.
func (p *Policy) Wiring(cfg Config) (wiring.Policy, error) {
	d := describer{signals: map[string]int{}, encoders: map[string]int{}}
	for i, n := range p.encoders {
		if err := d.add(p, n, cfg.Encoders[i].Network); err != nil {
			return wiring.Policy{}, err
		}
		d.encoders[n.name] = d.Networks[i].First
	}
	err := d.add(p, p.main, cfg.Network)
	return d.Policy, err
}

type describer struct {
	wiring.Policy
	signals  map[string]int // by all that decides a value, so that two terms may share one
	encoders map[string]int // each one's first signal
}

func (d *describer) add(p *Policy, n *network, cfg Network) (err error) {
	if n.manifest != nil {
		cfg, err = p.completeExport(n, cfg)
		if err != nil {
			return err
		}
	}
	first := d.Add("", size(n.output))
	w := wiring.Network{Path: cfg.Model, Output: n.output, First: first}
	for _, pair := range n.state {
		w.StateIn = append(w.StateIn, pair.input)
		w.StateOut = append(w.StateOut, pair.output)
	}
	for _, f := range n.feeds {
		specs := cfg.Observation
		if i := slices.IndexFunc(cfg.Inputs, func(in Input) bool { return in.Name == f.port.Name }); i >= 0 {
			specs = cfg.Inputs[i].Observation
		}
		var frame []wiring.Read
		for i, t := range f.terms {
			for k := range t.index {
				frame = append(frame, d.read(specs[i], t, k, f.port.Name))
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
	return nil
}

// read describes a term's kth value.
func (d *describer) read(spec Term, t term, k int, port string) wiring.Read {
	channel := spec.label()
	switch {
	case spec.Term == "constant":
		return wiring.Read{}
	case spec.Encoder != "":
		return wiring.Read{Signal: d.encoders[spec.Encoder] + t.index[k], Gain: float32(t.scale[k])}
	case port == policyfile.LastActionPort && spec.Channel == "":
		channel = port
	}
	key := fmt.Sprintf("%q %v", channel, signalSettings(spec, t, k))
	if _, known := d.signals[key]; !known {
		d.signals[key] = d.Add(channel, 1)
	}
	return wiring.Read{Signal: d.signals[key], Gain: 1}
}

// signalSettings returns all that decides a term's kth value, but for what label names.
func signalSettings(spec Term, t term, k int) []any {
	// Every other key counts, so that a new one cannot be forgotten here.
	spec.Term, spec.Channel = "", ""
	spec.Index, spec.Names = nil, nil
	spec.Offset, spec.Scale = nil, nil
	spec.Clip, spec.ClipFirst = nil, false
	spec.History = 0
	return []any{config.Encode(spec), t.index[k], t.offset[k], t.scale[k], t.beforeScale, t.afterScale}
}

// label names what a term reads, such as q, sin(q) or clock.
func (t Term) label() string {
	if t.Channel != "" && t.Term != "" && t.Term != "channel" {
		return fmt.Sprintf("%s(%s)", t.Term, t.Channel)
	}
	return cmp.Or(t.Channel, t.Term)
}
