// Package modes is the work of surefoot modes. It turns a log's words into the steps of package
// pomdp, judges whether they can be learned from, and keeps what was learned in files.
package modes

import (
	"context"
	"slices"
	"strconv"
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
	if strings.Contains(w.reward, ".") { // 0.50 is 0.5, though as codes they would differ
		if value, isNumber := number(w.reward); isNumber {
			w.reward = strconv.FormatFloat(value, 'g', -1, 64)
		}
	}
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

// window is a row's step, with its neighbours in its run. One that it lacks is NoStep.
type window struct {
	before, step, after pomdp.Step
	first, last         bool
}

// eachStep visits every row's step.
func (l Log) eachStep(ctx context.Context, v *Vocabulary, visit func(window)) error {
	var w *window // of the row before
	endRun := func() {
		if w != nil {
			w.after, w.last = pomdp.NoStep, true
			visit(*w)
		}
	}
	_, err := l.eachRow(ctx, func(row words, startsRun bool) error {
		next := v.step(row)
		if startsRun {
			endRun()
			w = &window{before: pomdp.NoStep, step: next, first: true}
			return nil
		}
		w.after = next
		visit(*w)
		*w = window{before: w.step, step: next}
		return nil
	})
	endRun()
	return err
}
