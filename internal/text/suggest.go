package text

import (
	"fmt"
	"strings"
)

// Suggest says what to write in place of a word that is none of the choices:
// the nearest choice if the word looks like a slip, and otherwise all of them.
func Suggest(word string, choices []string) string {
	const longest, mostListed = 64, 24
	best, least := "", 1+min(2, (len(word)+1)/2)
	for _, choice := range choices {
		if len(word) > longest || len(choice) > longest {
			continue
		}
		if d := distance(strings.ToLower(word), strings.ToLower(choice)); d < least {
			best, least = choice, d
		}
	}
	switch {
	case best != "":
		return fmt.Sprintf("did you mean %q?", best)
	case len(choices) == 0:
		return "there are none"
	case len(choices) > mostListed:
		return "choose from " + strings.Join(choices[:mostListed], ", ") + ", …"
	}
	return "choose from " + strings.Join(choices, ", ")
}

// distance is Levenshtein's, over bytes.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
