package daemon

import (
	"fmt"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/protocol"
)

// obey carries out an order unless there is a refusal, and has it acknowledged.
func (l *loop) obey(order protocol.Order, refusal error) {
	if late := protocol.Seconds(time.Now()) - order.Expires; order.Expires != 0 && late > 0 && !order.IsStop() {
		refusal = fmt.Errorf("the order expired %.1f s ago; if it is new, the clocks disagree", late)
	}
	now, done := l.clock.now(), ""
	switch {
	case refusal != nil:
	case order.Op == protocol.Load:
		if refusal = l.load(order); refusal == nil {
			return // until the model is ready
		}
	case order.Op == protocol.Promote:
		done, refusal = l.promote()
	case order.Op == protocol.Rollback:
		done, refusal = l.rollback()
	default:
		refusal = l.controller.Order(now, control.Op(order.Op))
		_, done = l.controller.State()
	}
	l.conclude(now, order, done, refusal)
}

func (l *loop) conclude(now time.Duration, order protocol.Order, done string, refusal error) {
	l.recorder.Order(now, order.Op, refusal)
	l.haltAtOnce()
	l.reportChange()
	ack := protocol.Ack{ID: order.ID, OK: refusal == nil, Reason: done}
	switch {
	case refusal != nil:
		ack.Reason = refusal.Error()
		l.log.Warn("order refused", "op", fmt.Sprintf("%.40s", order.Op), "reason", ack.Reason)
	case order.Op == string(control.Heartbeat) && order.ID == nil:
		return
	}
	l.store.save(l.saved(), &ack)
}

func (l *loop) saved() savedState {
	state, _ := l.controller.State()
	return savedState{stateVersion, state == control.Stopped, l.models.saved()}
}
