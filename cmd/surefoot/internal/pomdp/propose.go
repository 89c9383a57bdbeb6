package pomdp

import "github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/spectral"

// Neighbours counts, for each action, the readings before, after and at its steps.
// SL-UCRL's spectral step proposes from them which readings belong together.
type Neighbours struct {
	readings int
	tables   []*spectral.Table
}

// NewNeighbours returns an empty one, which holds Actions × Readings³ numbers.
func NewNeighbours(size Size) *Neighbours {
	n := &Neighbours{readings: size.Readings}
	for range size.Actions {
		n.tables = append(n.tables, spectral.NewTable(size.Readings, size.Readings, size.Readings))
	}
	return n
}

// Add counts a step, if it is whole and the readings on both sides are known.
func (n *Neighbours) Add(before, step, after Step) {
	if step.IsWhole() && before.Reading != Unknown && after.Reading != Unknown {
		n.tables[step.Action].Add(before.Reading, after.Reading, step.Reading, 1)
	}
}

// Proposals returns whether any action's decomposition puts two readings in one state.
func (n *Neighbours) Proposals() func(y, z int) bool {
	const (
		leastSteps = 500
		maxStates  = 32 // the decomposition's time grows with their fourth power
	)
	together := map[[2]int]bool{}
	for _, table := range n.tables {
		if table.Total() < leastSteps {
			continue
		}
		states := min(spectral.Rank(table.Pair(2, 1)), maxStates)
		if states < 2 {
			continue
		}
		cases, err := table.Decompose(states)
		if err != nil {
			continue
		}
		owners := n.owners(cases)
		for y := range owners {
			for z := range owners {
				if owners[y] != Unknown && owners[y] == owners[z] {
					together[[2]int{y, z}] = true
				}
			}
		}
	}
	return func(y, z int) bool { return together[[2]int{y, z}] }
}

// owners returns for each reading the case that holds nearly all of its weight, or Unknown.
func (n *Neighbours) owners(cases []spectral.Case) []int {
	const nearlyAll = 0.8
	owners := make([]int, n.readings)
	for y := range owners {
		total := 0.0
		for _, c := range cases {
			total += c.Weight * max(c.Third[y], 0)
		}
		owners[y] = Unknown
		for x, c := range cases {
			if c.Weight*c.Third[y] > nearlyAll*total {
				owners[y] = x
			}
		}
	}
	return owners
}
