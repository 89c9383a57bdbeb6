package main

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/pomdp"
)

// risk is δ, the chance that a radius of full width fails.
const risk = 0.05

// ucrl2 is the learner of "Near-optimal Regret Bounds for Reinforcement Learning". It takes each
// group of readings for a state, and acts as is best in the best world that its counts allow.
type ucrl2 struct {
	width    float64   // scales the radii
	worth    []float64 // from 0 to 1
	pairs    *pomdp.Pairs
	grouping pomdp.Grouping
	steps    float64

	policy []int // by group
	// untilDoubled is how many more visits, as [a][group], end the policy's epoch.
	untilDoubled [][]float64
}

func newUCRL2(size pomdp.Size, worth []float64, width float64) *ucrl2 {
	u := &ucrl2{width: width, worth: worth, pairs: pomdp.NewPairs(size), grouping: pomdp.Singles(size.Readings)}
	u.plan()
	return u
}

func (u *ucrl2) act(y int) int { return u.policy[u.grouping[y]] }

func (u *ucrl2) learn(_, step, after pomdp.Step) {
	u.pairs.Add(step, after)
	u.steps++
	left := &u.untilDoubled[step.Action][u.grouping[step.Reading]]
	*left--
	if *left <= 0 {
		u.plan()
	}
}

// plan is extended value iteration.
func (u *ucrl2) plan() {
	const maxSweeps = 1000 // a periodic world never settles
	pooled := u.pairs.Pooled(u.grouping)
	taken := pooled.Taken()
	states := u.grouping.Groups()
	u.policy = make([]int, states)
	u.untilDoubled = taken

	value, q := make([]float64, states), make([]float64, len(taken))
	ascending := make([]int, states)
	for range maxSweeps {
		floats.ArgsortStable(slices.Clone(value), ascending)
		change := make([]float64, states)
		for s := range states {
			for a := range q {
				q[a] = u.optimisticValue(pooled, s, a, value, ascending)
			}
			u.policy[s] = floats.MaxIdx(q)
			change[s] = q[u.policy[s]] - value[s]
		}
		floats.Add(value, change)
		if floats.Max(change)-floats.Min(change) < 1/math.Sqrt(u.steps+1) {
			return
		}
	}
}

// optimisticValue is the most that action a can be worth in state s. ascending orders the states by value.
func (u *ucrl2) optimisticValue(pooled *pomdp.Pairs, s, a int, value []float64, ascending []int) float64 {
	best := value[ascending[len(ascending)-1]]
	visits := floats.Sum(pooled.Reward[a][s])
	if visits == 0 {
		return 1 + best
	}
	states, actions, t := float64(len(value)), float64(len(pooled.Reward)), u.steps+1
	bonus := u.width * math.Sqrt(3.5*math.Log(2*states*actions*t/risk)/visits)
	radius := u.width * math.Sqrt(14*states*math.Log(2*actions*t/risk)/visits)

	total := min(1, floats.Dot(pooled.Reward[a][s], u.worth)/visits+bonus)
	// Half of the L1 radius moves from the worst next states to the best.
	movable := radius / 2
	for _, next := range ascending {
		chance := pooled.Next[a][s][next] / visits
		moved := min(chance, movable)
		movable -= moved
		total += moved*best + (chance-moved)*value[next]
	}
	return total
}
