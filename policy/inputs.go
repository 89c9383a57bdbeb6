package policy

import (
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
)

// addFeeds gives a feed to each input that is not state and has room for values.
func (p *Policy) addFeeds(n *network, cfg Network) error {
	unfed := slices.DeleteFunc(slices.Clone(n.program.Inputs()), func(v *engine.Value) bool {
		return size(v) == 0 || n.isState(v)
	})
	if n.manifest != nil {
		var err error
		cfg, err = p.completeExport(n, cfg)
		if err != nil {
			return config.Under("observation", err)
		}
	}
	for i, input := range cfg.Inputs {
		key := config.Item("inputs", i)
		port := n.program.Input(input.Name)
		at := slices.Index(unfed, port)
		if at < 0 {
			return config.Errorf(key+".name", "input %q is fed twice, or takes no values", input.Name)
		}
		if err := p.addFeed(n, input.Feed, port); err != nil {
			return config.Under(key, err)
		}
		unfed = slices.Delete(unfed, at, at+1)
	}
	var names []string
	for _, port := range unfed {
		names = append(names, port.Name)
	}
	switch {
	case len(unfed) == 0 && len(cfg.Observation) > 0:
		return config.Errorf("observation", "has no input of %s left to go to", n.file)
	case len(unfed) == 0:
		return nil
	case len(unfed) > 1:
		return config.Errorf("inputs", "%s also takes %q: list each under inputs or state", n.file, names)
	}
	return p.addFeed(n, cfg.Feed, unfed[0])
}

func (p *Policy) addFeed(n *network, cfg Feed, port *engine.Value) error {
	if len(cfg.Observation) == 0 {
		return config.Errorf("observation", "is required, to fill the %d values of %s's input %q", size(port), n.file, port.Name)
	}
	f := &feed{port: port}
	for i, spec := range cfg.Observation {
		t, err := p.newTerm(spec)
		if err != nil {
			return config.Under(config.Item("observation", i), err)
		}
		f.terms = append(f.terms, t)
	}
	if err := f.layOut(cfg, n.file); err != nil {
		return err
	}
	n.feeds = append(n.feeds, f)
	return nil
}
