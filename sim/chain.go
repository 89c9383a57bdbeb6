package sim

import (
	"math/rand/v2"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// chain is a row of cells that needs deep exploration. The walker starts in the
// second. Pushing left in the first pays a small lure, pushing right in the last
// pays 1, and the time limit leaves room for that ten times.
type chain struct {
	intervals
	length, lure float64
	cell         int
}

var chainParameters = []parameter{
	{name: "length", byDefault: 20, min: 3, max: 1000, fixed: true},
	{name: "lure", byDefault: 0.01, max: 1},
}

func (c *chain) Spec() Spec {
	length := int(c.intervals[0].low)
	return Spec{
		Period:   100 * time.Millisecond,
		Channels: []Channel{{Name: "position", Size: length}},
		Low:      []float32{-1},
		High:     []float32{1},
		Choices:  [][]float32{{-1}, {1}},
		MaxSteps: length + 8,
	}
}

func (c *chain) Reset(rng *rand.Rand, obs []float64) error {
	c.draw(rng, &c.length, &c.lure)
	c.cell = 1
	c.observe(obs)
	return nil
}

func (c *chain) Step(_ *rand.Rand, action []float32, obs []float64) (Outcome, error) {
	var reward float64
	right := action[0] > 0
	switch {
	case right && c.cell == int(c.length)-1:
		reward = 1
	case right:
		c.cell++
	case c.cell == 0:
		reward = c.lure
	default:
		c.cell--
	}
	c.observe(obs)
	return Outcome{Reward: reward}, nil
}

// observe writes a thermometer: ones up to the walker's cell.
func (c *chain) observe(obs []float64) {
	clear(obs)
	for k := range c.cell + 1 {
		obs[k] = 1
	}
}

func (c *chain) list(s *snapshot.Codec) {
	snapshot.Value(s, &c.length, &c.lure)
	snapshot.Value(s, &c.cell)
}
