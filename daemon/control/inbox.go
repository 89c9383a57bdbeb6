package control

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/sensors"
)

// SensorStatus is one sensor's health.
type SensorStatus struct {
	Topic string `json:"topic"`
	// Age is the seconds since its stalest value was read, or nil if one never was.
	Age      *float64 `json:"age"`
	Messages uint64   `json:"messages"`
	// Bad counts the messages that were skipped; Error is why the last one was.
	Bad   uint64 `json:"bad"`
	Error string `json:"error,omitempty"`
}

// inbox keeps each value's newest reading until the tick takes it.
type inbox struct {
	sensors  []sensor
	readings []belief.Reading
}

type sensor struct {
	SensorStatus
	decoder *sensors.Decoder
	timeout time.Duration
	values  []value
}

type value struct {
	index    int     // in the state
	pending  float64 // NaN if nothing came since the last tick
	seen     time.Duration
	setpoint bool
	fallback float64
	// The reasons are written ahead, since a tick may not allocate.
	neverSeen, timedOut string
}

const never = time.Duration(math.MinInt64 / 2)

func newInbox(cfg Config) (*inbox, error) {
	in, index := &inbox{}, 0
	for i, spec := range cfg.Sensors {
		s := sensor{timeout: cmp.Or(spec.Timeout, max(10*cfg.Loop.Period, 250*time.Millisecond))}
		s.Topic = spec.Topic
		var fields []sensors.Field
		for _, c := range spec.Channels {
			fields = append(fields, sensors.Field{Name: c.Name, Path: c.Path, Size: c.Size, Names: c.Names, NamesPath: c.NamesPath})
			for k := range c.Len() {
				s.values = append(s.values, s.newValue(c, k, index))
				index++
			}
		}
		var err error
		if s.decoder, err = sensors.NewDecoder(spec.Format, fields); err != nil {
			return nil, config.Under(config.Item("sensors", i), err)
		}
		in.sensors = append(in.sensors, s)
	}
	in.readings = make([]belief.Reading, 0, index)
	return in, nil
}

func (s *sensor) newValue(c Channel, k, index int) value {
	label := c.Name
	if c.Len() > 1 {
		label = fmt.Sprintf("%s.%d", c.Name, k)
	}
	v := value{
		index: index, pending: math.NaN(), seen: never, setpoint: c.Setpoint,
		neverSeen: fmt.Sprintf("sensor %s has not yet given %s", s.Topic, label),
		timedOut:  fmt.Sprintf("sensor timeout: %s gave no %s for %v", s.Topic, label, s.timeout),
	}
	if len(c.Default) > 0 {
		v.fallback = c.Default[k%len(c.Default)]
	}
	return v
}

func (s *sensor) receive(now time.Duration, payload []byte) error {
	s.Messages++
	values, err := s.decoder.Decode(payload)
	if err != nil {
		s.Bad, s.Error = s.Bad+1, err.Error()
		return err
	}
	for k, x := range values {
		if !math.IsNaN(x) {
			s.values[k].pending, s.values[k].seen = x, now
		}
	}
	return nil
}

// take empties the inbox. A setpoint that timed out reads as its default.
func (in *inbox) take(now time.Duration) []belief.Reading {
	in.readings = in.readings[:0]
	for i := range in.sensors {
		s := &in.sensors[i]
		for k := range s.values {
			v := &s.values[k]
			if v.setpoint && now-v.seen > s.timeout {
				v.pending = v.fallback
			}
			if !math.IsNaN(v.pending) {
				in.readings = append(in.readings, belief.Reading{Index: v.index, Value: v.pending})
				v.pending = math.NaN()
			}
		}
	}
	return in.readings
}

// stale names a value that has gone unseen for too long, or returns "".
func (in *inbox) stale(now time.Duration) string {
	for i := range in.sensors {
		s := &in.sensors[i]
		for k := range s.values {
			switch v := &s.values[k]; {
			case v.setpoint:
			case v.seen == never:
				return v.neverSeen
			case now-v.seen > s.timeout:
				return v.timedOut
			}
		}
	}
	return ""
}

func (in *inbox) status(now time.Duration) []SensorStatus {
	all := make([]SensorStatus, len(in.sensors))
	for i, s := range in.sensors {
		all[i] = s.SensorStatus
		oldest := now
		for _, v := range s.values {
			oldest = min(oldest, v.seen)
		}
		if oldest != never {
			all[i].Age = new((now - oldest).Round(time.Millisecond).Seconds())
		}
	}
	return all
}
