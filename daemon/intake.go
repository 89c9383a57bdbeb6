package daemon

import (
	"sync/atomic"

	"github.com/surefoot-robotics/surefoot/internal/link"
	"github.com/surefoot-robotics/surefoot/internal/protocol"
	"github.com/surefoot-robotics/surefoot/sensors"
)

// The limits of what may wait for the loop. Past them, messages are dropped and counted.
const (
	maxWaitingReadings = 1024
	maxWaitingOrders   = 256
	maxWaitingBytes    = 4 << 20
)

// event is a message on its way to the loop: an order, or else a sensor's or
// the trigger's message.
type event struct {
	order *protocol.Order
	// refusal says why the order cannot be carried out, if that is already known.
	refusal error
	message link.Message
}

// intake queues messages for the loop in the order they came, without ever
// blocking the link.
type intake struct {
	events       chan event
	controlTopic string
	// lossless makes a simulator wait instead of losing its messages, until done.
	lossless bool
	done     <-chan struct{}

	waitingBytes atomic.Int64
	dropped      atomic.Uint64
	// What must not be lost to a full queue is a flag, with a nudge on alarm.
	stop     atomic.Pointer[protocol.Order]
	linkLost atomic.Bool
	alarm    chan struct{}
}

func newIntake(cfg Config, done <-chan struct{}) *intake {
	return &intake{
		events: make(chan event, maxWaitingReadings+maxWaitingOrders), alarm: make(chan struct{}, 1),
		controlTopic: protocol.ControlTopic(cfg.Name), lossless: cfg.Loop.Simulated, done: done,
	}
}

// oversize stands in for every payload over the limit: the decoder refuses it
// alike, and the real one's memory is freed at once.
var oversize = make([]byte, sensors.MaxPayload+1)

func (in *intake) receive(m link.Message) {
	if m.Topic == in.controlTopic {
		in.receiveOrder(m)
		return
	}
	if m.Retained { // of unknown age, so never fresh
		return
	}
	if len(m.Payload) > sensors.MaxPayload {
		m.Payload = oversize
	}
	full := len(in.events) >= maxWaitingReadings || in.waitingBytes.Load() > maxWaitingBytes
	if full && !in.lossless || !in.push(event{message: m}) {
		in.dropped.Add(1)
	}
}

func (in *intake) receiveOrder(m link.Message) {
	order, err := protocol.ParseOrder(m.Payload)
	if m.Retained && !order.IsStop() {
		return
	}
	switch {
	case in.push(event{order: &order, refusal: err}):
	case order.IsStop():
		in.stop.Store(&order)
		nudge(in.alarm)
	default:
		in.dropped.Add(1)
	}
}

func (in *intake) push(e event) bool {
	if len(in.events) == cap(in.events) && !in.lossless {
		return false
	}
	in.waitingBytes.Add(int64(len(e.message.Payload)))
	select {
	case in.events <- e:
		return true
	case <-in.done:
		return false
	}
}

// taken tells the intake that an event has left the queue.
func (in *intake) taken(e event) { in.waitingBytes.Add(-int64(len(e.message.Payload))) }

func (in *intake) loseLink() {
	in.linkLost.Store(true)
	nudge(in.alarm)
}

func nudge(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
