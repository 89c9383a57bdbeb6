package control

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/dotted"
	"github.com/surefoot-robotics/surefoot/sensors"
)

// maxDelayed is the most late messages that one sensor can have waiting for a tick.
const maxDelayed = 64

// SensorStatus is one sensor's health.
type SensorStatus struct {
	Topic string `json:"topic"`
	// Age is the seconds since its stalest value was read, or nil if one never was.
	Age      *float64 `json:"age"`
	Messages uint64   `json:"messages"`
	// Bad counts the messages that were skipped; Error is why the last one was.
	Bad   uint64 `json:"bad"`
	Error string `json:"error,omitempty"`
	// Late counts the messages that came too late to use, and Invalid the
	// readings that were out of range.
	Late       uint64 `json:"late"`
	Invalid    uint64 `json:"invalid"`
	ClockSteps uint64 `json:"clock_steps"`
	// Loss is the share of its values that the last hundred or so ticks had to do without.
	Loss float64 `json:"loss"`
}

// sensor turns one stream of messages into readings.
type sensor struct {
	counts                   SensorStatus
	decoder                  *sensors.Decoder
	clock                    *sensorClock // nil without a timestamp
	period, timeout, latency time.Duration
	ticks                    float64
	first                    int // the belief's index of values[0]
	values                   []value
	// prompt is each value's newest reading since the last tick, or NaN.
	prompt  []float64
	delayed []sample // its spare capacity keeps its buffers
}

type sample struct {
	at     time.Duration
	values []float64
}

func newSensor(cfg Config, spec Sensor, first int) (s *sensor, err error) {
	s = &sensor{counts: SensorStatus{Topic: spec.Topic}, period: cfg.Loop.Period, latency: spec.Latency, first: first}
	s.timeout = cmp.Or(spec.Timeout, cfg.grace())
	for _, c := range spec.Channels {
		for k := range c.Len() {
			s.values, s.prompt = append(s.values, newValue(spec.Topic, s.timeout, c, k)), append(s.prompt, math.NaN())
		}
	}
	if spec.Timestamp != (Timestamp{}) {
		if _, err := dotted.Parse(spec.Timestamp.Path); err != nil || spec.Timestamp.Path == "" {
			return nil, config.Errorf("timestamp.path", "must be a path such as header.stamp")
		}
		if s.clock, err = newSensorClock(spec.Timestamp.Unit, cfg.maxLag()); err != nil {
			return nil, config.Under("timestamp.unit", err)
		}
	}
	if s.clock != nil || s.latency > 0 {
		s.delayed = make([]sample, maxDelayed)
		for i := range s.delayed {
			s.delayed[i].values = make([]float64, len(s.values))
		}
		s.delayed = s.delayed[:0]
	}
	s.decoder, err = spec.Decoder()
	return s, err
}

func (s *sensor) receive(now time.Duration, payload []byte) error {
	s.counts.Messages++
	values, err := s.decoder.Decode(payload)
	if err != nil {
		s.counts.Bad, s.counts.Error = s.counts.Bad+1, err.Error()
		return err
	}
	delay, usable := time.Duration(0), true
	if s.clock != nil {
		delay, usable = s.clock.delay(now, values[len(s.values)])
	}
	if !usable {
		s.counts.Late++
		return nil
	}
	into := s.prompt
	if age := delay + s.latency; age > s.period/4 {
		into = s.wait(now - age)
	}
	for k, x := range values[:len(s.values)] {
		switch {
		case math.IsNaN(x):
		case s.values[k].see(now-delay, x):
			into[k] = x
		default:
			s.counts.Invalid++
		}
	}
	return nil
}

// wait returns room for a late message's values. The oldest gives way if need be.
func (s *sensor) wait(at time.Duration) []float64 {
	i := len(s.delayed)
	if i == maxDelayed {
		s.sortDelayed()
		i = 0
	} else {
		s.delayed = s.delayed[:i+1]
	}
	s.delayed[i].at = at
	for k := range s.delayed[i].values {
		s.delayed[i].values[k] = math.NaN()
	}
	return s.delayed[i].values
}

func (s *sensor) sortDelayed() {
	slices.SortStableFunc(s.delayed, func(a, b sample) int { return cmp.Compare(a.at, b.at) })
}

// take appends the readings, oldest first. A setpoint that timed out reads as its default.
func (s *sensor) take(now time.Duration, readings []belief.Reading) []belief.Reading {
	const lossMemory = 100 // ticks
	s.sortDelayed()
	before := len(readings)
	for _, late := range s.delayed {
		// It belongs to the first tick after its time, give or take some jitter.
		readings = s.append(readings, late.values, int((now-late.at+s.period/4)/s.period))
	}
	s.delayed = s.delayed[:0]
	readings = s.append(readings, s.prompt, 0)
	s.ticks = min(s.ticks+1, lossMemory)
	s.counts.Loss += (1 - float64(len(readings)-before)/float64(len(s.values)) - s.counts.Loss) / s.ticks
	for k := range s.values {
		if v := &s.values[k]; v.setpoint && now-v.seen > s.timeout {
			readings = append(readings, belief.Reading{Index: s.first + k, Value: v.fallback})
		}
	}
	return readings
}

func (s *sensor) append(readings []belief.Reading, values []float64, lag int) []belief.Reading {
	for k, x := range values {
		if !math.IsNaN(x) {
			readings, values[k] = append(readings, belief.Reading{Index: s.first + k, Value: x, Lag: lag}), math.NaN()
		}
	}
	return readings
}

func (s *sensor) status(now time.Duration) SensorStatus {
	status, oldest := s.counts, now
	for _, v := range s.values {
		oldest = min(oldest, v.seen)
	}
	status.Loss = max(0, math.Round(1000*status.Loss)/1000) // late messages can bunch up
	if oldest != never {
		status.Age = new((now - oldest).Round(time.Millisecond).Seconds())
	}
	if s.clock != nil {
		status.ClockSteps = s.clock.steps
	}
	return status
}
