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
	if refusal == nil {
		refusal = l.controller.Order(l.clock.now(), control.Op(order.Op))
	}
	state, reason := l.controller.State()
	l.haltAtOnce()
	l.reportChange()
	ack := protocol.Ack{ID: order.ID, OK: refusal == nil, Reason: reason}
	if refusal != nil {
		ack.Reason = refusal.Error()
	}
	l.store.answer(ack, state == control.Stopped)
}
