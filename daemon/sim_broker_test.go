package daemon

import (
	"context"
	"errors"
	"io"
	"sync"
	"syscall"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/mqtt"
)

// fakeBroker is as much of MQTT as the daemon relies on: retained messages, last
// wills, one connection for each client id, and order within a connection.
type fakeBroker struct {
	mu        sync.Mutex
	down      bool
	latency   time.Duration // on the way to a client
	clients   map[string]*fakeConn
	retained  map[string]mqtt.Message
	dials     int
	oneClient bool // at a time
	// published sees each message that the broker takes, and delivered each that a
	// client is handed. Both are called under mu.
	published, delivered func(mqtt.Message)
}

func newFakeBroker(latency time.Duration) *fakeBroker {
	ignore := func(mqtt.Message) {}
	return &fakeBroker{
		latency: latency, clients: map[string]*fakeConn{}, retained: map[string]mqtt.Message{},
		published: ignore, delivered: ignore,
	}
}

type fakeConn struct {
	broker  *fakeBroker
	owner   *fakeProcess
	options mqtt.Options
	alive   context.Context
	end     context.CancelCauseFunc
	inbound chan parcel
	drained chan struct{} // closed when Receive will not be called again
	opened  time.Time
	// stalledUntil holds up both directions.
	stalledUntil time.Time
}

// parcel is a message for a client, or else the answer to its Sync.
type parcel struct {
	due     time.Time
	message mqtt.Message
	answer  chan struct{}
}

func (b *fakeBroker) dial(owner *fakeProcess, o mqtt.Options) (connection, error) {
	time.Sleep(2 * b.latency)
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.down || owner.dead.Load() || b.oneClient && len(b.clients) > 0 {
		return nil, syscall.ECONNREFUSED
	}
	b.dials++
	if old := b.clients[o.ClientID]; old != nil {
		b.drop(old, io.EOF, true)
	}
	c := &fakeConn{broker: b, owner: owner, options: o, opened: time.Now(), inbound: make(chan parcel, 256), drained: make(chan struct{})}
	c.alive, c.end = context.WithCancelCause(context.Background())
	b.clients[o.ClientID] = c
	for _, m := range b.retained {
		c.offer(m)
	}
	go c.deliver()
	return c, nil
}

// drop ends a connection, under mu.
func (b *fakeBroker) drop(c *fakeConn, cause error, withWill bool) {
	c.end(cause)
	if b.clients[c.options.ClientID] != c {
		return
	}
	delete(b.clients, c.options.ClientID)
	if withWill && c.options.Will != nil {
		b.route(*c.options.Will)
	}
}

// route takes a message, under mu.
func (b *fakeBroker) route(m mqtt.Message) {
	if b.down {
		return
	}
	b.published(m)
	switch {
	case m.Retained && len(m.Payload) == 0:
		delete(b.retained, m.Topic)
	case m.Retained:
		b.retained[m.Topic] = m
	}
	m.Retained = false
	for _, c := range b.clients {
		c.offer(m)
	}
}

func (b *fakeBroker) publish(m mqtt.Message) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.route(m)
}

// forEach calls do, under mu, for every connection.
func (b *fakeBroker) forEach(do func(*fakeConn)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, c := range b.clients {
		do(c)
	}
}

// setDown kills the broker, which then publishes no will, or starts it again.
func (b *fakeBroker) setDown(down bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.down = down
	for _, c := range b.clients {
		if down {
			b.drop(c, io.EOF, false)
		}
	}
}

func (c *fakeConn) offer(m mqtt.Message) {
	if _, subscribed := c.options.Topics[m.Topic]; subscribed {
		c.enqueue(parcel{message: m})
	}
}

func (c *fakeConn) enqueue(p parcel) {
	p.due = time.Now().Add(max(c.broker.latency, time.Until(c.stalledUntil)))
	select {
	case c.inbound <- p:
	default: // a real broker's queue is bounded too
	}
}

func (c *fakeConn) deliver() {
	defer close(c.drained)
	for {
		var p parcel
		select {
		case p = <-c.inbound:
		case <-c.Done():
			return
		}
		if c.waitUntil(context.Background(), p.due) != nil {
			return
		}
		if p.answer != nil {
			close(p.answer)
			continue
		}
		c.broker.mu.Lock()
		c.broker.delivered(p.message)
		c.broker.mu.Unlock()
		c.options.Receive(p.message)
	}
}

func (c *fakeConn) waitUntil(ctx context.Context, t time.Time) error {
	if wait := time.Until(t); wait > 0 {
		select {
		case <-time.After(wait):
		case <-c.Done():
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return c.Err()
}

func (c *fakeConn) Deliver(ctx context.Context, m mqtt.Message) error {
	c.broker.mu.Lock()
	stalledUntil := c.stalledUntil
	c.broker.mu.Unlock()
	if err := c.waitUntil(ctx, stalledUntil); err != nil {
		return err
	}
	c.broker.mu.Lock()
	defer c.broker.mu.Unlock()
	if c.Err() == nil {
		c.broker.route(m)
	}
	return c.Err()
}

func (c *fakeConn) Send(ctx context.Context, topic string, payload []byte) error {
	// What has been written to a socket arrives, even if its writer stops waiting.
	return c.Deliver(context.WithoutCancel(ctx), mqtt.Message{Topic: topic, Payload: payload})
}

func (c *fakeConn) Post(m mqtt.Message) { _ = c.Deliver(context.Background(), m) }

func (c *fakeConn) Sync(ctx context.Context) error {
	answer := make(chan struct{})
	c.broker.mu.Lock()
	c.enqueue(parcel{answer: answer})
	c.broker.mu.Unlock()
	select {
	case <-answer:
		return nil
	case <-c.Done():
		return c.Err()
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (c *fakeConn) Done() <-chan struct{} { return c.alive.Done() }
func (c *fakeConn) Err() error            { return context.Cause(c.alive) }
func (c *fakeConn) Close()                { c.hangUp(false) }
func (c *fakeConn) Abort()                { c.hangUp(true) }

func (c *fakeConn) hangUp(withWill bool) {
	c.broker.mu.Lock()
	c.broker.drop(c, errors.New("the connection was closed"), withWill)
	c.broker.mu.Unlock()
	<-c.drained
}
