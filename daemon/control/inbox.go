package control

import (
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/config"
)

// inbox holds the sensors' readings until the tick takes them.
type inbox struct {
	sensors  []*sensor
	values   []*value // every sensor's, end to end
	readings []belief.Reading
}

func newInbox(cfg Config) (*inbox, error) {
	in := &inbox{}
	mostReadings := 0
	for i := range cfg.Sensors {
		s, err := newSensor(cfg, cfg.Sensors[i], len(in.values))
		if err != nil {
			return nil, config.Under(config.Item("sensors", i), err)
		}
		in.sensors = append(in.sensors, s)
		// In one tick a value can have each delayed reading, a prompt one, a default and a smoothed one.
		mostReadings += len(s.values) * (cap(s.delayed) + 3)
		for k := range s.values {
			in.values = append(in.values, &s.values[k])
		}
	}
	in.readings = make([]belief.Reading, 0, mostReadings)
	return in, nil
}

// take empties the inbox.
func (in *inbox) take(now time.Duration) []belief.Reading {
	in.readings = in.readings[:0]
	for _, s := range in.sensors {
		in.readings = s.take(now, in.readings)
	}
	return in.readings
}

// stale names a value that is stuck or has gone unseen for too long, or returns "".
func (in *inbox) stale(now time.Duration) string {
	for _, s := range in.sensors {
		for k := range s.values {
			if reason := s.values[k].stale(now, s.timeout); reason != "" {
				return reason
			}
		}
	}
	return ""
}

// firstTimeout is when a value will be stale, if nothing more is read.
func (in *inbox) firstTimeout() time.Duration {
	first := -never
	for _, s := range in.sensors {
		for k := range s.values {
			if v := &s.values[k]; v.isRequired() {
				first = min(first, v.seen+s.timeout)
			}
		}
	}
	return first
}

// heardSince reports whether every value that is required has been read after then.
func (in *inbox) heardSince(then time.Duration) bool {
	return !slices.ContainsFunc(in.values, func(v *value) bool { return v.isRequired() && v.seen <= then })
}

func (in *inbox) status(now time.Duration) []SensorStatus {
	all := make([]SensorStatus, len(in.sensors))
	for i, s := range in.sensors {
		all[i] = s.status(now)
	}
	return all
}
