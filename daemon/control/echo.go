package control

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/sensors"
)

const (
	// keptTrips is how many round trips are judged together.
	keptTrips = 64
	// fewestTrips must have been timed before a robot whose latency is auto may be driven.
	fewestTrips = 8
	// latencyHysteresis, in periods, keeps a round trip near a half from changing the latency to and fro.
	latencyHysteresis = 0.1
	// latencyQuantile takes the quicker trips, since stamps already place the readings that were slower than the rest.
	latencyQuantile = 0.25
)

// LinkStatus is what is known of the way to the motors, in seconds.
type LinkStatus struct {
	// RoundTrip is the recent median from a command to its echo, or nil if none has come.
	RoundTrip *float64 `json:"round_trip,omitempty"`
	// Latency is how far ahead the policy acts.
	Latency float64 `json:"latency"`
	// Plan is the length of the last command's, which is less than action.plan if it was cut.
	Plan float64 `json:"plan"`
	// Echoed counts the commands that were, and Missed those that the echoes show were never applied.
	Echoed uint64 `json:"echoed"`
	Missed uint64 `json:"missed"`
}

// echoes learns, from the seq of each command that the driver applied, how long the
// link takes and what the robot did while commands did not reach it.
type echoes struct {
	echoState
	decoder *sensors.Decoder // nil without action.echo
	// upstream is the part of a round trip that the sensors' own latency accounts for.
	upstream       time.Duration
	sorted         [keptTrips]time.Duration
	echoed, missed uint64
	refusal        error // of the last payload
	// The reasons are written ahead, since a tick may not allocate.
	unheard, tooSlow string
}

// echoState is the part of echoes that bears on commands.
type echoState struct {
	trips [keptTrips]time.Duration // a ring
	count int                      // of trips ever
	// heardIn is the tick after which the last trip ended.
	heardIn int
	// last is the tick of the newest command that was echoed, or zero.
	last int
	// The actions of the ticks from revisedFrom to last have been corrected since the last tick, unless it is zero.
	revisedFrom int
	// overLimit says that the measured latency is more than may be made up for.
	overLimit bool
}

func newEchoes(cfg Config) (e echoes, err error) {
	if cfg.Action.Echo == "" {
		return e, nil
	}
	e.upstream = math.MaxInt64
	for _, s := range cfg.Sensors {
		if slices.ContainsFunc(s.Channels, func(c Channel) bool { return !c.Setpoint && !c.Optional }) {
			e.upstream = min(e.upstream, s.Latency)
		}
	}
	if e.upstream == math.MaxInt64 {
		e.upstream = 0
	}
	most := time.Duration(cfg.mostLatency()) * cfg.Loop.Period
	e.unheard = fmt.Sprintf("action.latency is auto, but the driver has not echoed recent commands on %s: is the link slow?", cfg.Action.Echo)
	e.tooSlow = fmt.Sprintf("slow link: commands take more than %v to reach the robot, which belief.max_lag allows", most)
	e.decoder, err = sensors.NewDecoder(sensors.Encoding{Format: "json"}, []sensors.Field{{Name: "seq", Path: "seq"}})
	return e, err
}

// Sent gives the seq under which the last Step's command was published, for its echo to be known by.
func (c *Controller) Sent(seq uint64) { c.inFlight.of(c.inFlight.ticks).seq = seq }

// ReceiveEcho takes a message from action.echo, such as {"seq": 12}. An echo of a
// command that is unknown, or no newer than the last one echoed, changes nothing.
func (c *Controller) ReceiveEcho(now time.Duration, payload []byte) error {
	e := &c.echoes
	seq, err := e.decode(payload)
	e.refusal = err
	if err != nil {
		return err
	}
	tick, found := c.inFlight.find(seq)
	if !found || tick <= e.last {
		return nil
	}
	e.correctGap(&c.inFlight, tick)
	trip := now - c.inFlight.of(tick).at
	if c.cfg.Loop.Simulated { // its messages have the time of the coming tick
		trip -= c.cfg.Loop.Period
	}
	// Only a tick's newest counts, so that the backlog of a stall cannot outvote the rest.
	if e.heardIn != c.inFlight.ticks {
		e.heardIn = c.inFlight.ticks
		e.count++
	}
	e.trips[(e.count-1)%keptTrips] = trip
	if c.cfg.Action.Latency == autoLatency {
		c.followRoundTrip()
	}
	return nil
}

var errNoSeq = errors.New(`an echo is JSON with a command's seq, such as {"seq": 12}`)

func (e *echoes) decode(payload []byte) (seq uint64, err error) {
	const exact = 1 << 53
	if e.decoder == nil {
		return 0, errors.New("the robot file has no action.echo")
	}
	values, err := e.decoder.Decode(payload)
	if err != nil || !(values[0] >= 1 && values[0] < exact) || values[0] != math.Trunc(values[0]) {
		return 0, errNoSeq
	}
	return uint64(values[0]), nil
}

// correctGap takes the tick of a command that was applied. Those between it and the
// last one that was were not, and the robot went on with that last one's plan.
func (e *echoes) correctGap(f *inFlight, tick int) {
	before := e.last
	e.last = tick
	e.echoed++
	if before == 0 || tick == before+1 {
		return
	}
	e.missed += uint64(tick - before - 1)
	if !f.remembers(before) {
		return
	}
	for missed := before + 1; missed < tick; missed++ {
		f.of(missed).command(f.of(before).played(missed - before))
	}
	if e.revisedFrom == 0 {
		e.revisedFrom = before + 1
	}
}

// revise tells a belief of the corrections, between its Predict and its Update.
func (e *echoes) revise(b *belief.Belief, f *inFlight) {
	if e.revisedFrom == 0 {
		return
	}
	for tick := e.revisedFrom; tick < e.last; tick++ {
		if f.remembers(tick) {
			b.Revise(f.ticks-tick-f.latency-1, f.of(tick).commanded())
		}
	}
}

// quantile returns the recent round trip that this share of them is under.
func (e *echoes) quantile(share float64) time.Duration {
	e.sorted = e.trips
	trips := e.sorted[:min(e.count, keptTrips)]
	slices.Sort(trips)
	return trips[int(share*float64(len(trips)))]
}

// followRoundTrip sets the latency. Only the whole loop's delay matters, so any of the
// way up that the sensors do not state counts as the commands'.
func (c *Controller) followRoundTrip() {
	e := &c.echoes
	periods := float64(e.quantile(latencyQuantile)-e.upstream) / float64(c.cfg.Loop.Period)
	if math.Abs(periods-float64(c.inFlight.latency)) <= 0.5+latencyHysteresis {
		e.overLimit = false
		return
	}
	wanted := int(math.Round(max(periods, 0)))
	most := c.cfg.mostLatency()
	e.overLimit = wanted > most
	c.inFlight.latency = min(wanted, most)
}

// isHeard reports whether a command that is still remembered has been echoed.
func (e *echoes) isHeard(f *inFlight) bool { return e.last > 0 && f.remembers(e.last) }

// latencyUnknown says why a robot whose latency is auto may not be driven, or returns "".
func (c *Controller) latencyUnknown() string {
	e := &c.echoes
	if c.cfg.Action.Latency == autoLatency && (e.count < fewestTrips || !e.isHeard(&c.inFlight)) {
		return e.unheard
	}
	return objectIf(e.overLimit, e.tooSlow)
}

// succeedLink goes on with the commands that are on their way, and with what is known of the link.
func (c *Controller) succeedLink(old *Controller) {
	c.inFlight.succeed(&old.inFlight)
	if c.echoes.decoder == nil || old.echoes.last == 0 {
		return
	}
	c.echoes.echoState = old.echoes.echoState
	c.echoes.echoed = old.echoes.echoed
	c.echoes.missed = old.echoes.missed
	c.echoes.overLimit = false
	if c.cfg.Action.Latency == autoLatency {
		c.followRoundTrip()
	}
}

// Link reports on the way to the motors. It returns nil if the config has no latency, plan or echo.
func (c *Controller) Link() *LinkStatus {
	if !c.actsAhead() {
		return nil
	}
	period := c.cfg.Loop.Period
	status := &LinkStatus{
		Latency: (time.Duration(c.inFlight.latency) * period).Seconds(),
		Plan:    (time.Duration(len(c.plan.rows)) * period).Seconds(),
		Echoed:  c.echoes.echoed,
		Missed:  c.echoes.missed,
	}
	if c.echoes.count > 0 {
		status.RoundTrip = new(c.echoes.quantile(0.5).Round(100 * time.Microsecond).Seconds())
	}
	return status
}

// echoWarnings tells of echoes that do not come, or that contradict action.latency.
func (c *Controller) echoWarnings() []string {
	e := &c.echoes
	period := c.cfg.Loop.Period
	hadTime := c.inFlight.ticks-firstTick > len(c.inFlight.ring)
	switch {
	case e.decoder == nil:
		return nil
	case e.refusal != nil:
		return []string{fmt.Sprintf("%s has a bad message: %v", c.cfg.Action.Echo, e.refusal)}
	case hadTime && !e.isHeard(&c.inFlight):
		return []string{"no recent command has been echoed on " + c.cfg.Action.Echo}
	case e.count < keptTrips || c.cfg.Action.Latency == autoLatency:
		return nil
	}
	stated := time.Duration(c.inFlight.latency)*period + e.upstream
	if (e.quantile(latencyQuantile) - stated).Abs() > period {
		return []string{"the round trip is more than a period from what action.latency and the sensors' latency add up to: " +
			"correct action.latency, or set it to auto"}
	}
	return nil
}
