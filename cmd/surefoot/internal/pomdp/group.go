package pomdp

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

const (
	// LeastVisits is how often a reading must have been seen to be grouped. With fewer, it would pass for any.
	LeastVisits = 30
	// significance is the chance that the test separates two groups of one state.
	significance = 0.01
	// leastCell is the fewest counts for which the χ² distribution is near enough.
	leastCell = 10
)

// Group puts together the readings that the counts cannot tell apart. Two groups
// are tested only if proposed is true of a reading from each. If it is nil, all are.
func (p *Pairs) Group(proposed func(y, z int) bool) Grouping {
	g := Singles(p.Size().Readings)
	// Each pass makes the next groups fewer, and so the tests stronger.
	for {
		merged := p.Pooled(g).mergeOnce(g.lift(proposed))
		if merged.Groups() == len(merged) {
			return g
		}
		for y, group := range g {
			g[y] = merged[group]
		}
	}
}

// lift returns, for each two groups, whether they may be tested.
func (g Grouping) lift(proposed func(y, z int) bool) [][]bool {
	allowed := make([][]bool, g.Groups())
	for i := range allowed {
		allowed[i] = make([]bool, len(allowed))
	}
	for y := range g {
		for z := range g {
			if proposed == nil || proposed(y, z) {
				allowed[g[y]][g[z]] = true
			}
		}
	}
	return allowed
}

// mergeOnce takes the readings with the most visited first. Each joins the first group from which the test
// does not separate it: joining the likeliest would sort one state's readings by their noise. It consumes p.
func (p *Pairs) mergeOnce(allowed [][]bool) Grouping {
	visits := p.Visits()
	order := Singles(len(visits))
	slices.SortStableFunc(order, func(y, z int) int { return cmp.Compare(visits[z], visits[y]) })

	g := make(Grouping, len(visits))
	var leaders []int // the reading that holds each group's counts
	for _, y := range order {
		group := slices.IndexFunc(leaders, func(leader int) bool {
			return visits[y] >= LeastVisits && allowed[y][leader] && p.likeness(y, leader) > significance
		})
		if group < 0 {
			g[y] = len(leaders)
			leaders = append(leaders, y)
		} else {
			g[y] = group
			p.move(y, leaders[group])
		}
	}
	return g
}

// move gives all of one reading's counts to another.
func (p *Pairs) move(from, to int) {
	for a, next := range p.Next {
		for _, counts := range [][][]float64{p.Reward[a], next} {
			floats.Add(counts[to], counts[from])
			clear(counts[from])
		}
		for _, row := range next {
			row[to] += row[from]
			row[from] = 0
		}
	}
}

// likeness returns the p-value of a χ² test that two readings have the same rewards and
// next readings under each action, and the same readings and actions before them.
// It is zero if no action was taken often enough at both.
func (p *Pairs) likeness(y, z int) float64 {
	var test chiSquared
	var beforeY, beforeZ []float64
	for a, next := range p.Next {
		test.add(p.Reward[a][y], p.Reward[a][z])
		test.add(next[y], next[z])
		for _, row := range next {
			beforeY = append(beforeY, row[y])
			beforeZ = append(beforeZ, row[z])
		}
	}
	if !test.compared {
		return 0
	}
	test.add(beforeY, beforeZ)
	if test.freedom == 0 {
		return 1
	}
	return distuv.ChiSquared{K: test.freedom}.Survival(test.statistic)
}

// chiSquared pools two-sample tests.
type chiSquared struct {
	statistic, freedom float64
	compared           bool
}

// add takes two samples' counts of the same outcomes.
func (c *chiSquared) add(first, second []float64) {
	var firstTotal, secondTotal, cells float64
	for i := range first {
		if first[i]+second[i] >= leastCell {
			firstTotal += first[i]
			secondTotal += second[i]
			cells++
		}
	}
	if firstTotal == 0 || secondTotal == 0 {
		return
	}
	for i := range first {
		if first[i]+second[i] >= leastCell {
			difference := first[i]*secondTotal - second[i]*firstTotal
			c.statistic += difference * difference / (firstTotal * secondTotal * (first[i] + second[i]))
		}
	}
	c.freedom += cells - 1
	c.compared = true
}
