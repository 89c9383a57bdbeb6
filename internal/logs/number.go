package logs

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// missingWords are what programs and people write for a missing value, in lower case.
var missingWords = map[string]bool{
	"": true, "nan": true, "-nan": true, "+nan": true, "nan(ind)": true, "-nan(ind)": true, "nat": true,
	"na": true, "n/a": true, "n.a.": true, "<na>": true, "null": true, "none": true, "nil": true, `\n`: true,
	"-": true, "--": true, "–": true, "—": true, "?": true, ".": true,
	"#n/a": true, "#nv": true, "#num!": true, "#div/0!": true, "#value!": true, "#null!": true,
}

func isMissing(cell string) bool { return missingWords[strings.ToLower(cell)] }

var (
	// decimalNumber has a mark, and groupable one that might separate thousands.
	decimalNumber = regexp.MustCompile(`^[-+−]?\d*[.,]\d+([eE][-+]?\d+)?$`)
	groupable     = regexp.MustCompile(`^[-+−]?[1-9]\d{0,2}[.,]\d{3}$`)
)

// numbers parses cells, and holds a file to one decimal mark.
type numbers struct {
	mark      byte // zero until a cell shows it
	delimiter rune
}

// learn takes the decimal mark from a cell that leaves no doubt of it.
func (n *numbers) learn(cell string) {
	if n.mark == 0 && decimalNumber.MatchString(cell) && !groupable.MatchString(cell) {
		n.mark = cell[strings.IndexAny(cell, ".,")]
	}
}

// plain returns a number's text as Go writes it.
func plain(cell string) string {
	return strings.ReplaceAll(strings.Replace(cell, ",", ".", 1), "−", "-")
}

// parse returns a cell's number, which is NaN if it is missing.
func (n *numbers) parse(cell string) (float64, error) {
	if cell == "" {
		return math.NaN(), nil
	}
	value, err := strconv.ParseFloat(plain(cell), 64)
	// A number out of range becomes infinite. Underscores are Go's syntax, and no log's.
	isNumber := (err == nil || errors.Is(err, strconv.ErrRange)) && !strings.Contains(cell, "_")
	if !isNumber {
		return parseWord(cell)
	}
	if err := n.holdToOneMark(cell); err != nil {
		return 0, err
	}
	return value, nil
}

func parseWord(cell string) (float64, error) {
	switch {
	case isMissing(cell):
		return math.NaN(), nil
	case strings.EqualFold(cell, "true"):
		return 1, nil
	case strings.EqualFold(cell, "false"):
		return 0, nil
	}
	return 0, fmt.Errorf(
		"%q is not a number; write it without units or thousands separators, or leave the cell empty", excerpt(cell))
}

// holdToOneMark refuses a number whose decimal mark is not the log's. If the log's is
// not known yet, it becomes this number's.
func (n *numbers) holdToOneMark(cell string) error {
	i := strings.IndexAny(cell, ".,")
	if i < 0 || cell[i] == n.mark {
		return nil
	}
	mark := cell[i]
	if n.mark != 0 {
		return fmt.Errorf("%q has a %q, but the log's decimal mark is %q; use one mark, and no thousands separators",
			excerpt(cell), mark, n.mark)
	}
	// A file is delimited by semicolons because its decimal mark is the comma.
	if mark == ',' && n.delimiter != ';' && groupable.MatchString(cell) {
		return fmt.Errorf(
			"the comma in %q may mark decimals or thousands; give --decimal comma, or remove thousands separators", cell)
	}
	n.mark = mark
	return nil
}
