package sweep

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// Result is a finished sweep.
type Result struct {
	Version int `json:"version"`
	// Ranking has the best setting first. Those with failed runs come after the rest.
	Ranking []Row `json:"ranking"`
	// Best is the folder of the best setting's best run, or "" if every run failed.
	Best     string    `json:"best"`
	Failures []Failure `json:"failures"`
}

// Row is one setting.
type Row struct {
	Settings []string `json:"settings"`
	// Returns holds each finished run's mean return, and Runs its folder.
	Returns []float64 `json:"returns"`
	Runs    []string  `json:"runs"`
	Mean    float64   `json:"mean"`
	// Margin is half the width of Student's 95% interval for Mean, or nil with one run.
	Margin       *float64 `json:"margin"`
	Catastrophes int      `json:"catastrophes"`
}

// Failure is a run that was given up.
type Failure struct {
	Run      string   `json:"run"`
	Settings []string `json:"settings"`
	Error    string   `json:"error"`
}

// rank makes a row of each setting, whose jobs are consecutive, one for each seed.
func (s *sweep) rank(seeds int) Result {
	// The lists are never nil, so that JSON shows them as lists.
	r := Result{Version: formatVersion, Ranking: []Row{}, Failures: []Failure{}}
	for group := range slices.Chunk(s.jobs, seeds) {
		row := Row{Settings: append([]string{}, group[0].settings...)}
		for _, j := range group {
			o := s.outcomes[j.ID]
			if o.Error != "" {
				r.Failures = append(r.Failures, Failure{Run: j.name, Settings: row.Settings, Error: o.Error})
				continue
			}
			row.Returns = append(row.Returns, o.Return)
			row.Runs = append(row.Runs, s.folder(j))
			row.Catastrophes += o.Catastrophes
		}
		if len(row.Returns) > 0 {
			row.Mean = stat.Mean(row.Returns, nil)
			row.Margin = margin(row.Returns)
			r.Ranking = append(r.Ranking, row)
		}
	}
	slices.SortStableFunc(r.Ranking, func(a, b Row) int {
		// More finished runs come first, and then the higher mean.
		return cmp.Or(cmp.Compare(len(b.Runs), len(a.Runs)), cmp.Compare(b.Mean, a.Mean))
	})
	if len(r.Ranking) > 0 {
		top := r.Ranking[0]
		r.Best = top.Runs[slices.Index(top.Returns, slices.Max(top.Returns))]
	}
	return r
}

func margin(returns []float64) *float64 {
	n := float64(len(returns))
	if n < 2 {
		return nil
	}
	t := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975)
	return new(t * stat.StdDev(returns, nil) / math.Sqrt(n))
}
