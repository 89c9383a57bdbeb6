package control

import (
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// firstTick is past the length of any ring, so that no tick in one has a number under 1.
const firstTick = maxLatencyPeriods + belief.MaxLag + 3

// inFlight remembers the last ticks' commands, since each takes effect some periods after it is sent.
type inFlight struct {
	ticks   int // the number of the latest tick
	latency int // in periods
	ring    []sentCommand
}

// sentCommand is one tick's.
type sentCommand struct {
	sentHead
	// action is what the robot is taken to have done, which an echo may correct.
	action []float32
	// plan holds its rows end to end. It is kept only if there are echoes.
	plan []float32
}

type sentHead struct {
	seq      uint64 // zero until it has been sent
	at       time.Duration
	released bool
	rows     int
}

func newInFlight(cfg Config, size int) inFlight {
	f := inFlight{ticks: firstTick}
	if cfg.Action.Latency != autoLatency {
		f.latency = cfg.mostLatency()
	}
	// The command in effect is one more tick old than the latency, and this tick's has a place too.
	length := cfg.mostLatency() + 2
	rows := 0
	if cfg.Action.Echo != "" {
		length += cfg.lag()
		rows = cfg.planRows()
	}
	for range length {
		f.ring = append(f.ring, sentCommand{
			sentHead: sentHead{released: true},
			action:   make([]float32, size),
			plan:     make([]float32, rows*size),
		})
	}
	return f
}

// of returns a tick's command, which must be less than the ring's length ago.
func (f *inFlight) of(tick int) *sentCommand { return &f.ring[tick%len(f.ring)] }

func (f *inFlight) remembers(tick int) bool { return f.ticks-tick < len(f.ring) }

// ago returns the action of so many ticks before this one, or nil if it released the actuators.
func (f *inFlight) ago(ticks int) []float32 { return f.of(f.ticks - ticks).commanded() }

// inEffect returns what the actuators did in the period that has just ended.
func (f *inFlight) inEffect() []float32 { return f.ago(f.latency + 1) }

// advance starts a tick. It takes the last action only now, since a halt may have replaced the tick's.
func (f *inFlight) advance(now time.Duration, last []float32) {
	f.of(f.ticks).command(last)
	f.ticks++
	f.of(f.ticks).sentHead = sentHead{at: now}
}

// keepPlan notes this tick's.
func (f *inFlight) keepPlan(rows [][]float32) {
	s := f.of(f.ticks)
	if len(s.plan) == 0 {
		return
	}
	s.rows = len(rows)
	for k, row := range rows {
		copy(s.plan[k*len(row):], row)
	}
}

// find returns the tick whose command had this seq.
func (f *inFlight) find(seq uint64) (tick int, found bool) {
	for tick = f.ticks; f.remembers(tick); tick-- {
		if f.of(tick).seq == seq {
			return tick, true
		}
	}
	return 0, false
}

// succeed takes as much of another's past as it has room for.
func (f *inFlight) succeed(old *inFlight) {
	f.ticks = old.ticks
	for age := range f.ring {
		from := old.of(old.ticks - min(age, len(old.ring)-1))
		to := f.of(f.ticks - age)
		to.sentHead = from.sentHead
		copy(to.action, from.action)
		to.rows = min(from.rows, copy(to.plan, from.plan)/len(to.action))
	}
}

func (f *inFlight) listState(codec *snapshot.Codec) {
	snapshot.Value(codec, &f.ticks, &f.latency)
	for i := range f.ring {
		snapshot.Value(codec, &f.ring[i].sentHead)
		snapshot.Slice(codec, f.ring[i].action, f.ring[i].plan)
	}
}

func (s *sentCommand) command(action []float32) {
	s.released = action == nil
	copy(s.action, action)
}

func (s *sentCommand) commanded() []float32 {
	if s.released {
		return nil
	}
	return s.action
}

// played returns what a driver does so many periods after this command, if no newer one
// comes: it goes through the plan, and then holds the last row.
func (s *sentCommand) played(periods int) []float32 {
	row := min(periods, s.rows)
	if row == 0 {
		return s.commanded()
	}
	return s.plan[(row-1)*len(s.action):][:len(s.action)]
}
