package pomdp

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Pairs counts what followed each action at each reading. It serves worlds in which
// each reading belongs to one state.
type Pairs struct {
	Reward [][][]float64 // [a][y][r]
	Next   [][][]float64 // [a][y][next y], with a last one for the run's end
}

// NewPairs returns an empty one.
func NewPairs(size Size) *Pairs {
	p := &Pairs{}
	for range size.Actions {
		p.Reward = append(p.Reward, matrix(size.Readings, size.Rewards))
		p.Next = append(p.Next, matrix(size.Readings, size.Readings+1))
	}
	return p
}

// Size returns what it was made with.
func (p *Pairs) Size() Size { return Size{len(p.Reward[0]), len(p.Reward), len(p.Reward[0][0])} }

// Add counts a step, if it is whole.
func (p *Pairs) Add(step, after Step) {
	if !step.IsWhole() {
		return
	}
	p.Reward[step.Action][step.Reading][step.Reward]++
	if after.Reading != Unknown {
		p.Next[step.Action][step.Reading][after.Reading]++
	}
}

// End counts that a run ended after a step, if that is whole.
func (p *Pairs) End(step Step) {
	if step.IsWhole() {
		next := p.Next[step.Action][step.Reading]
		next[len(next)-1]++
	}
}

// Taken returns how often each action was taken at each reading, as [a][y].
func (p *Pairs) Taken() [][]float64 {
	taken := matrix(len(p.Reward), len(p.Reward[0]))
	for a := range taken {
		for y := range taken[a] {
			taken[a][y] = floats.Sum(p.Reward[a][y])
		}
	}
	return taken
}

// Visits returns each reading's number of steps.
func (p *Pairs) Visits() []float64 {
	visits := make([]float64, len(p.Reward[0]))
	for _, taken := range p.Taken() {
		floats.Add(visits, taken)
	}
	return visits
}

// Grouping gives each reading its group. Those are numbered from 0, with none left out.
type Grouping []int

// Singles returns the one in which each reading is alone.
func Singles(readings int) Grouping {
	g := make(Grouping, readings)
	for y := range g {
		g[y] = y
	}
	return g
}

// Groups returns how many there are.
func (g Grouping) Groups() int { return slices.Max(g) + 1 }

// Pooled returns the counts with groups in the place of readings.
func (p *Pairs) Pooled(g Grouping) *Pairs {
	size := p.Size()
	size.Readings = g.Groups()
	pooled := NewPairs(size)
	withEnd := append(slices.Clone(g), g.Groups())
	for a := range p.Next {
		for y, group := range g {
			floats.Add(pooled.Reward[a][group], p.Reward[a][y])
			for next, count := range p.Next[a][y] {
				pooled.Next[a][group][withEnd[next]] += count
			}
		}
	}
	return pooled
}
