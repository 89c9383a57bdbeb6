package main

import (
	"fmt"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/modes"
	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/pomdp"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// formatModes gives a column to each mode, so that a person can tell which is which.
func formatModes(path string, f *modes.Fitted) string {
	var b strings.Builder
	fmt.Fprintf(&b, "wrote %s: %d steps, whose halves differ by %.2f\n\n", path, f.Steps, f.Disagreement)
	m, table := f.Model, newTable(&b)
	row := func(title string, cell func(x int) any) {
		fmt.Fprint(table, text.Printable(title))
		for x := range m.Share {
			value := cell(x)
			if number, ok := value.(float64); ok {
				value = fmt.Sprintf("%.3f", number)
			}
			fmt.Fprint(table, "\t", value)
		}
		fmt.Fprintln(table)
	}
	row("", func(x int) any { return fmt.Sprint("mode.", x) })
	row("share of steps", func(x int) any { return m.Share[x] })
	for y, reading := range f.Readings {
		row("reads "+reading, func(x int) any { return m.Reading[x][y] })
	}
	for a, action := range f.Actions {
		row("stays after "+action, func(x int) any { return m.Transition[a][x][x] })
	}
	if len(f.Worth) > 0 {
		for a, action := range f.Actions {
			row("reward for "+action, func(x int) any { return floats.Dot(m.Reward[a][x], f.Worth[a]) })
		}
		values := m.Values(f.Worth, pomdp.Discount)
		row("best action", func(x int) any { return text.Printable(f.Actions[floats.MaxIdx(values[x])]) })
	}
	_ = table.Flush()
	return b.String()
}

func formatGroups(path string, g *modes.Grouped) string {
	var b strings.Builder
	fmt.Fprintf(&b, "wrote %s\n\n", path)
	table := newTable(&b)
	fmt.Fprintln(table, "steps\tbest action\treadings that behave alike")
	for _, group := range g.Groups {
		fmt.Fprintf(table, "%d\t%s\t%s\n", group.Steps, text.Printable(group.Suggested), text.Printable(strings.Join(group.Readings, ", ")))
	}
	_ = table.Flush()
	if len(g.Rare) > 0 {
		fmt.Fprintf(&b, "\ntoo rare to place: %s\n", text.Printable(strings.Join(g.Rare, ", ")))
	}
	return b.String()
}
