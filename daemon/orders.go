package daemon

import (
	"errors"
	"fmt"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

// request is an order as it arrived.
type request struct {
	protocol.Order
	// mistake says why it could not be read.
	mistake error
	// retained says that the broker had kept it from before the connection.
	retained bool
}

var errShuttingDown = errors.New("the daemon is shutting down")

// obey carries out an order unless it is refused, and has it acknowledged.
func (l *loop) obey(r *request) {
	now := l.clock.now()
	refusal := l.refusal(r)
	if refusal != nil {
		l.conclude(now, r.Order, "", refusal)
		return
	}
	var done string
	switch r.Op {
	case protocol.Ping:
		done = "here"
	case protocol.Load:
		refusal = l.load(r.Order)
		if refusal == nil {
			return // load concludes the order once the model is ready
		}
	case protocol.Promote:
		done, refusal = l.promote()
	case protocol.Rollback:
		done, refusal = l.rollback()
	default:
		done, refusal = l.supervise(now, r)
	}
	l.conclude(now, r.Order, done, refusal)
}

// refusal says why an order is not even tried. Nothing refuses a stop or a disarm.
func (l *loop) refusal(r *request) error {
	late := protocol.Seconds(time.Now()) - r.Expires
	switch {
	case r.Halts():
		return nil
	case r.mistake != nil:
		return r.mistake
	case l.closing:
		return errShuttingDown
	case r.Expires != 0 && late > 0:
		return fmt.Errorf("the order expired %.1f s ago; if it is new, the clocks disagree", late)
	}
	return nil
}

// supervise gives an order to the controller.
func (l *loop) supervise(now time.Duration, r *request) (done string, err error) {
	if r.Op == protocol.Switch {
		err = l.controller.SwitchTo(r.Policy)
	} else {
		err = l.controller.Order(now, control.Op(r.Op))
	}
	if err != nil {
		return "", err
	}
	switch r.Op {
	case protocol.Estop:
		l.stopWasRetained = l.stopWasRetained || r.retained
	case protocol.Unlatch:
		l.stopWasRetained = false
		l.out.clearRetainedOrder()
	}
	state, reason := l.state()
	done = reason
	if r.Op == protocol.Switch {
		done = r.Policy + " drives"
	}
	if r.Op == protocol.Disarm && state != control.Standby {
		done = fmt.Sprintf("disarmed by order, and still in %s (%s)", state, reason)
	}
	if r.Halts() && l.hasDoubt(control.Rival) {
		done += "; another daemon of this name may not have heard"
	}
	return done, nil
}

// followPresses puts into effect what buttons have ordered. Their message is in the
// recording, and presses them again in a replay.
func (l *loop) followPresses() {
	for _, press := range l.controller.Presses() {
		l.haltAtOnce()
		l.persist()
		if press.Refusal != nil {
			l.pressRefusal = fmt.Sprintf("%s was pressed in vain: %v", press.Buttons, press.Refusal)
		} else {
			l.pressRefusal = ""
			l.log.Info("buttons pressed", "buttons", press.Buttons)
		}
		l.report()
	}
}

// conclude records an order's outcome, puts it into effect at once, and has it acknowledged.
func (l *loop) conclude(now time.Duration, order protocol.Order, done string, refusal error) {
	if order.Op == protocol.Switch && refusal == nil {
		l.recorder.Switch(now, order.Policy)
	} else {
		l.recorder.Order(now, order.Op, refusal)
	}
	l.haltAtOnce()
	l.reportChange()
	ack := protocol.Ack{ID: order.ID, OK: refusal == nil, Reason: done}
	if refusal != nil {
		ack.Reason = refusal.Error()
		l.log.Warn("order refused", "op", fmt.Sprintf("%.40s", order.Op), "reason", ack.Reason)
	}
	if order.Op != protocol.Heartbeat {
		l.acknowledge(order.Op, ack)
		return
	}
	// A heartbeat's ack does not wait for the store, so that a slow disk cannot hold its sender up.
	if order.ID != nil || refusal != nil {
		l.out.putAck(ack)
	}
}
