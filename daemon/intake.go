package daemon

import (
	"sync/atomic"

	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

// The limits of what may wait for the loop. Past them, messages are dropped and counted.
const (
	maxWaitingReadings = 1024
	maxWaitingOrders   = 256
	maxWaitingBytes    = 4 << 20
)

// event is a message on its way to the loop: an order, or else a message of a
// sensor, the trigger or the driver.
type event struct {
	order   *request
	message mqtt.Message
}

// intake queues messages for the loop in the order they came, without blocking
// the link. One goroutine at a time may call receive.
type intake struct {
	events       chan event
	controlTopic string
	driverTopic  string
	// lossless makes a simulator wait instead of losing its messages, until closing.
	lossless bool
	closing  chan struct{}

	waitingBytes atomic.Int64
	dropped      atomic.Uint64
	// A stop or a disarm that finds the queue full waits here, with a nudge on overflowed.
	stop, disarm atomic.Pointer[request]
	overflowed   chan struct{}

	linkNews chan linkNews
}

// linkNews tells the loop that the link has come or gone.
type linkNews struct {
	up bool
	// rival says that another client seems to be taking the connection away.
	rival bool
	// warning is what is wrong with a link that is up.
	warning string
	heard   chan struct{}
}

func newIntake(cfg Config) *intake {
	return &intake{
		events:       make(chan event, maxWaitingReadings+maxWaitingOrders),
		controlTopic: protocol.ControlTopic(cfg.Name),
		driverTopic:  protocol.DriverTopic(cfg.Name),
		lossless:     cfg.Loop.Simulated,
		closing:      make(chan struct{}),
		overflowed:   make(chan struct{}, 1),
		linkNews:     make(chan linkNews),
	}
}

func (in *intake) receive(m mqtt.Message) {
	if m.Topic == in.controlTopic {
		in.receiveOrder(m)
		return
	}
	if m.Retained && m.Topic != in.driverTopic { // of unknown age, so never fresh
		return
	}
	full := len(in.events) >= maxWaitingReadings || in.waitingBytes.Load() > maxWaitingBytes
	if full && !in.lossless { // the rest of the queue is kept for orders
		in.dropped.Add(1)
		return
	}
	queued := in.push(event{message: m})
	if !queued {
		in.dropped.Add(1)
	}
}

// receiveOrder queues an order. A full queue may drop any but a stop or a disarm.
func (in *intake) receiveOrder(m mqtt.Message) {
	if len(m.Payload) == 0 { // it only clears a retained order
		return
	}
	order, mistake := protocol.ParseOrder(m.Payload)
	if m.Oversize {
		mistake = protocol.ErrOversizeOrder
	}
	r := &request{Order: order, mistake: mistake, retained: m.Retained}
	if m.Retained && !r.Halts() { // an old order may stop the robot, but do nothing else
		return
	}
	queued := in.push(event{order: r})
	if queued {
		return
	}
	switch r.Op {
	case protocol.Estop:
		in.stop.Store(r)
	case protocol.Disarm:
		in.disarm.Store(r)
	default:
		in.dropped.Add(1)
	}
	nudge(in.overflowed)
}

// push queues an event, and reports whether it could. Only a lossless intake waits for room.
func (in *intake) push(e event) bool {
	if len(in.events) < cap(in.events) {
		in.waitingBytes.Add(int64(len(e.message.Payload)))
		in.events <- e
		return true
	}
	if !in.lossless {
		return false
	}
	select {
	case in.events <- e:
		in.waitingBytes.Add(int64(len(e.message.Payload)))
		return true
	case <-in.closing:
		return false
	}
}

// taken tells the intake that an event has left the queue.
func (in *intake) taken(e event) { in.waitingBytes.Add(-int64(len(e.message.Payload))) }

// announce waits until the loop has acted on the news, so that no command made
// for one connection goes out on the next.
func (in *intake) announce(news linkNews) {
	news.heard = make(chan struct{})
	select {
	case in.linkNews <- news:
	case <-in.closing:
		return
	}
	select {
	case <-news.heard:
	case <-in.closing:
	}
}
