package policy

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/policyfile"
)

// selfTest shows that an export, on this machine, gives what the trained network gave.
func (n *network) selfTest() error {
	if n.manifest == nil {
		return nil
	}
	for _, test := range n.manifest.SelfTest {
		for name, values := range test.Inputs {
			port := n.program.Input(name)
			if port == nil || len(port.Floats) != len(values) {
				return fmt.Errorf("its self-test does not fit input %q: the file is damaged", name)
			}
			copy(port.Floats, values)
		}
		if err := n.program.Run(); err != nil {
			return err
		}
		for name, want := range test.Outputs {
			if port := n.program.Output(name); port == nil || !near(port.Floats, want) {
				return fmt.Errorf("output %q fails the file's self-test: the file is damaged", name)
			}
		}
	}
	return nil
}

// near allows for another machine's rounding. NaN is near nothing.
func near(got, want []float32) bool {
	return slices.EqualFunc(got, want, func(x, y float32) bool {
		return math.Abs(float64(x-y)) <= 1e-3*(1+math.Abs(float64(y)))
	})
}

// checkPeriod takes the trained period from an export's file, or else as stated.
// Another tool's metadata may mean something else by it, and so is only a warning.
func (p *Policy) checkPeriod(trained time.Duration) error {
	n := p.main
	period := p.robot.Period
	differs := func(from time.Duration) bool { return from != 0 && (from-period).Abs() > from/100 }
	if n.manifest != nil {
		trained = time.Duration(math.Round(n.manifest.Period * float64(time.Second)))
	}
	if differs(trained) {
		return fmt.Errorf("is %v, but %s was trained at %v", period, n.file, trained)
	}
	if noted := n.metadata.Period(); differs(noted) {
		p.warn("loop.period is %v, but the metadata of %s says that it was trained at %v", period, n.file, noted)
	}
	return nil
}

// completeExport wires whichever of an export's ports the config leaves to the file.
func (p *Policy) completeExport(n *network, cfg Network) (_ Network, err error) {
	unfed := func(port string) bool { return n.program.Input(port) != nil && !cfg.feeds(port) }
	if len(cfg.Observation) == 0 && unfed(policyfile.ObsPort) {
		cfg.Observation, err = p.trainedTerms(n)
		if err != nil {
			return cfg, err
		}
	}
	cfg.Inputs = slices.Clip(cfg.Inputs) // so that appending leaves the caller's alone
	if unfed(policyfile.ObsStdPort) {
		var terms []Term
		for _, t := range cfg.Observation {
			terms = append(terms, Term{Term: "std", Channel: t.Channel, Index: t.Index, Names: t.Names, Scale: t.Scale})
		}
		cfg.Inputs = append(cfg.Inputs, Input{Name: policyfile.ObsStdPort, Feed: Feed{Observation: terms}})
	}
	if unfed(policyfile.LastActionPort) {
		last := Term{Term: "last_command"}
		if p.shaper.chooser != nil {
			last.Term = "last_choice"
		}
		cfg.Inputs = append(cfg.Inputs, Input{Name: policyfile.LastActionPort, Feed: Feed{Observation: []Term{last}}})
	}
	return cfg, nil
}

// trainedTerms returns the observation that an export names.
func (p *Policy) trainedTerms(n *network) ([]Term, error) {
	var terms []Term
	for _, want := range n.manifest.Channels {
		c, err := p.findChannel(want.Name)
		if err != nil {
			return nil, fmt.Errorf("is left to %s, but %w", n.file, err)
		}
		if c.Size != want.Size {
			return nil, fmt.Errorf("channel %q has %d values, but %s was trained on %d", c.Name, c.Size, n.file, want.Size)
		}
		terms = append(terms, Term{Channel: c.Name})
	}
	return terms, nil
}
