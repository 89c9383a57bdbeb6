package policy

import (
	"errors"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

var errNoSuchAction = errors.New("the policy chose an action that action.values does not list")

// chooser maps a discrete output onto values, one decision after another.
type chooser struct {
	scores   bool          // the output scores each choice; otherwise it numbers the chosen one
	branches [][][]float32 // by decision and choice
	chosen   []float32
	oneHot   []float32 // the last choices, decision after decision
}

// newChooser returns nil for a continuous output.
func newChooser(cfg Shaping, n *network) (*chooser, error) {
	var values [][]float32
	for _, row := range cfg.Values {
		values = append(values, nil)
		for _, x := range row {
			values[len(values)-1] = append(values[len(values)-1], float32(x))
		}
	}
	if len(values) == 0 && n.manifest != nil {
		values = n.manifest.ActionValues
	}
	counts, outputs, numbered := cfg.Branches, len(n.result), len(n.output.Ints) > 0
	switch {
	case len(values) == 0 && len(counts) == 0:
		return nil, nil
	case len(values) == 0 || slices.ContainsFunc(values, func(v []float32) bool { return len(v) == 0 || len(v) != len(values[0]) }):
		return nil, config.Errorf("values", "must list an action for each choice, all of one length")
	case len(counts) == 0 && numbered:
		counts = slices.Repeat([]int{len(values)}, outputs)
	case len(counts) == 0:
		counts = []int{len(values)}
	}
	total := 0
	for _, count := range counts {
		if total += count; count < 1 || count > len(values) {
			return nil, config.Errorf("branches", "a branch must have from 1 to %d choices, as values has", len(values))
		}
	}
	c := &chooser{scores: !numbered && outputs == total, chosen: make([]float32, len(counts)*len(values[0])), oneHot: make([]float32, total)}
	if !c.scores && outputs != len(counts) {
		return nil, config.Errorf("values", "offers %d choices in %d decisions, but output %q has %d values", total, len(counts), n.output.Name, outputs)
	}
	// The branches share one list, unless it is long enough to give each its own part.
	shared := len(values) != total
	for _, count := range counts {
		if c.branches = append(c.branches, values[:count]); !shared {
			values = values[count:]
		}
	}
	return c, nil
}

func (c *chooser) choose(output []float32) ([]float32, error) {
	rest, hot := c.chosen, c.oneHot
	clear(hot)
	for _, choices := range c.branches {
		choice, used := int(output[0]), 1
		if c.scores {
			used = len(choices)
			choice = slices.Index(output, slices.Max(output[:used]))
		} else if float32(choice) != output[0] || choice < 0 || choice >= len(choices) {
			return nil, errNoSuchAction
		}
		hot[choice] = 1
		hot = hot[len(choices):]
		rest, output = rest[copy(rest, choices[choice]):], output[used:]
	}
	return c.chosen, nil
}
