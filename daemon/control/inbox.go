package control

import (
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/config"
)

// inbox holds the sensors' readings until the tick takes them.
type inbox struct {
	sensors  []*sensor
	readings []belief.Reading
}

func newInbox(cfg Config) (*inbox, error) {
	in, first, most := &inbox{}, 0, 0
	for i := range cfg.Sensors {
		s, err := newSensor(cfg, cfg.Sensors[i], first)
		if err != nil {
			return nil, config.Under(config.Item("sensors", i), err)
		}
		in.sensors, first, most = append(in.sensors, s), first+len(s.values), most+len(s.values)*(1+cap(s.delayed))
	}
	in.readings = make([]belief.Reading, 0, most)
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

func (in *inbox) status(now time.Duration) []SensorStatus {
	all := make([]SensorStatus, len(in.sensors))
	for i, s := range in.sensors {
		all[i] = s.status(now)
	}
	return all
}
