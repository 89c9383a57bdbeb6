package join

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/logs/formats"
	"github.com/surefoot-robotics/surefoot/sensors"
)

// topicStamps follows a topic's clock offset: its stamps less its times of receipt.
type topicStamps struct {
	decoder *sensors.Decoder // nil if its type has no stamp
	offsets [5]int64         // the latest
	count   int
}

// usual is their median, which one stale stamp does not move.
func (s *topicStamps) usual() int64 {
	offsets := s.offsets
	known := offsets[:min(s.count, len(offsets))]
	slices.Sort(known)
	return known[len(known)/2]
}

// stampClock moves unstamped messages onto the stamps' clock. It follows the most frequent
// stamped topic alone, since each has a latency of its own.
type stampClock struct {
	followed *topicStamps
	offset   int64
}

// stampPath is where messages say when they were measured, or empty for the time of receipt.
func (t *Timeline) stampPath() string {
	if t.GuessTime || t.Time == "time" {
		return ""
	}
	return t.Time
}

func (t *Timeline) stampDecoder(e sensors.Encoding) *sensors.Decoder {
	if t.stampPath() == "" {
		return nil
	}
	d, _ := sensors.NewDecoder(e, []sensors.Field{{Path: t.stampPath(), Stamp: true}}) // the type may have none
	return d
}

// stampOf takes a zero for no stamp, as a publisher that sets none leaves it.
func (t *Timeline) stampOf(d *sensors.Decoder, received int64, payload []byte) (at int64, ok bool) {
	if d == nil {
		return 0, false
	}
	values, err := d.Decode(payload)
	if err != nil || !(values[0] > 0) {
		return 0, false
	}
	unit := t.Unit
	if unit == 0 {
		unit = likeliestUnit(values[0], received)
	}
	at, err = nanoseconds(values[0] * unit.Seconds())
	return at, err == nil
}

// likeliestUnit is the one in which a stamp is about its time of receipt, or else a second.
func likeliestUnit(stamp float64, received int64) time.Duration {
	for _, unit := range []time.Duration{time.Millisecond, time.Microsecond, time.Nanosecond} {
		if math.Abs(stamp*float64(unit)/float64(received)-1) < 0.5 {
			return unit
		}
	}
	return time.Second
}

// firstOffset looks ahead for a log's first stamp on a wanted topic, for the messages that come before it.
func (t *Timeline) firstOffset(ctx context.Context, log Log) (offset int64) {
	if t.stampPath() == "" {
		return 0
	}
	decoders := map[*formats.Topic]*sensors.Decoder{}
	declare := func(topic *formats.Topic) (bool, error) {
		named, _ := t.namedColumns(topic.Name)
		if len(named)+len(t.sensorsOf(topic.Name)) > 0 {
			decoders[topic] = t.stampDecoder(t.encodingOf(topic))
		}
		return decoders[topic] != nil, nil
	}
	try := func(topic *formats.Topic, received int64, data []byte) error {
		if topic.Convert != nil {
			data, _ = topic.Convert(nil, data) // a bad message has no stamp
		}
		at, ok := t.stampOf(decoders[topic], received, data)
		if !ok {
			return nil
		}
		offset = at - received
		return errEnough
	}
	// The reading that follows reports whatever is wrong.
	_ = log.Format.Messages(ctx, log.Path, formats.Visitor{Topic: declare, Message: try, Note: func(string) {}})
	return offset
}

// timeOf returns a message's stamp, unless it has none or that is far from what its topic's others show.
func (r *messageReader) timeOf(s *topicStamps, received int64, payload []byte) int64 {
	at, ok := r.stampOf(s.decoder, received, payload)
	if !ok && s.count == 0 {
		return received + r.clock.offset
	}
	if !ok {
		return received + s.usual()
	}
	r.stamped = true
	s.offsets[s.count%len(s.offsets)] = at - received
	s.count++
	usual := s.usual()
	if r.clock.followed == nil || s.count > 2*r.clock.followed.count {
		r.clock.followed = s
	}
	if r.clock.followed == s {
		r.clock.offset = usual
	}
	isStray := max(at-received-usual, received+usual-at) > maxJitter
	if isStray && s.count > 2 {
		return received + usual
	}
	return at
}
