package join

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/logs"
)

const (
	// rateTolerance is the share by which a stream may differ from the period, and still lead the ticks.
	rateTolerance = 0.15
	// phaseGain is the share of a leading event's distance from its tick that the next tick moves by.
	phaseGain = 0.25
	// A tick ends graceShare of a period after its command, since a logger may take two messages out of order.
	graceShare = 0.1
	// Commands that are over slowestCommands times slower than the readings are not a control loop's.
	slowestCommands = 25
)

// WriteTicks writes a row for each period that has values: the newest of each, as the daemon would
// have had them. It returns how to read that. With commandedOnly, it leaves out the times
// before the first command and after a release, which then end an episode.
func (t *Timeline) WriteTicks(ctx context.Context, to io.Writer, commandedOnly bool) (logs.Columns, error) {
	period := cmp.Or(t.Period, t.Spec.Period, t.ownPeriod())
	if period == 0 {
		return logs.Columns{}, errors.New("the logs have too few messages to show their period; give --period")
	}
	hasActions := slices.ContainsFunc(t.columns[t.firstAction:], func(c column) bool { return c.filled })
	p := &pacer{period: int64(period), commandedOnly: commandedOnly && hasActions, episode: math.MinInt}
	p.lead, p.byChange = t.leader(period)
	fastest := t.fastest()
	if p.lead == nil && fastest > period {
		t.note("readings come every %v at best, so most periods of %v have none", fastest, period)
	}
	for _, st := range t.spool.streams {
		if paceOf(st.intervals).bursty && t.stampPath() == "" {
			t.note("%s comes in bursts, of which a period keeps only the last; --time header.stamp may give its true times",
				t.columns[st.columns[0]].name)
		}
	}
	var err error
	p.rowWriter, err = t.newRowWriter(to, p.commandedOnly || len(t.episodes) > 1, func(name string) string { return name })
	if err == nil {
		err = t.each(ctx, p.add)
	}
	if err == nil {
		err = p.endTick()
	}
	if err == nil {
		err = p.out.Flush()
	}
	columns := logs.Columns{
		Spec: t.Spec, Names: t.Names, Marks: t.Marks, Actions: t.Actions, NumberedActions: t.NumberedActions,
		Time: "time", Unit: time.Second, Period: period, Decimal: '.',
	}
	return columns, err
}

// fastest returns the shortest period of a stream of readings, or zero.
func (t *Timeline) fastest() (period time.Duration) {
	for _, st := range t.spool.streams {
		own := paceOf(st.intervals).period
		if !st.isAction && own > 0 && (period == 0 || own < period) {
			period = own
		}
	}
	return period
}

// ownPeriod is that of the commands, which a driver may repeat, or else that of the fastest readings.
func (t *Timeline) ownPeriod() time.Duration {
	fastest := t.fastest()
	for _, st := range t.spool.streams {
		if !st.isAction {
			continue
		}
		for _, intervals := range [][]float64{st.changes, st.intervals} {
			period := paceOf(intervals).period
			if isSteady(intervals, period) && period <= slowestCommands*fastest {
				return period
			}
		}
	}
	return fastest
}

// isSteady reports whether most of the intervals are about this period.
func isSteady(intervals []float64, period time.Duration) bool {
	near := 0
	for _, d := range intervals {
		if math.Abs(d/period.Seconds()-1) < 0.5 {
			near++
		}
	}
	return 3*near > 2*len(intervals)
}

// leader returns a stream that has an event for each tick, and whether only its changes do. Commands come first.
func (t *Timeline) leader(period time.Duration) (lead *stream, byChange bool) {
	fits := func(intervals []float64) bool {
		return math.Abs(float64(paceOf(intervals).period)/float64(period)-1) <= rateTolerance
	}
	for _, st := range t.spool.streams {
		switch {
		case st.isAction && fits(st.intervals):
			return st, false
		case st.isAction && fits(st.changes):
			return st, true
		case lead == nil && fits(st.intervals):
			lead = st
		}
	}
	return lead, false
}

// pacer gathers events into ticks. It locks their phase to a leading stream, so that neither
// jitter nor a drifting clock puts two of that stream's events in one tick.
type pacer struct {
	*rowWriter
	period        int64
	lead          *stream // nil for a fixed grid
	byChange      bool
	commandedOnly bool

	episode int // of the events
	written int // the episode of the rows
	// The tick is at due, and takes events up to ends.
	due, ends int64
	// leadSeen says that the lead's event has come, and shift is by how much it moves the next tick.
	leadSeen  bool
	shift     int64
	lastLead  []float64
	commanded bool
	hasRows   bool // the episode of the rows has one
}

func (p *pacer) add(e *event) (err error) {
	switch {
	case e.episode != p.episode:
		err = p.endTick()
		p.endEpisode()
		p.episode = e.episode
		p.beginTick(e.time)
	case e.time > p.ends:
		err = p.endTick()
		next := p.due + p.period + p.shift
		emptyTicks := max(0, e.time-next+p.period/2-1) / p.period
		p.beginTick(next + emptyTicks*p.period)
	}
	if e.isAction {
		p.commanded = slices.ContainsFunc(e.values, func(x float64) bool { return !math.IsNaN(x) })
	}
	if e.stream == p.lead {
		p.follow(e)
	}
	p.take(e)
	return err
}

func (p *pacer) beginTick(due int64) {
	p.due = due
	p.ends = due + p.period/2
	p.leadSeen = false
	p.shift = 0
}

// follow takes an event of the lead. What is read after a command belongs to the next tick.
func (p *pacer) follow(e *event) {
	isRepeat := p.byChange && sameBits(e.values, p.lastLead)
	p.lastLead = append(p.lastLead[:0], e.values...)
	if isRepeat || p.leadSeen || e.time < p.due-p.period/2 {
		return
	}
	p.leadSeen = true
	p.shift = int64(phaseGain * float64(e.time-p.due))
	if e.isAction {
		p.ends = e.time + int64(graceShare*float64(p.period))
	}
}

func (p *pacer) endTick() error {
	if p.commandedOnly && !p.commanded {
		p.drop()
		p.endEpisode()
	}
	p.hasRows = p.hasRows || p.filled
	return p.write(p.written, p.due)
}

func (p *pacer) endEpisode() {
	if p.hasRows {
		p.written++
	}
	p.hasRows = false
	p.commanded = false
}
