package driver

import (
	"time"

	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

// playback places a command and its plan in time.
type playback struct {
	command protocol.Command
	// due is when the command would have arrived, had it taken as long as usual.
	due time.Time
}

func (p *playback) row(now time.Time) int { return p.command.RowAt(now.Sub(p.due)) }

func (p *playback) action(now time.Time) []float32 { return p.command.ActionAt(now.Sub(p.due)) }

func (p *playback) nextRow(now time.Time) (wait time.Duration, ok bool) {
	row := p.row(now)
	if row == len(p.command.Plan) {
		return 0, false
	}
	return p.command.RowStart(row+1) - now.Sub(p.due), true
}

// hasPassed reports whether the plan is already beyond all that a newer command holds.
func (p *playback) hasPassed(now time.Time, newer *playback) bool {
	row := p.row(now)
	period := p.command.Period()
	reached := p.due.Add(time.Duration(row) * period)
	newerEnd := newer.due.Add(newer.command.PlanLength())
	return row > 0 && reached.Sub(newerEnd) > period/2
}

// cut ends the plan at the row that is playing.
func (p *playback) cut(now time.Time) { p.command.Plan = p.command.Plan[:p.row(now)] }
