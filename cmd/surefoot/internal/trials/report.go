package trials

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/surefoot-robotics/surefoot/internal/logs"
)

// Report is what a history has shown so far.
type Report struct {
	Trials int `json:"trials"`
	// Awaited and Overdue number the trials that have no score. Only the awaited ones count in a bound.
	Awaited  []int    `json:"awaited"`
	Overdue  []int    `json:"overdue"`
	Settings Settings `json:"settings"`
	// GuardHolds is nil without a rank. It is false if the scores contradict the rank, which is then ignored.
	GuardHolds *bool `json:"guard_holds,omitempty"`
	// Candidates are in falling order of their estimates.
	Candidates []Standing `json:"candidates"`
}

// Standing is one candidate's.
type Standing struct {
	Name string `json:"name"`
	// Scores counts those told under its name, by any robot, and Mean is nil if there are none.
	Scores   int      `json:"scores"`
	Mean     *float64 `json:"mean,omitempty"`
	Estimate float64  `json:"estimate"`
	Upper    float64  `json:"upper"`
}

// Report judges candidates for a robot. If they are nil it takes those that have been
// tried, and if the robot is nil, the mean of those that tried them.
func (h *History) Report(candidates *logs.Named, robot Context) (Report, error) {
	if candidates == nil {
		candidates = h.tried()
	}
	rows, err := h.arrange(*candidates)
	if err != nil {
		return Report{}, err
	}
	context := h.meanContext()
	if robot != nil {
		context, err = h.arrangeContext(robot)
		if err != nil {
			return Report{}, err
		}
	}
	bounds, s, err := h.bound(rows, context)
	if err != nil {
		return Report{}, err
	}
	r := Report{Trials: len(h.Trials), Awaited: []int{}, Overdue: []int{}, Settings: h.Settings}
	if h.Settings.Rank > 0 {
		r.GuardHolds = &bounds.Projected
	}
	scores := map[string][]float64{}
	for i, awaited := range h.awaited() {
		switch trial := h.Trials[i]; {
		case trial.Score != nil:
			scores[trial.Choice] = append(scores[trial.Choice], *trial.Score)
		case awaited:
			r.Awaited = append(r.Awaited, i+1)
		default:
			r.Overdue = append(r.Overdue, i+1)
		}
	}
	for i, name := range candidates.Names {
		standing := Standing{Name: name, Scores: len(scores[name])}
		standing.Estimate = s.inScoreUnits(bounds.Estimate[i])
		standing.Upper = s.inScoreUnits(bounds.Upper[i])
		if standing.Scores > 0 {
			standing.Mean = new(stat.Mean(scores[name], nil))
		}
		r.Candidates = append(r.Candidates, standing)
	}
	slices.SortStableFunc(r.Candidates, func(a, b Standing) int { return cmp.Compare(b.Estimate, a.Estimate) })
	return r, nil
}

// tried returns each name that was chosen, with the features that it last had.
func (h *History) tried() *logs.Named {
	table := &logs.Named{Columns: h.Features}
	seen := map[string]bool{}
	for _, trial := range slices.Backward(h.Trials) {
		if !seen[trial.Choice] {
			seen[trial.Choice] = true
			table.Names = append(table.Names, trial.Choice)
			table.Rows = append(table.Rows, trial.Features)
		}
	}
	return table
}

func (h *History) meanContext() []float64 {
	m := newMoments(len(h.Context))
	for _, trial := range h.Trials {
		m.add(trial.Context)
	}
	return m.Mean
}
