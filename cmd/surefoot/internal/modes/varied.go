package modes

import (
	"fmt"

	"gonum.org/v1/gonum/floats"
)

// leastShare is the least that an action must be taken, as a part of an even share.
const leastShare = 0.05

const adviceToVary = "choose each action at random for some of the steps"

// keepVariedActions leaves out those that were hardly taken, such as a stop at the end of each run.
func (s *survey) keepVariedActions(warn func(string)) error {
	least := leastShare * float64(s.steps) / float64(len(s.actions))
	for _, action := range s.actions.sorted() {
		if count := s.actions[action]; float64(count) < least {
			warn(fmt.Sprintf("the action %q is too rare to learn, and its steps were left out: %d", action, count))
			s.steps -= count
			delete(s.actions, action)
		}
	}
	if len(s.actions) < 2 {
		return fmt.Errorf("the actions were not varied: all or nearly all are %q; %s", s.actions.sorted()[0], adviceToVary)
	}
	return nil
}

// checkVaried refuses counts, as [action][reading], in which an action is shunned at common readings.
// What the action does could then not be told from what those readings mean.
func (v *Vocabulary) checkVaried(taken [][]float64) error {
	const (
		tolerated = 0.1 // the share of the steps whose readings may shun an action
		evidence  = 10  // steps at a reading for each action, below which chance may explain it
	)
	actions := float64(len(taken))
	visits := make([]float64, len(v.Readings))
	for _, counts := range taken {
		floats.Add(visits, counts)
	}
	for a, counts := range taken {
		shunning := make([]float64, len(visits))
		for y, count := range counts {
			if visits[y] >= evidence*actions && count < leastShare*visits[y]/actions {
				shunning[y] = visits[y]
			}
		}
		if floats.Sum(shunning) > tolerated*floats.Sum(visits) {
			y := floats.MaxIdx(shunning)
			return fmt.Errorf("%q was taken in %.0f of the %.0f steps that read %q; %s",
				v.Actions[a], counts[y], visits[y], v.Readings[y], adviceToVary)
		}
	}
	return nil
}
