package join

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/logs"
)

// maxExpanded is the most columns that one name may stand for.
const maxExpanded = 10_000

// wildcard is a name in which * stands for any characters.
type wildcard struct {
	fixed   string // before the first *, with no leading slash
	pattern *regexp.Regexp
	matches []string
	seen    map[string]bool
}

func newWildcard(name string) *wildcard {
	name = strings.TrimPrefix(name, "/")
	fixed, _, _ := strings.Cut(name, "*")
	expression := strings.ReplaceAll(regexp.QuoteMeta(strings.ToValidUTF8(name, "\uFFFD")), `\*`, `.*`)
	return &wildcard{fixed: fixed, seen: map[string]bool{}, pattern: regexp.MustCompile(`(?i)^/?` + expression + `$`)}
}

// isWithin reports whether only this topic can match.
func (w *wildcard) isWithin(topic string) bool {
	return strings.HasPrefix(w.fixed, strings.TrimPrefix(topic, "/")+".")
}

func (w *wildcard) mayMatch(topic string) bool {
	return w.isWithin(topic) || strings.HasPrefix(strings.TrimPrefix(topic, "/"), w.fixed)
}

func (w *wildcard) try(column string) bool {
	matched := w.pattern.MatchString(column)
	if matched && len(w.matches) <= maxExpanded && !w.seen[column] {
		w.seen[column] = true
		w.matches = append(w.matches, column)
	}
	return matched
}

// Expand returns the columns that each name with a * stands for, in the logs' order. A table's
// time and episode are not among them. A name that is itself a column stands for that alone.
func Expand(ctx context.Context, all []Log, r Request, names []string) (map[string][]string, error) {
	wildcards := map[string]*wildcard{}
	for _, name := range names {
		if strings.Contains(name, "*") {
			wildcards[name] = newWildcard(name)
		}
	}
	if len(wildcards) == 0 {
		return nil, nil
	}
	for _, log := range all {
		search := searchTable
		if log.hasMessages() {
			search = searchMessages
		}
		if err := search(ctx, log, r, wildcards); err != nil {
			return nil, err
		}
	}
	expanded := map[string][]string{}
	for _, name := range names {
		switch w := wildcards[name]; {
		case w == nil:
		case slices.Contains(w.matches, name):
			expanded[name] = []string{name}
		case len(w.matches) == 0:
			return nil, fmt.Errorf("no column matches %q; surefoot inspect %s lists them", name, all[0].Name)
		case len(w.matches) > maxExpanded:
			return nil, fmt.Errorf("%q matches over %d columns", name, maxExpanded)
		default:
			expanded[name] = w.matches
		}
	}
	return expanded, nil
}

func searchTable(_ context.Context, log Log, r Request, wildcards map[string]*wildcard) error {
	if !log.IsRegular() {
		return nil // a pipe can be read only once
	}
	columns, err := logs.Values(log.Path, r.Columns)
	if err != nil {
		return fmt.Errorf("%s: %w", log.Name, err)
	}
	for _, w := range wildcards {
		for _, column := range columns {
			matched := w.try(column)
			if !matched && strings.HasPrefix(w.fixed, log.stem()) {
				w.try(log.stem() + column)
			}
		}
	}
	return nil
}

func searchMessages(ctx context.Context, log Log, r Request, wildcards map[string]*wildcard) error {
	var all []*wildcard
	for _, w := range wildcards {
		all = append(all, w)
	}
	wanted := func(topic string) bool {
		return slices.ContainsFunc(all, func(w *wildcard) bool { return w.mayMatch(topic) })
	}
	unsettled := slices.Clone(all)
	enough := func(topic *Topic) bool {
		unsettled = slices.DeleteFunc(unsettled, func(w *wildcard) bool { return w.isWithin(topic.Name) })
		return len(unsettled) == 0
	}
	topics, _, err := surveyMessages(ctx, log, r, wanted, enough)
	for _, topic := range topics {
		for _, w := range all {
			if topic.Unreadable != "" && w.isWithin(topic.Name) {
				return fmt.Errorf("%s: topic %q: %s", log.Name, topic.Name, topic.Unreadable)
			}
			for _, column := range topic.Columns {
				w.try(column)
			}
		}
	}
	return err
}
