package join

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/logs/formats"
	"github.com/surefoot-robotics/surefoot/internal/rosmsg"
	"github.com/surefoot-robotics/surefoot/sensors"
)

// tap takes some of the timeline's columns from a topic's payloads.
type tap struct {
	*stream
	// read returns a value for each column.
	read func(at int64, payload []byte) ([]float64, error)
	// explain says why a payload has no value for a column.
	explain func(payload []byte, k int) string
}

// topic is one that has columns of the timeline.
type topic struct {
	*formats.Topic
	encoding sensors.Encoding
	message  *rosmsg.Type // nil unless the payloads are CDR
	taps     []*tap
	// commands says that the robot's commands are on it, and have no tap yet.
	commands bool
	stamps   topicStamps
	// picksByIndex says that a column takes a place in a list. labels is the words in its first message's lists.
	picksByIndex bool
	labels       []string

	converted []byte
	sample    []byte // the last payload that could be read
	count     int
	bad       int
	firstBad  error
}

// messageReader reads one log of messages into a timeline.
type messageReader struct {
	*Timeline
	topics map[*formats.Topic]*topic
	order  []*topic
	clock  stampClock
}

func (t *Timeline) readMessages(ctx context.Context, log Log) error {
	if t.Episode != "" {
		return fmt.Errorf("%s: --episode is for tables; in messages, an episode begins with a file or where time runs back", log.Name)
	}
	r := &messageReader{Timeline: t, topics: map[*formats.Topic]*topic{}}
	r.clock.offset = t.firstOffset(ctx, log)
	err := log.Format.Messages(ctx, log.Path, formats.Visitor{
		Topic:   r.topic,
		Message: r.message,
		Note:    func(note string) { t.note("%s: %s", log.Name, note) },
	})
	for _, p := range r.order {
		if err == nil {
			err = r.finish(log, p)
		}
	}
	if err != nil {
		return fmt.Errorf("%s: %w", log.Name, err)
	}
	return nil
}

func (r *messageReader) topic(declared *formats.Topic) (wanted bool, err error) {
	r.offer(declared.Name)
	p := &topic{Topic: declared, encoding: r.encodingOf(declared)}
	columns, paths := r.namedColumns(declared.Name)
	listeners := r.sensorsOf(declared.Name)
	p.commands = r.isCommandTopic(declared.Name)
	if len(columns)+len(listeners) == 0 && !p.commands {
		return false, nil
	}
	err = r.addTaps(p, columns, paths, listeners)
	if err != nil {
		return false, fmt.Errorf("topic %q: %w", declared.Name, err)
	}
	p.message = typeOf(p.encoding)
	p.stamps.decoder = r.stampDecoder(p.encoding)
	p.picksByIndex = slices.ContainsFunc(paths, listIndex.MatchString)
	r.topics[declared] = p
	r.order = append(r.order, p)
	return true, nil
}

func (r *messageReader) addTaps(p *topic, columns []int, paths []string, listeners []int) error {
	if err := checkReadable(p.Topic, p.encoding); err != nil {
		return err
	}
	split, _ := slices.BinarySearch(columns, r.firstAction)
	err := errors.Join(r.tapPaths(p, columns[:split], paths[:split]), r.tapPaths(p, columns[split:], paths[split:]))
	for _, sensor := range listeners {
		if err == nil {
			err = r.tapSensor(p, sensor)
		}
	}
	return err
}

// namedColumns returns the columns whose names put them on a topic, and their paths there.
func (t *Timeline) namedColumns(name string) (columns []int, paths []string) {
	name = strings.TrimPrefix(name, "/")
	for i := t.robotInputs(); i < t.firstAction+len(t.Actions); i++ {
		path, ok := strings.CutPrefix(strings.TrimPrefix(t.columns[i].name, "/"), name)
		if ok && (path == "" || path[0] == '.') {
			columns = append(columns, i)
			paths = append(paths, strings.TrimPrefix(path, "."))
		}
	}
	return columns, paths
}

func (r *messageReader) tapPaths(p *topic, columns []int, paths []string) error {
	if len(columns) == 0 {
		return nil
	}
	var fields []sensors.Field
	for _, path := range paths {
		fields = append(fields, sensors.Field{Name: p.Name, Path: path})
	}
	d, err := sensors.NewDecoder(p.encoding, fields)
	if err != nil {
		for k := range fields { // to find the one at fault
			if _, err := sensors.NewDecoder(p.encoding, fields[k:k+1]); err != nil {
				return fmt.Errorf("column %q: %w", r.columns[columns[k]].name, withoutKey(err))
			}
		}
		return withoutKey(err)
	}
	st, err := r.spool.stream(p.Name, columns, columns[0] >= r.firstAction)
	read := func(_ int64, payload []byte) ([]float64, error) { return d.Decode(payload) }
	p.taps = append(p.taps, &tap{stream: st, read: read, explain: d.Explain})
	return err
}

// withoutKey drops the place in a robot file that a decoder's error names.
func withoutKey(err error) error {
	if located, ok := errors.AsType[*config.Error](err); ok {
		return located.Err
	}
	return err
}

func (r *messageReader) message(declared *formats.Topic, at int64, data []byte) (err error) {
	p := r.topics[declared]
	p.count++
	if p.Convert != nil {
		p.converted, err = p.Convert(p.converted[:0], data)
		if err != nil {
			p.skip(err)
			return nil
		}
		data = p.converted
	}
	if p.commands {
		if err := r.tapCommands(p, data); err != nil {
			return fmt.Errorf("topic %q: %w", p.Name, err)
		}
	}
	at = r.timeOf(&p.stamps, at, data)
	for _, tap := range p.taps {
		values, err := tap.read(at, data)
		if err != nil {
			p.skip(err)
			return nil
		}
		hasValue := r.fill(tap.stream, values)
		// A command with no action releases the robot, and so is an event too.
		if hasValue || tap.isAction && r.NumberedActions {
			if err := r.spool.add(tap.stream, at, values); err != nil {
				return err
			}
		}
	}
	p.sample = append(p.sample[:0], data...)
	r.watchLabels(p)
	return nil
}

var listIndex = regexp.MustCompile(`(^|\.)\d+(\.|$)`)

// watchLabels warns if a place in a list is not always one thing, as where two publishers share a topic.
func (r *messageReader) watchLabels(p *topic) {
	const watched = 100 // of the first messages
	if !p.picksByIndex || p.count > watched {
		return
	}
	labels := listColumns("", p.message, p.sample).labels
	if p.labels != nil && len(labels) > 0 && !slices.Equal(labels, p.labels) {
		r.note("%s has other names in one message than in the next, so a column by number mixes them: "+
			"a robot file picks by name", p.Name)
		p.picksByIndex = false
	}
	if p.labels == nil {
		p.labels = labels
	}
}

func (p *topic) skip(err error) {
	if p.bad == 0 {
		p.firstBad = err
	}
	p.bad++
}

// finish tells of a topic's bad messages, and of why any of its columns has no value.
func (r *messageReader) finish(log Log, p *topic) error {
	switch {
	case p.bad > 0 && p.bad == p.count:
		return fmt.Errorf("topic %q: no message can be read: %w", p.Name, p.firstBad)
	case p.bad > 0:
		r.note("%s: %d of %d messages on %s were skipped; the first: %v", log.Name, p.bad, p.count, p.Name, p.firstBad)
	}
	present := listColumns(p.Name, p.message, p.sample).columns
	for _, tap := range p.taps {
		for k, i := range tap.columns {
			c := &r.columns[i]
			isPresent := func(name string) bool { return strings.TrimPrefix(name, "/") == strings.TrimPrefix(c.name, "/") }
			switch {
			case c.filled || c.optional:
			case p.count == 0 || slices.ContainsFunc(present, isPresent):
				c.exists = true
			default:
				c.why = fmt.Sprintf("on %s, %s", p.Name, tap.explain(p.sample, k))
			}
		}
	}
	return nil
}
