package main

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/pomdp"
)

const (
	// firstEpoch is how many steps are played at random. A plan from fewer can be worse than none.
	firstEpoch = 5000
	// leastChance is that of each action, so that the next estimate can be made.
	leastChance = 0.1
)

// smUCRL follows a policy of the reading alone. Each time its steps double, it estimates the
// world from the last epoch, and plans on that estimate with no optimism.
type smUCRL struct {
	states int
	size   pomdp.Size
	worth  []float64
	rng    *rand.Rand

	policy       [][]float64 // [y][a]
	epoch        *pomdp.Triples
	steps, endAt int
}

func newSMUCRL(states int, size pomdp.Size, worth []float64, rng *rand.Rand) *smUCRL {
	uniform := slices.Repeat([]float64{1 / float64(size.Actions)}, size.Actions)
	return &smUCRL{
		states: states, size: size, worth: worth, rng: rng,
		policy: slices.Repeat([][]float64{uniform}, size.Readings), epoch: pomdp.NewTriples(size), endAt: firstEpoch,
	}
}

func (l *smUCRL) act(y int) int { return pomdp.Draw(l.rng, l.policy[y]) }

func (l *smUCRL) learn(before, step, after pomdp.Step) {
	l.epoch.Add(before, step, after, 1)
	l.steps++
	if l.steps < l.endAt {
		return
	}
	m, err := l.epoch.Estimate(l.states, everyAction(l.size))
	if err == nil { // otherwise the policy stays for another epoch
		l.policy = bestMemoryless(m, l.worth, l.policy)
	}
	l.epoch = pomdp.NewTriples(l.size)
	l.endAt *= 2
}

func everyAction(size pomdp.Size) (actions []int) {
	for a := range size.Actions {
		actions = append(actions, a)
	}
	return actions
}

// bestMemoryless climbs from a policy by changing one reading's chances at a time,
// to even ones or to all that one action may have.
func bestMemoryless(m *pomdp.Model, worth []float64, policy [][]float64) [][]float64 {
	actions := m.Size().Actions
	options := [][]float64{slices.Repeat([]float64{1 / float64(actions)}, actions)}
	for a := range actions {
		option := slices.Repeat([]float64{leastChance}, actions)
		option[a] = 1 - leastChance*float64(actions-1)
		options = append(options, option)
	}
	greatest := math.Inf(-1)
	for improved := true; improved; {
		improved = false
		for y := range policy {
			for _, option := range options {
				candidate := slices.Clone(policy)
				candidate[y] = option
				reward := meanReward(m, worth, candidate)
				if reward > greatest {
					greatest, policy, improved = reward, candidate, true
				}
			}
		}
	}
	return policy
}

// meanReward returns that of a policy, as [y][a], once the states' shares have settled.
func meanReward(m *pomdp.Model, worth []float64, policy [][]float64) (reward float64) {
	const stepsToSettle = 200
	shares := m.Share
	for range stepsToSettle {
		next := make([]float64, len(shares))
		reward = 0
		for x, share := range shares {
			for y, chances := range policy {
				for a, chance := range chances {
					weight := share * m.Reading[x][y] * chance
					reward += weight * floats.Dot(m.Reward[a][x], worth)
					floats.AddScaled(next, weight, m.Transition[a][x])
				}
			}
		}
		shares = next
	}
	return reward
}
