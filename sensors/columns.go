package sensors

import (
	"slices"
	"strconv"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// maxColumns bounds a row of csv or binary.
const maxColumns = 1 << 16

// columns places the fields' values in a row, which has no keys.
type columns struct {
	of        []int   // each value's column
	wraps     []bool  // by value: it is a stamp or a counter
	stampUnit float64 // seconds
	stamp     int     // the stamp's column, or absent
	width     int     // the columns up to the last that is read
	// numbered says that a channel names its column, so there may be others.
	numbered bool
}

// place gives a field with no path the columns after the field before it,
// passing over the stamp's. The row has at most limit columns.
func place(fields []Field, limit int) (columns, error) {
	c := columns{stamp: absent}
	if i := slices.IndexFunc(fields, func(f Field) bool { return f.Stamp }); i >= 0 {
		c.stamp, _ = columnAt(fields[i].Path)
		c.stampUnit = fields[i].stampUnit()
	}
	next := 0 // the column of the next value
	for i, f := range fields {
		first, ok := columnAt(f.Path)
		switch {
		case len(f.Index) > 0:
			return c, f.blame(i, config.Errorf("index", "cannot be used: this format has columns, and no lists"))
		case f.NamesPath != "":
			return c, f.blame(i, config.Errorf("names_path", "cannot be used: this format carries no names"))
		case f.Path != "" && !ok:
			return c, f.blame(i, config.Errorf("path", "must be a column's number, from 0, not %q", f.Path))
		case ok:
			next = first
			c.numbered = c.numbered || !f.Stamp
		}
		for range f.size() {
			if f.Path == "" && next == c.stamp {
				next++
			}
			if next >= limit {
				err := config.Errorf("path", "needs column %d, but this format's last is %d", next, limit-1)
				return c, f.blame(i, err)
			}
			c.of = append(c.of, next)
			c.width = max(c.width, next+1)
			c.wraps = append(c.wraps, f.Stamp || f.Wraps)
			next++
		}
	}
	return c, nil
}

// columnAt returns the column that a path such as "3", "[3]" or "." names, or absent and false.
func columnAt(path string) (int, bool) {
	if path == "." {
		return 0, true
	}
	n, err := strconv.Atoi(strings.TrimSuffix(strings.TrimPrefix(path, "["), "]"))
	if err != nil || n < 0 {
		return absent, false
	}
	return n, true
}
