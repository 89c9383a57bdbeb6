package control

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/text"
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
	// readings that were out of range or no quaternion.
	Late       uint64 `json:"late"`
	Invalid    uint64 `json:"invalid"`
	ClockSteps uint64 `json:"clock_steps"`
	// Loss is the share of its values that the last hundred or so ticks had to do without.
	Loss float64 `json:"loss"`
	// Problem says why a channel has had no values within the timeout.
	Problem string `json:"problem,omitempty"`
}

// sensor turns one stream of messages into readings.
type sensor struct {
	counts     SensorStatus
	decoder    *sensors.Decoder
	publishers *publishers // nil without a timestamp
	period     time.Duration
	timeout    time.Duration
	latency    time.Duration
	lossTicks  float64 // how many ticks counts.Loss is the mean of
	first      int     // the belief's index of values[0]
	values     []value
	// prompt is each value's newest reading since the last tick, or NaN.
	prompt  []float64
	delayed []sample // its spare capacity keeps its buffers

	counters     []counter
	orientations []orientation
	mounts       []mount
	sticks       []stick
	remotes      []remote

	// These are only for the status.
	heard     time.Duration // the last message
	lacking   []byte        // the last message that lacked a value
	warnedLag time.Duration
}

// sample is a late message's values, with NaN for those that it lacks, and when they were measured.
type sample struct {
	at     time.Duration
	values []float64
}

func newSensor(cfg Config, spec Sensor, first int) (s *sensor, err error) {
	s = &sensor{
		counts:  SensorStatus{Topic: spec.Topic},
		period:  cfg.Loop.Period,
		timeout: cmp.Or(spec.Timeout, cfg.defaultTimeout()),
		latency: spec.Latency,
		first:   first,
		heard:   never,
	}
	for i, c := range spec.Channels {
		err = s.addChannel(c, spec.Encoding)
		if err != nil {
			return nil, config.Under(config.Item("channels", i), err)
		}
	}
	if spec.Timestamp != (Timestamp{}) {
		_, err = text.ParsePath(spec.Timestamp.Path)
		if err != nil || spec.Timestamp.Path == "" {
			return nil, config.Errorf("timestamp.path", "must be a path such as header.stamp")
		}
		clock, err := newSensorClock(spec.Timestamp, s.period, cfg.maxLag())
		if err != nil {
			return nil, config.Under("timestamp", err)
		}
		s.publishers = newPublishers(clock, len(s.values))
	}
	if s.publishers != nil || s.latency > 0 {
		s.delayed = make([]sample, maxDelayed)
		for i := range s.delayed {
			s.delayed[i].values = make([]float64, len(s.values))
		}
		s.delayed = s.delayed[:0]
	}
	s.decoder, err = spec.Decoder()
	return s, err
}

func (s *sensor) addChannel(c Channel, encoding sensors.Encoding) error {
	counters, err := newCounters(c, len(s.values))
	if err != nil {
		return err
	}
	s.counters = append(s.counters, counters...)
	sticks, err := newSticks(c, len(s.values), s.period)
	if err != nil {
		return err
	}
	s.sticks = append(s.sticks, sticks...)
	if len(c.Mount) > 0 {
		mount, err := newMount(c, len(s.values))
		if err != nil {
			return err
		}
		s.mounts = append(s.mounts, mount)
	}
	if len(c.Orders) > 0 || len(c.Bits) > 0 {
		remote, err := newRemote(c, len(s.values))
		if err != nil {
			return err
		}
		// A row's columns are placed by the channels before them, and a bad row has none to trust.
		if !slices.Contains([]string{"number", "csv", "binary"}, encoding.Format) {
			remote.decoder, _ = sensors.NewDecoder(encoding, []sensors.Field{c.Field()}) // the whole sensor's reports a mistake
		}
		s.remotes = append(s.remotes, remote)
	}
	if c.Len() == 4 {
		s.orientations = append(s.orientations, newOrientation(s.counts.Topic, c, len(s.values)))
	}
	for k := range c.Len() {
		s.values = append(s.values, newValue(s.counts.Topic, s.timeout, c, k))
		s.prompt = append(s.prompt, math.NaN())
	}
	return nil
}

// receive keeps a message's valid readings for the next tick. It returns them,
// with NaN for the rest, in a slice that is reused.
func (s *sensor) receive(now time.Duration, payload []byte, isQuaternion []bool) ([]float64, error) {
	s.counts.Messages++
	s.heard = now
	values, timing, err := s.read(now, payload)
	if err != nil {
		s.counts.Bad++
		s.counts.Error = err.Error()
		for k := range s.values {
			s.values[k].lack(now, s.timeout, badMessage)
		}
		s.salvageButtons(now, payload)
		return nil, err
	}
	given := s.noteLacking(values, payload)
	if given == 0 {
		return nil, nil
	}
	if timing.tooLate {
		s.seeButtons(now, values, false)
		s.dropLate(values)
		return nil, nil
	}
	s.dropOutOfRange(values)
	s.seeButtons(now, values, true)
	s.dropInvalidQuaternions(values, isQuaternion)
	s.keep(values, now, timing)
	return values, nil
}

// read decodes a message and times it. It unwraps counters, and applies mounts and dead bands.
func (s *sensor) read(now time.Duration, payload []byte) (values []float64, t timing, err error) {
	decoded, err := s.decoder.Decode(payload)
	if err != nil {
		return nil, t, err
	}
	values = decoded[:len(s.values)]
	if s.publishers != nil {
		t = s.publishers.time(now, values, decoded[len(values)])
	}
	// Only a stamp tells lost messages, through which a counter ran on, from ones that are held up.
	var horizon time.Duration
	if t.exact {
		horizon = s.timeout
	}
	for i := range s.counters {
		c := &s.counters[i]
		values[c.index] = c.unwrap(values[c.index], now-t.delay, horizon, s.period)
	}
	for i := range s.mounts {
		s.mounts[i].apply(values)
	}
	for i := range s.sticks {
		s.sticks[i].applyDeadband(values)
	}
	return values, t, nil
}

// noteLacking notes the values that a message lacks, and counts those that it has.
func (s *sensor) noteLacking(values []float64, payload []byte) (given int) {
	for k, x := range values {
		if math.IsNaN(x) {
			s.values[k].lack(s.heard, s.timeout, notInMessage)
		} else {
			given++
		}
	}
	if given < len(values) {
		s.lacking = append(s.lacking[:0], payload...)
	}
	return given
}

func (s *sensor) dropLate(values []float64) {
	s.counts.Late++
	for k, x := range values {
		if !math.IsNaN(x) {
			s.values[k].lack(s.heard, s.timeout, tooLate)
		}
	}
}

func (s *sensor) dropOutOfRange(values []float64) {
	for k, x := range values {
		if x < s.values[k].low || x > s.values[k].high {
			s.dropInvalid(values, k, outOfRange)
		}
	}
}

func (s *sensor) dropInvalid(values []float64, k int, why miss) {
	s.counts.Invalid++
	s.values[k].lack(s.heard, s.timeout, why)
	s.values[k].refused = values[k]
	values[k] = math.NaN()
}

// keep stores readings for the next tick. Those within a quarter of a period of now count as prompt.
func (s *sensor) keep(values []float64, now time.Duration, t timing) {
	into := s.prompt
	age := t.delay - t.frozenFor + s.latency
	if age > s.period/4 {
		into = s.delayedSlot(now - age)
	}
	for k, x := range values {
		if !math.IsNaN(x) {
			s.values[k].see(now-t.delay, x)
			into[k] = x
		}
	}
}

// delayedSlot returns room for a late message's values. The oldest gives way if need be.
func (s *sensor) delayedSlot(at time.Duration) []float64 {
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
	s.sortDelayed()
	before := len(readings)
	for _, late := range s.delayed {
		// It belongs to the first tick after its time, give or take some jitter.
		lag := int((now - late.at + s.period/4) / s.period)
		readings = s.drain(readings, late.values, lag)
	}
	s.delayed = s.delayed[:0]
	readings = s.drain(readings, s.prompt, 0)
	s.trackLoss(len(readings) - before)
	for k := range s.values {
		v := &s.values[k]
		if v.setpoint && now-v.seen > s.timeout {
			readings = append(readings, belief.Reading{Index: s.first + k, Value: v.fallback})
		}
		if v.optional && now-v.seen > s.timeout {
			v.last = math.NaN() // so that no limit is judged by it
		}
	}
	return s.appendSmoothed(now, readings)
}

// appendSmoothed adds a reading for each smoothed setpoint. It comes last, and so is the one that is held.
func (s *sensor) appendSmoothed(now time.Duration, readings []belief.Reading) []belief.Reading {
	for i := range s.sticks {
		stick := &s.sticks[i]
		if stick.share == 1 {
			continue
		}
		v := &s.values[stick.index]
		wanted := v.last
		if now-v.seen > s.timeout {
			wanted = v.fallback
		}
		stick.follow(wanted)
		readings = append(readings, belief.Reading{Index: s.first + stick.index, Value: stick.smoothed})
	}
	return readings
}

// drain moves values to the end of readings, and leaves NaN in their place.
func (s *sensor) drain(readings []belief.Reading, values []float64, lag int) []belief.Reading {
	for k, x := range values {
		if !math.IsNaN(x) {
			readings = append(readings, belief.Reading{Index: s.first + k, Value: x, Lag: lag})
			values[k] = math.NaN()
		}
	}
	return readings
}

// trackLoss adds a tick that had this many readings to the moving mean of the loss.
func (s *sensor) trackLoss(readings int) {
	const lossMemory = 100 // ticks
	loss := 1 - float64(readings)/float64(len(s.values))
	s.lossTicks = min(s.lossTicks+1, lossMemory)
	s.counts.Loss += (loss - s.counts.Loss) / s.lossTicks
}

func (s *sensor) status(now time.Duration) SensorStatus {
	status := s.counts
	oldest := now
	for _, v := range s.values {
		oldest = min(oldest, v.seen)
	}
	status.Loss = max(0, math.Round(1000*status.Loss)/1000) // late messages can bunch up
	if oldest != never {
		status.Age = new((now - oldest).Round(time.Millisecond).Seconds())
	}
	if s.publishers != nil {
		status.ClockSteps = s.publishers.steps()
	}
	status.Problem = s.problem(now)
	return status
}
