package modes

import (
	"cmp"
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/pomdp"
	"github.com/surefoot-robotics/surefoot/internal/logs"
)

// Filter writes CSV with a row for each of the log's first file: each mode's chance after that
// row's reading, and the action to take. The log needs no rewards, and
// the columns that it does not name are those of the fit.
func (f *Fitted) Filter(ctx context.Context, log Log, to io.Writer) (rows int, err error) {
	if len(log.Columns.Reading) == 0 {
		log.Columns.Reading = f.Columns.Reading
	}
	log.Columns.Action = cmp.Or(log.Columns.Action, f.Columns.Action)
	rewardWasNamed := log.Columns.Reward != ""
	log.Columns.Reward = cmp.Or(log.Columns.Reward, f.Columns.Reward)
	log.Columns.Episode = cmp.Or(log.Columns.Episode, f.Columns.Episode)
	wanted := log.wanted()
	rewardCell := len(wanted.Required) - 1
	if !rewardWasNamed {
		wanted.Required, wanted.Optional = wanted.Required[:rewardCell], wanted.Required[rewardCell:]
	}
	reader, err := logs.OpenWords(log.Files[0], wanted)
	if err != nil {
		return 0, err
	}
	defer func() { _ = reader.Close() }()

	table := f.newTable(reader, to)
	belief := f.Model.NewBelief()
	var readings, actions, rewards strangers
	err = reader.Each(func(row *logs.WordRow) error {
		w := wordsOf(row)
		step := f.step(w)
		readings.see(w.reading, step.Reading)
		actions.see(w.action, step.Action)
		rewards.see(w.reward, step.Reward)

		if row.Restart {
			belief.Restart()
		}
		belief.Observe(step.Reading)
		if err := table.write(row, belief); err != nil {
			return err
		}
		belief.Advance(step.Action, step.Reward)
		rows++
		return ctx.Err()
	})
	if err != nil {
		return 0, err
	}
	if readings.known == 0 {
		return 0, fmt.Errorf("%s has none of the readings that were fitted, such as %q", log.Files[0].Name, f.Readings[0])
	}

	notes := slices.Concat(reader.Notes(), readings.notes("readings"), actions.notes("actions"), rewards.notes("rewards"))
	if len(f.Worth) == 0 {
		notes = append(notes, "no action is suggested, since the fitted rewards have no values to choose by")
	}
	for _, note := range notes {
		log.Warn(note)
	}
	table.out.Flush()
	return rows, table.out.Error()
}

// strangers counts a column's words that the fit did not meet.
type strangers struct {
	known, unknown int
	last           string
}

func (s *strangers) see(word string, index int) {
	if index != pomdp.Unknown {
		s.known++
	} else if word != "" {
		s.unknown++
		s.last = word
	}
}

func (s *strangers) notes(what string) []string {
	switch {
	case s.unknown > 0:
		return []string{fmt.Sprintf("%s that were not fitted, such as %q, were read as missing: %d", what, s.last, s.unknown)}
	case s.known == 0:
		return []string{fmt.Sprintf("the log has no %s, so the chances are less sure", what)}
	}
	return nil
}

// table writes Filter's CSV.
type table struct {
	out     *csv.Writer
	log     *logs.Words
	actions []string
	values  [][]float64 // nil if the rewards have no worth
	cells   []string
}

func (f *Fitted) newTable(log *logs.Words, to io.Writer) *table {
	t := &table{out: csv.NewWriter(to), log: log, actions: f.Actions}
	if len(f.Worth) > 0 {
		t.values = f.Model.Values(f.Worth, pomdp.Discount)
	}
	var names []string
	if log.HasTime() {
		names = append(names, "time")
	}
	for x := range f.Model.Share {
		names = append(names, fmt.Sprint("mode.", x))
	}
	names = append(names, "suggested")
	if log.HasEpisodes() {
		names = append(names, "episode")
	}
	_ = t.out.Write(names) // the writer keeps its error
	return t
}

func (t *table) write(row *logs.WordRow, belief *pomdp.Belief) error {
	t.cells = t.cells[:0]
	if t.log.HasTime() {
		t.cells = append(t.cells, asCell(row.Time))
	}
	for _, chance := range belief.Chances {
		t.cells = append(t.cells, strconv.FormatFloat(chance, 'f', 8, 64))
	}
	suggested := ""
	if t.values != nil {
		suggested = t.actions[belief.Best(t.values)]
	}
	t.cells = append(t.cells, asCell(suggested))
	if t.log.HasEpisodes() {
		t.cells = append(t.cells, asCell(row.Episode))
	}
	return t.out.Write(t.cells)
}

// asCell leaves a negative number a number.
func asCell(word string) string {
	quoted := logs.AsText(word)
	if quoted == word {
		return word
	}
	if _, isNumber := number(word); isNumber {
		return word
	}
	return quoted
}
