package daemon

import "time"

// shutDown commands the safe action, and sees that every stop which the broker
// has taken by now is stored. hangUp ends the link, and waits until it has.
func (l *loop) shutDown(hangUp func()) {
	notifyStopping()
	l.closing = true
	close(l.in.closing)
	l.halt()
	l.catchUp()
	l.handleWaiting()
	l.persist()
	l.awaitStore()
	hangUp()
	l.handleWaiting() // too late for an ack, but not to be stored
	l.awaitStore()
}

// catchUp waits for the messages that are on their way from the broker.
func (l *loop) catchUp() {
	if !l.out.connected.Load() {
		return
	}
	caughtUp := make(chan struct{})
	l.out.catchUp <- caughtUp
	select {
	case <-caughtUp:
	case <-time.After(brokerPatience):
	}
}
