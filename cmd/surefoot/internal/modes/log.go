// Package modes is the work of surefoot modes. It turns a log's words into the steps of package
// pomdp, judges whether they can be learned from, and keeps what was learned in files.
package modes

import (
	"context"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/pomdp"
	"github.com/surefoot-robotics/surefoot/internal/logs"
)

// Columns names those of a log. The cells of several for the reading are joined into one.
type Columns struct {
	Reading []string `json:"reading"`
	Action  string   `json:"action"`
	Reward  string   `json:"reward"`
	// Episode may be empty, for a column of a usual name or none.
	Episode string `json:"episode,omitempty"`
}

// Log is one or more runs, in files that can be read twice.
type Log struct {
	Files   []logs.File
	Columns Columns
	// Decimal is the decimal mark, or zero to work that out.
	Decimal byte
	// Worth gives rewards that are words their values.
	Worth map[string]float64
	// Warn hears of what was tolerated.
	Warn func(string)
}

// words is a step as a log has it, with "" for what is missing.
type words struct{ reading, action, reward string }

func (w words) isWhole() bool { return w.reading != "" && w.action != "" && w.reward != "" }

// wanted lists the reading's columns, the action's and the reward's.
func (l Log) wanted() logs.WordColumns {
	c := l.Columns
	return logs.WordColumns{Required: append(slices.Clone(c.Reading), c.Action, c.Reward), Episode: c.Episode, Decimal: l.Decimal}
}

func wordsOf(row *logs.WordRow) words {
	n := len(row.Cells) - 2
	w := words{action: row.Cells[n], reward: row.Cells[n+1]}
	if !slices.Contains(row.Cells[:n], "") {
		w.reading = strings.Join(row.Cells[:n], "|")
	}
	return w
}

// eachRow visits every file's rows, and returns what was tolerated in them.
func (l Log) eachRow(ctx context.Context, visit func(w words, startsRun bool) error) (notes []string, _ error) {
	for _, file := range l.Files {
		reader, err := logs.OpenWords(file, l.wanted())
		if err != nil {
			return nil, err
		}
		first := true
		err = reader.Each(func(row *logs.WordRow) error {
			if err := ctx.Err(); err != nil {
				return err
			}
			startsRun := first || row.Restart
			first = false
			return visit(wordsOf(row), startsRun)
		})
		_ = reader.Close()
		if err != nil {
			return nil, err
		}
		notes = append(notes, reader.Notes()...)
	}
	return notes, nil
}

// eachStep visits every row's step, with its neighbours in its run.
func (l Log) eachStep(ctx context.Context, v *Vocabulary, visit func(before, step, after pomdp.Step)) error {
	before, step := pomdp.NoStep, pomdp.NoStep
	started := false
	_, err := l.eachRow(ctx, func(w words, startsRun bool) error {
		next := v.step(w)
		switch {
		case !startsRun:
			visit(before, step, next)
			before = step
		case started:
			visit(before, step, pomdp.NoStep)
			before = pomdp.NoStep
		}
		step, started = next, true
		return nil
	})
	if err == nil {
		visit(before, step, pomdp.NoStep)
	}
	return err
}
