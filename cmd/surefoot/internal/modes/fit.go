package modes

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/pomdp"
)

// MaxModes is the most that Fit looks for. Matching the modes of two fits tries every order of them.
const MaxModes = 8

const (
	// leastSteps is the fewest for each mode and action. Below it, even a clear world's halves often disagree.
	leastSteps = 500
	// maxDisagreement is in L1 distance, so a chance may differ by half of it.
	maxDisagreement = 0.3
)

// Fit learns the modes behind a log's readings, or says why the log cannot show them.
func Fit(ctx context.Context, log Log, modes int) (*Fitted, error) {
	s, err := log.surveyCommonActions(ctx)
	if err != nil {
		return nil, err
	}
	v, err := log.vocabulary(ctx, s)
	if err != nil {
		return nil, err
	}
	if err := checkSize(v.size(), s.steps, modes); err != nil {
		return nil, err
	}

	parts, err := log.readParts(ctx, v, s.rows)
	if err != nil {
		return nil, err
	}
	if joined := parts[0].steps(); joined < leastSteps*modes*len(v.Actions)/2 {
		return nil, fmt.Errorf("the log's runs are too short or too broken: only %d steps have a whole step before them, "+
			"and a reading after", joined)
	}

	models := make([]*pomdp.Model, len(parts))
	for i, p := range parts {
		if err := v.checkVaried(p.triples.Taken()); err != nil {
			return nil, fmt.Errorf("the actions were not varied in %s: %w", p.name, err)
		}
		start, shown := p.estimate(modes)
		if start == nil {
			return nil, tooFewModes(p.name, i == 0, modes, shown)
		}
		if shown > modes && i == 0 {
			log.Warn(fmt.Sprintf("the log shows signs of %d modes or more, so %d may blur them", shown, modes))
		}
		models[i] = start
	}
	var refining sync.WaitGroup
	for i, p := range parts {
		refining.Go(func() { models[i] = models[i].Refined(p.stretches) })
	}
	refining.Wait()
	if err := ctx.Err(); err != nil {
		return nil, err
	}

	disagreement, err := checkAgreement(models[0], models[1], models[2])
	if err != nil {
		return nil, err
	}
	return &Fitted{
		Format: modesFormat, Version: version, Columns: log.Columns, Vocabulary: *v,
		Steps: s.steps, Disagreement: disagreement, Model: commonestFirst(models[0]),
	}, nil
}

func checkSize(size pomdp.Size, steps, modes int) error {
	needed := leastSteps * modes * size.Actions
	switch {
	case size.Readings < modes:
		return fmt.Errorf("%d modes need as many kinds of reading, and the log has %d; give --reading more columns", modes, size.Readings)
	case size.TripleCells() > maxCells:
		return tooLarge(size, "use fewer kinds, which modes group may find")
	case steps < needed:
		return fmt.Errorf("the log is too short: it has %d whole steps, and %d modes with %d actions need at least %d",
			steps, modes, size.Actions, needed)
	}
	return nil
}

func tooLarge(size pomdp.Size, advice string) error {
	return fmt.Errorf("%d kinds of reading, %d of action and %d of reward need over the limit of %d counts; %s",
		size.Readings, size.Actions, size.Rewards, maxCells, advice)
}

func tooFewModes(part string, isWhole bool, modes, shown int) error {
	if !isWhole {
		return fmt.Errorf("the halves disagree: the whole log shows %d modes, but %s does not; "+
			"it is too short for modes so faint, or the robot changed", modes, part)
	}
	if shown < 2 {
		return errors.New("the log shows no modes above its noise: the readings do not tell them apart, " +
			"none lasts from one step to the next, one is very rare, or the log or its runs are too short")
	}
	return fmt.Errorf("the log shows only %d modes above its noise: give --states %d, or it is too short for %d", shown, shown, modes)
}

// checkAgreement returns the greatest distance among the fits to a log and to its halves.
func checkAgreement(whole, first, second *pomdp.Model) (float64, error) {
	worst := slices.MaxFunc(
		[]pomdp.Distance{first.Distance(second), whole.Distance(first), whole.Distance(second)},
		func(a, b pomdp.Distance) int { return cmp.Compare(a.Worst(), b.Worst()) })
	if worst.Worst() <= maxDisagreement {
		return worst.Worst(), nil
	}
	return 0, fmt.Errorf("the halves of the log disagree, by %.2f on the readings, %.2f on the rewards and %.2f on the changes of mode, "+
		"and the limit is %g: it is too short, it has fewer modes, or the robot changed",
		worst.Reading, worst.Reward, worst.Transition, maxDisagreement)
}

func commonestFirst(m *pomdp.Model) *pomdp.Model {
	order := make([]int, len(m.Share))
	floats.ArgsortStable(slices.Clone(m.Share), order)
	slices.Reverse(order)
	return m.Renumbered(order)
}
