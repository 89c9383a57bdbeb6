package daemon

import (
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
)

// How long a new link is listened to before the robot may arm by itself.
// `surefoot ctl estop` repeats every 50 ms.
const (
	listenAtStart = 250 * time.Millisecond
	// After an outage the operator may have to reconnect too, and TCP tries again only after a second.
	listenAfterOutage = time.Second
)

// linkState is what the loop knows of the link.
type linkState struct {
	everConnected bool
	listenUntil   time.Duration
	linkWarning   string
	// redialWanted says that the link has other settings than the robot file's.
	redialWanted bool
}

func (l *loop) handleLinkNews(news linkNews) {
	defer close(news.heard)
	l.linkWarning = news.warning
	if news.up {
		l.handleLinkUp()
	} else {
		l.handleLinkDown(news.rival)
	}
	l.report()
}

// handleLinkDown ends Active, since no stop could now reach the robot.
func (l *loop) handleLinkDown(rival bool) {
	l.handleWaiting() // those orders came while it was up
	l.setDoubt(control.NoLink, true)
	if rival {
		l.setDoubt(control.Rival, true)
	}
	l.haltAtOnce()
}

// handleLinkUp starts the time in which the robot listens for a stop, and does not arm by itself.
func (l *loop) handleLinkUp() {
	l.listenUntil = l.clock.now() + listenAtStart
	if l.everConnected {
		l.listenUntil = l.clock.now() + listenAfterOutage
	}
	l.everConnected = true
	// Simulated time stands still between triggers, and nobody can be hurt in it.
	l.setDoubt(control.NewLink, !l.cfg.Loop.Simulated)
	l.setDoubt(control.NoLink, false)
}

// redialIfDue waits for a state that the robot does not leave by itself. A new
// connection would end Active, and a stop sent once in the gap would be missed,
// after which a Fault might recover.
func (l *loop) redialIfDue() {
	if !l.redialWanted {
		return
	}
	state, _ := l.controller.State()
	linkIsDown := l.hasDoubt(control.NoLink)
	if state == control.Standby || state == control.Stopped || linkIsDown {
		l.redial()
	}
}

func (l *loop) redial() {
	l.redialWanted = false
	mqtt.PutNewest(l.out.redial, l.linkSettings)
}
