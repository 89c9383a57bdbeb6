package text

import (
	"fmt"
	"strings"
)

const (
	// mostEdits is enough for two letters that changed places.
	mostEdits = 2
	// longestCompared, in bytes, bounds the work, which is the product of two lengths.
	longestCompared = 64
	// mostListed keeps an error to a few lines.
	mostListed = 24
)

// Suggest says what to write in place of a word that is none of the choices:
// the nearest choice if the word looks like a slip, and otherwise all of them.
func Suggest(word string, choices []string) string {
	best := Nearest(word, choices)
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

// Nearest returns the first of the choices that are fewest edits from word, in any
// case, or "" if none is near enough to be a slip.
func Nearest(word string, choices []string) string {
	// Two edits would turn a word of two letters into any other.
	allowed := min(mostEdits, (len(word)+1)/2)
	best := ""
	least := allowed + 1
	for _, choice := range choices {
		if len(word) > longestCompared || len(choice) > longestCompared {
			continue
		}
		edits := editDistance(strings.ToLower(word), strings.ToLower(choice))
		if edits < least {
			best = choice
			least = edits
		}
	}
	return best
}

// editDistance is Levenshtein's distance over bytes, by the Wagner–Fischer algorithm.
func editDistance(a, b string) int {
	// row[j] is the distance from what has been read of a to b[:j].
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			substituted := diagonal
			if a[i] != b[j] {
				substituted++
			}
			inserted := row[j] + 1
			deleted := row[j+1] + 1
			diagonal = row[j+1]
			row[j+1] = min(substituted, inserted, deleted)
		}
	}
	return row[len(b)]
}
