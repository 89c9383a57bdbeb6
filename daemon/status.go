package daemon

import (
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/protocol"
)

// status is the retained message. One that has left the loop never changes.
type status struct {
	protocol.Status
	Name     string                 `json:"name"`
	Boot     string                 `json:"boot"`
	Time     float64                `json:"time"`
	Seq      uint64                 `json:"seq"`
	Overruns uint64                 `json:"overruns"`
	Dropped  uint64                 `json:"dropped"`
	Sensors  []control.SensorStatus `json:"sensors"`
}

func (l *loop) reportChange() {
	if state, reason := l.controller.State(); string(state) != l.reported.State || reason != l.reported.Reason {
		l.report()
	}
}

func (l *loop) report() {
	state, reason := l.controller.State()
	s := &status{
		Status: protocol.Status{State: string(state), Reason: reason},
		Name:   l.cfg.Name, Boot: l.command.Boot, Time: protocol.Seconds(time.Now()), Seq: l.command.Seq,
		Overruns: l.clock.overruns, Dropped: l.in.dropped.Load(), Sensors: l.controller.Sensors(l.clock.now()),
	}
	if s.Status != l.reported.Status {
		l.log.Info("state", "state", s.State, "reason", s.Reason)
	}
	for i, before := range l.reported.Sensors {
		// Each doubling of the count earns one line.
		if now := s.Sensors[i]; now.Bad > before.Bad && now.Bad^before.Bad > before.Bad {
			l.log.Warn("bad payloads skipped", "topic", now.Topic, "total", now.Bad, "error", now.Error)
		}
	}
	l.reported = s
	l.out.putStatus(s)
}
