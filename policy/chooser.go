package policy

import (
	"errors"
	"math"
	"math/rand/v2"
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
	// chance is nil unless choices are drawn from the softmax of their scores. It runs on through a reset.
	chance *rand.PCG
}

// newChooser returns nil for a continuous output.
func newChooser(cfg Shaping, n *network) (*chooser, error) {
	values := discreteValues(cfg, n)
	if len(values) == 0 && len(cfg.Branches) == 0 {
		return nil, nil
	}
	uneven := func(v []float32) bool { return len(v) == 0 || len(v) != len(values[0]) }
	if len(values) == 0 || slices.ContainsFunc(values, uneven) {
		return nil, config.Errorf("values", "must list an action for each choice, all of one length")
	}
	outputs := len(n.result)
	isInteger := len(n.output.Ints) > 0
	counts := cfg.Branches // of each decision's choices
	switch {
	case len(counts) == 0 && isInteger:
		counts = slices.Repeat([]int{len(values)}, outputs)
	case len(counts) == 0:
		counts = []int{len(values)}
	}
	total := 0
	for _, count := range counts {
		if count < 1 || count > len(values) {
			return nil, config.Errorf("branches", "a branch must have from 1 to %d choices, as values has", len(values))
		}
		total += count
	}
	c := &chooser{
		scores: !isInteger && outputs == total,
		chosen: make([]float32, len(counts)*len(values[0])),
		oneHot: make([]float32, total),
	}
	if !c.scores && outputs != len(counts) {
		return nil, config.Errorf("values", "offers %d choices in %d decisions, but output %q has %d values",
			total, len(counts), n.output.Name, outputs)
	}
	if n.manifest != nil && n.manifest.Sample {
		c.chance = rand.NewPCG(0, 0)
	}
	// The branches share one list, unless it is long enough to give each its own part.
	shared := len(values) != total
	for _, count := range counts {
		c.branches = append(c.branches, values[:count])
		if !shared {
			values = values[count:]
		}
	}
	return c, nil
}

// discreteValues returns the actions that the config lists, or else those of an export.
func discreteValues(cfg Shaping, n *network) [][]float32 {
	if len(cfg.Values) == 0 && n.manifest != nil {
		return n.manifest.ActionValues
	}
	values := make([][]float32, len(cfg.Values))
	for i, row := range cfg.Values {
		for _, x := range row {
			values[i] = append(values[i], float32(x))
		}
	}
	return values
}

// choose returns the chosen actions end to end, in a slice that is reused.
func (c *chooser) choose(output []float32) ([]float32, error) {
	clear(c.oneHot)
	oneHot := c.oneHot
	chosen := c.chosen[:0]
	for _, choices := range c.branches {
		var choice int
		if c.scores {
			choice = c.pick(output[:len(choices)])
			output = output[len(choices):]
		} else {
			choice = int(output[0])
			if float32(choice) != output[0] || choice < 0 || choice >= len(choices) {
				return nil, errNoSuchAction
			}
			output = output[1:]
		}
		oneHot[choice] = 1
		oneHot = oneHot[len(choices):]
		chosen = append(chosen, choices[choice]...)
	}
	return chosen, nil
}

// pick returns the index of the highest score. To sample, it first adds Gumbel noise to each.
func (c *chooser) pick(scores []float32) (best int) {
	highest := math.Inf(-1)
	for i, score := range scores {
		value := float64(score)
		if c.chance != nil {
			uniform := (float64(c.chance.Uint64()>>12) + 0.5) / (1 << 52) // never 0 or 1
			value -= math.Log(-math.Log(uniform))
		}
		if value > highest {
			best, highest = i, value
		}
	}
	return best
}

// SeedChoices fixes the draws of an export that samples its choices. A policy is opened with the seed 0.
func (p *Policy) SeedChoices(seed uint64) {
	if c := p.shaper.chooser; c != nil && c.chance != nil {
		c.chance.Seed(seed, 0)
	}
}
