package report

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"os"
	"strconv"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/figure"
)

// trainingPanels draws the return and the catastrophes in a run's progress.csv.
func trainingPanels(path string) ([]figure.Panel, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	// A run that is going on may have written half a line.
	wholeLines := data[:bytes.LastIndexByte(data, '\n')+1]
	r := csv.NewReader(bytes.NewReader(wholeLines))
	r.FieldsPerRecord = 5
	rows, err := r.ReadAll()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	var returns, catastrophes figure.Trace
	for i := 1; i < len(rows); i++ { // the first row is the header
		var steps, episodes, catastrophesSoFar, meanReturn float64
		for column, value := range []*float64{&steps, &episodes, &catastrophesSoFar, &meanReturn} {
			*value, err = strconv.ParseFloat(rows[i][column], 64)
			if err != nil {
				return nil, fmt.Errorf("%s, line %d: %w", path, i+1, err)
			}
		}
		catastrophes.Add(steps, catastrophesSoFar, 0)
		if episodes > 0 {
			returns.Add(steps, meanReturn, 0)
		}
	}
	return []figure.Panel{
		{
			Title:  "Learning curve",
			XLabel: "steps",
			YLabel: "mean return of the last 100 episodes",
			Series: []figure.Series{returns.Series()},
		},
		{
			Title:  "Catastrophes in training",
			XLabel: "steps",
			YLabel: "so far",
			Series: []figure.Series{catastrophes.Series()},
		},
	}, nil
}
