package modes

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/floats"
)

// leastShare is the least that an action must be taken, as a part of an even share.
const leastShare = 0.05

const adviceToVary = "choose each action at random for some of the steps"

// surveyCommonActions leaves out those that were hardly taken, such as a stop at the end of each run.
func (l Log) surveyCommonActions(ctx context.Context) (*survey, error) {
	s, err := l.survey(ctx, nil)
	if err != nil {
		return nil, err
	}
	least := leastShare * float64(s.steps) / float64(len(s.actions))
	var common, rare []string
	for _, action := range s.actions.sorted() {
		if float64(s.actions[action]) >= least {
			common = append(common, action)
			continue
		}
		rare = append(rare, action)
		l.Warn(fmt.Sprintf("the action %q is too rare to learn, and its steps were left out: %d", action, s.actions[action]))
	}
	switch {
	case len(common) < 2:
		return nil, fmt.Errorf("the actions were not varied: %q is taken in %d steps of %d; %s",
			common[0], s.actions[common[0]], s.steps, adviceToVary)
	case len(rare) > 0: // their readings and rewards must go too
		return l.survey(ctx, rare)
	}
	return s, nil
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
