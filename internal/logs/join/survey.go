package join

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/logs"
	"github.com/surefoot-robotics/surefoot/internal/logs/formats"
	"github.com/surefoot-robotics/surefoot/sensors"
)

// Topic is what a survey found of a topic, or of a whole table.
type Topic struct {
	Name     string  `json:"name"`
	Type     string  `json:"type"`
	Messages int     `json:"messages"`
	Seconds  float64 `json:"seconds"`
	// Rate is in hertz, between the gaps.
	Rate       float64 `json:"rate_hz"`
	Gaps       int     `json:"gaps"`
	LongestGap float64 `json:"longest_gap_s"`
	Episodes   int     `json:"episodes"`
	// Columns are those of the longest of its first messages.
	Columns    []string `json:"columns"`
	Unreadable string   `json:"unreadable,omitempty"`

	last float64
	// first holds the first intervals, until they show what a gap is.
	first  []float64
	gap    float64
	steady tally
}

type tally struct {
	count int
	sum   float64
}

// listedMessages is how many of a topic's first messages are searched for columns.
const listedMessages = 16

// Survey lists a log's topics, in order of name.
func Survey(ctx context.Context, log Log, r Request) (topics []*Topic, notes []string, err error) {
	if !log.hasMessages() {
		table, notes, err := surveyTable(ctx, log, r.Columns)
		return []*Topic{table}, notes, err
	}
	return surveyMessages(ctx, log, r, func(string) bool { return true }, func(*Topic) bool { return false })
}

var errEnough = errors.New("the survey has found enough")

// surveyMessages takes the topics that are wanted. It stops once enough says so, which is
// told of each topic when its columns are settled.
func surveyMessages(
	ctx context.Context, log Log, r Request, wanted func(name string) bool, enough func(*Topic) bool,
) (topics []*Topic, notes []string, err error) {
	t := &Timeline{Request: r}
	byName := map[string]*Topic{}
	declare := func(declared *formats.Topic) (bool, error) {
		if byName[declared.Name] == nil && wanted(declared.Name) {
			topic := &Topic{Name: declared.Name, Type: declared.Type, Columns: []string{}}
			if err := checkReadable(declared, t.encodingOf(declared)); err != nil {
				topic.Unreadable = err.Error()
			}
			byName[declared.Name] = topic
		}
		return byName[declared.Name] != nil, nil
	}
	count := func(declared *formats.Topic, at int64, data []byte) error {
		topic := byName[declared.Name]
		seconds := time.Duration(at).Seconds()
		topic.add(seconds, seconds < topic.last-time.Duration(maxJitter).Seconds())
		if topic.Messages <= listedMessages && topic.Unreadable == "" {
			if declared.Convert != nil {
				data, _ = declared.Convert(nil, data) // a bad message has no columns
			}
			if len(data) > sensors.MaxPayload {
				topic.Unreadable = fmt.Sprintf("a message has %d bytes, over the limit of %d", len(data), sensors.MaxPayload)
			}
			columns := listColumns(topic.Name, typeOf(t.encodingOf(declared)), data).columns
			if len(columns) > len(topic.Columns) {
				topic.Columns = columns
			}
		}
		if topic.Messages == listedMessages && enough(topic) {
			return errEnough
		}
		return nil
	}
	note := func(note string) { t.note("%s: %s", log.Name, note) }
	err = log.Format.Messages(ctx, log.Path, formats.Visitor{Topic: declare, Message: count, Note: note})
	if err != nil && !errors.Is(err, errEnough) {
		return nil, nil, fmt.Errorf("%s: %w", log.Name, err)
	}
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		topics = append(topics, byName[name].settle())
	}
	return topics, t.Notes, nil
}

// surveyTable gives no rate for one whose time cannot be read.
func surveyTable(ctx context.Context, log Log, columns logs.Columns) (*Topic, []string, error) {
	names, err := logs.Names(log.Path)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", log.Name, err)
	}
	table := &Topic{Name: log.Name, Columns: names}
	reader, timeless := logs.Open(log.File, columns)
	if timeless != nil {
		reader, err = logs.Open(log.File, logs.Columns{Period: time.Second, Spec: belief.Spec{Channels: []belief.Channel{{Name: names[0]}}}})
	}
	if err != nil {
		return nil, nil, timeless
	}
	defer func() { _ = reader.Close() }()
	for {
		row, err := reader.Next()
		if errors.Is(err, io.EOF) && timeless != nil {
			counted := &Topic{Name: log.Name, Columns: names, Messages: table.Messages, Episodes: table.Episodes}
			return counted, []string{"its rate is unknown: " + timeless.Error()}, nil
		}
		if errors.Is(err, io.EOF) {
			return table.settle(), reader.Notes(), nil
		}
		if err := errors.Join(err, ctx.Err()); err != nil {
			return nil, nil, err
		}
		table.add(row.Seconds, row.Restart)
	}
}

func (t *Topic) add(seconds float64, restart bool) {
	t.Messages++
	if t.Messages == 1 || restart {
		t.Episodes++
		t.last = seconds
		return
	}
	interval := max(seconds-t.last, 0)
	t.last += interval
	t.Seconds += interval
	if t.gap > 0 {
		t.count(interval)
		return
	}
	t.first = append(t.first, interval)
	if len(t.first) == paceSamples {
		t.settle()
	}
}

func (t *Topic) count(interval float64) {
	if interval > t.gap {
		t.Gaps++
		t.LongestGap = max(t.LongestGap, interval)
		return
	}
	t.steady.count++
	t.steady.sum += interval
	if t.steady.sum > 0 {
		t.Rate = float64(t.steady.count) / t.steady.sum
	}
}

// settle counts the first intervals.
func (t *Topic) settle() *Topic {
	if t.gap == 0 {
		t.gap = cmp.Or(paceOf(t.first).gap, math.Inf(1))
	}
	for _, interval := range t.first {
		t.count(interval)
	}
	t.first = nil
	return t
}
