package logs

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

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
	if err != nil && !errors.Is(err, strconv.ErrRange) || strings.Contains(cell, "_") {
		switch {
		case isMissing(cell):
			return math.NaN(), nil
		case strings.EqualFold(cell, "true"):
			return 1, nil
		case strings.EqualFold(cell, "false"):
			return 0, nil
		}
		return 0, fmt.Errorf("%q is not a number; write it without units or thousands separators, or leave the cell empty", excerpt(cell))
	}
	i := strings.IndexAny(cell, ".,")
	switch {
	case i < 0 || cell[i] == n.mark:
	case n.mark != 0:
		return 0, fmt.Errorf("%q has a %q, but the log's decimal mark is %q; use one mark, and no thousands separators", excerpt(cell), cell[i], n.mark)
	case cell[i] == ',' && n.delimiter != ';' && groupable.MatchString(cell):
		return 0, fmt.Errorf("the comma in %q may mark decimals or thousands; give --decimal comma, or remove thousands separators", cell)
	default:
		n.mark = cell[i]
	}
	return value, nil
}
