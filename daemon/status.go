package daemon

import (
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/recording"
)

// status is the retained message. One that has left the loop never changes.
type status struct {
	protocol.Status
	Name      string                 `json:"name"`
	Boot      string                 `json:"boot"`
	Time      float64                `json:"time"`
	Seq       uint64                 `json:"seq"`
	Overruns  uint64                 `json:"overruns"`
	Dropped   uint64                 `json:"dropped"`
	Belief    control.BeliefStatus   `json:"belief"`
	Sensors   []control.SensorStatus `json:"sensors"`
	Link      *control.LinkStatus    `json:"link,omitempty"`
	Triggers  uint64                 `json:"triggers"`
	Policy    string                 `json:"policy,omitempty"`
	Model     string                 `json:"model"`
	SHA256    string                 `json:"model_sha256"`
	Shadow    *shadowStatus          `json:"shadow,omitempty"`
	Fear      *float64               `json:"fear,omitempty"`
	Recording *recording.Stats       `json:"recording,omitempty"`
	// ReloadError is why the last reload was refused.
	ReloadError string `json:"reload_error,omitempty"`
	// StateError is why the state cannot be stored.
	StateError string `json:"state_error,omitempty"`
	// Waiting is why the robot does not arm by itself, where it is set to.
	Waiting  string   `json:"waiting,omitempty"`
	Warnings []string `json:"warnings,omitempty"`

	made time.Time
}

type shadowStatus struct {
	Model string `json:"model"`
	control.ShadowStatus
}

// state is the controller's, with what only the daemon knows of the reason.
func (l *loop) state() (control.State, string) {
	state, reason := l.controller.State()
	if state == control.Stopped && l.stopWasRetained {
		reason = "emergency stop, from a message retained on the broker"
	}
	return state, reason
}

// reportChange reports only if the state or its reason has changed.
func (l *loop) reportChange() {
	state, reason := l.state()
	if string(state) != l.reported.State || reason != l.reported.Reason {
		l.report()
	}
}

// report publishes the status, and logs what is new in it.
func (l *loop) report() {
	s := l.status()
	l.logNews(l.reported, s)
	l.reported = *s
	l.out.putStatus(s)
}

func (l *loop) status() *status {
	state, reason := l.state()
	s := &status{
		Status:      protocol.Status{State: string(state), Reason: reason},
		Name:        l.cfg.Name,
		Boot:        l.commands.last.Boot,
		Time:        protocol.Seconds(time.Now()),
		Seq:         l.commands.last.Seq,
		Overruns:    l.clock.overruns,
		Dropped:     l.in.dropped.Load(),
		Sensors:     l.controller.Sensors(l.clock.now()),
		Link:        l.controller.Link(),
		Belief:      l.controller.Belief(),
		Model:       l.models.name(l.models.current),
		SHA256:      l.models.current.pilot.SHA256(),
		Triggers:    l.triggers,
		ReloadError: l.reloads.refusal,
		Waiting:     l.controller.Waiting(l.clock.now()),
		Warnings:    l.warnings(),
		made:        time.Now(),
	}
	if len(l.cfg.Policies) > 0 {
		s.Policy = l.controller.Driving()
	}
	if err := l.disk.stored.err; err != nil {
		s.StateError = err.Error()
	}
	if l.models.shadow.pilot != nil {
		s.Shadow = &shadowStatus{Model: l.models.shadow.File, ShadowStatus: l.controller.Disagreement()}
	}
	if fear, ok := l.controller.Fear(); ok && !math.IsNaN(fear) && !math.IsInf(fear, 0) {
		s.Fear = &fear
	}
	if l.recorder != nil {
		s.Recording = new(l.recorder.Stats())
	}
	return s
}

// warnings lists what is amiss, but does not keep the robot from running.
func (l *loop) warnings() []string {
	latency := l.controller.LatencyWarnings(l.clock.now(), time.Now())
	silence := l.controller.SilenceWarnings(l.clock.now())
	all := slices.Concat(l.cfg.Warnings(), l.controller.Warnings(), l.process.Warnings, latency, silence, l.driverProblems)
	warnIf := func(holds bool, warning string) {
		if holds {
			all = append(all, warning)
		}
	}
	warnIf(l.cfg.StateDir == "", "no state_dir is set, so an emergency stop will not outlive a restart")
	warnIf(l.hasDoubt(control.Rival), rivalWarning)
	warnIf(l.pressRefusal != "", l.pressRefusal)
	warnIf(l.linkWarning != "", l.linkWarning)
	warnIf(l.redialWanted, "the broker's last will is the old safe action until the robot is next in standby or estop")
	warnIf(l.tickTimes.shadowDropped != "", l.tickTimes.shadowDropped)
	if l.models.missing != nil {
		all = append(all, l.models.missing.Error()+"; policy.model stands in until it is back, or until a rollback")
	}
	return all
}

func (l *loop) logNews(before status, now *status) {
	for _, warning := range now.Warnings {
		if !slices.Contains(before.Warnings, warning) {
			l.log.Warn("warning", "text", warning)
		}
	}
	if now.Status != before.Status {
		l.log.Info("state", "state", now.State, "reason", now.Reason)
	}
	for i, was := range before.Sensors {
		s := now.Sensors[i]
		l.logCount(was.Bad, s.Bad, "bad payloads skipped", "topic", s.Topic, "error", s.Error)
		l.logCount(was.Late, s.Late, "messages later than belief.max_lag dropped", "topic", s.Topic)
		l.logCount(was.Invalid, s.Invalid, "readings outside their range, or invalid quaternions, dropped",
			"topic", s.Topic)
		l.logCount(was.ClockSteps, s.ClockSteps, "the sensor's clock stepped", "topic", s.Topic)
		hasProblem := s.Problem != "" && s.Messages > 0
		hadProblem := was.Problem != "" && was.Messages > 0
		if hasProblem && !hadProblem {
			l.log.Warn("a channel gets no values", "topic", s.Topic, "problem", s.Problem)
		}
	}
	l.logCount(before.Belief.Jumps, now.Belief.Jumps, "the outlier gate gave way to a jump")
	switch {
	case now.Belief.Diverged && !before.Belief.Diverged:
		l.log.Warn("the learned belief diverged from the readings: falling back to kinematic",
			"model", now.Belief.Model)
	case before.Belief.Diverged && !now.Belief.Diverged:
		l.log.Info("the learned belief fits the readings again")
	}
}

// logCount writes a line each time that a count doubles.
func (l *loop) logCount(before, now uint64, message string, args ...any) {
	if bits.Len64(now) > bits.Len64(before) {
		l.log.Warn(message, append(args, "total", now)...)
	}
}
