// Package mqtt is one MQTT connection, with paho's traps closed.
//
// A Conn never reconnects. Its owner dials a new one, so that no subscription
// is forgotten and no message queued for an old connection is ever sent late.
package mqtt

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

const (
	defaultMaxPayload = 16 << 20
	// maxOverhead is more than a PUBLISH holds beside its payload.
	maxOverhead = 1 << 17
	// patience bounds each wait on the broker.
	patience = 2 * time.Second
	// unusedFilter is what Sync unsubscribes from.
	unusedFilter = "surefoot/link/unused/filter"
)

// Message is what a subscription delivers.
type Message struct {
	Topic    string
	Payload  []byte
	Retained bool
	// Oversize says that the payload was longer than Options.MaxPayload, and
	// that Payload holds at most its first 4 KiB.
	Oversize bool
}

// Options describe a connection.
type Options struct {
	Access
	// Topics maps each filter to subscribe to onto its QoS.
	Topics map[string]byte
	// Receive gets every message once, in order. While it blocks, so do the
	// link, Close and Abort; it must not call those, or Sync.
	Receive func(Message)
	// MaxPayload is the size in bytes of the longest payload to deliver whole.
	// Zero means 16 MiB.
	MaxPayload int
	// Will is published by the broker, at QoS 1, if the connection dies.
	Will *Message
	// WriteTimeout is how long a write may block before the connection is given up. Zero means 2 s.
	WriteTimeout time.Duration
}

// Conn is an open connection.
type Conn struct {
	client   paho.Client
	inbound  inbound
	outbound outbound
	alive    context.Context
	end      context.CancelCauseFunc
	// farewell says that the connection is ending on purpose.
	farewell atomic.Bool
	// wanted drops what only a widened filter matches. It is nil if there is none.
	wanted *Router

	// receiving is held during each call of receive, which is nil after the end.
	receiving sync.Mutex
	receive   func(Message)
}

// Dial connects with a clean session, and returns once subscribed.
func Dial(ctx context.Context, o Options) (*Conn, error) {
	address, err := ParseBroker(o.Broker)
	if err != nil {
		return nil, err
	}
	password, secure, err := o.secrets()
	if err != nil {
		return nil, config.Under("mqtt", err)
	}
	subscriptions := mergeOverlapping(o.Topics)
	c := &Conn{receive: o.Receive, wanted: wantedOf(subscriptions)}
	c.inbound.maxPayload = cmp.Or(o.MaxPayload, defaultMaxPayload)
	c.inbound.deliver = c.deliver
	c.outbound.timeout = cmp.Or(o.WriteTimeout, patience)
	c.alive, c.end = context.WithCancelCause(context.WithoutCancel(ctx))
	options := c.clientOptions(ctx, address, secure)
	options.SetClientID(o.ClientID).SetUsername(o.Username).SetPassword(password)
	if o.Will != nil {
		options.SetBinaryWill(o.Will.Topic, o.Will.Payload, 1, o.Will.Retained)
	}
	c.client = paho.NewClient(options)
	err = c.wait(ctx, c.client.Connect())
	if err == nil {
		err = c.subscribe(ctx, subscriptions)
	}
	if errors.Is(err, packets.ErrorRefusedNotAuthorised) ||
		errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword) {
		err = fmt.Errorf("%w: the username or the password is wrong, or missing", err)
	}
	if errors.Is(err, syscall.ECONNREFUSED) {
		err = fmt.Errorf("%w: is a broker, such as Mosquitto, running there?", err)
	}
	if err != nil {
		c.Close()
		return nil, fmt.Errorf("broker %s: %w", address.Redacted(), err)
	}
	return c, nil
}

func (c *Conn) clientOptions(ctx context.Context, address *url.URL, secure *tls.Config) *paho.ClientOptions {
	open := func(*url.URL, paho.ClientOptions) (net.Conn, error) {
		conn, err := c.open(ctx, address, secure)
		if err != nil {
			return nil, err
		}
		c.inbound.attach(conn)
		c.outbound.conn = conn
		return stream{inbound: &c.inbound, out: &c.outbound}, nil
	}
	const mqtt311 = 4 // the protocol level of MQTT 3.1.1
	return paho.NewClientOptions().
		AddBroker(address.String()).
		SetCustomOpenConnectionFn(open).
		SetProtocolVersion(mqtt311).
		SetCleanSession(true).
		SetAutoReconnect(false).
		SetConnectTimeout(patience).
		SetWriteTimeout(patience).
		SetKeepAlive(patience).
		SetPingTimeout(patience).
		SetMaxIncomingPacketSize(uint32(c.inbound.maxPayload) + maxOverhead).
		SetConnectionLostHandler(func(_ paho.Client, err error) { c.end(err) }).
		SetDefaultPublishHandler(c.handle)
}

func (c *Conn) handle(_ paho.Client, m paho.Message) {
	defer c.inbound.unhandled.Done()
	oversize := c.inbound.nextIsCut.Swap(false)
	c.deliver(Message{Topic: m.Topic(), Payload: m.Payload(), Retained: m.Retained(), Oversize: oversize})
}

func (c *Conn) deliver(m Message) {
	c.receiving.Lock()
	defer c.receiving.Unlock()
	wanted := c.wanted == nil || len(c.wanted.Match(m.Topic)) > 0
	if wanted && c.receive != nil {
		c.receive(m)
	}
}

// Send writes a message at QoS 0. Like every method that writes, it may block
// for seconds on a frozen broker.
func (c *Conn) Send(ctx context.Context, topic string, payload []byte) error {
	if c.outbound.queued.Load() > 0 { // it must not overtake those
		return c.wait(ctx, c.enqueue(Message{Topic: topic, Payload: payload}, 0))
	}
	if err := c.Err(); err != nil {
		return err
	}
	err := c.outbound.publish(topic, payload)
	if err != nil { // a part of it may have been written
		c.end(err)
	}
	return err
}

// Post writes a message at QoS 1, without waiting for the broker's receipt.
func (c *Conn) Post(m Message) { c.enqueue(m, 1) }

// Deliver writes a message at QoS 1, and waits for the broker's receipt.
func (c *Conn) Deliver(ctx context.Context, m Message) error { return c.wait(ctx, c.enqueue(m, 1)) }

func (c *Conn) enqueue(m Message, qos byte) paho.Token {
	c.outbound.queued.Add(1)
	return c.client.Publish(m.Topic, qos, m.Retained, m.Payload)
}

// Sync makes a round trip to the broker, which needs no right in its ACL.
// Whatever the broker sent before has then been through Receive.
func (c *Conn) Sync(ctx context.Context) error {
	return c.wait(ctx, c.client.Unsubscribe(unusedFilter))
}

// Done is closed when the connection ends, and Err then says why.
func (c *Conn) Done() <-chan struct{} { return c.alive.Done() }

// Err returns why the connection ended, or nil.
func (c *Conn) Err() error { return context.Cause(c.alive) }

// Close disconnects, without the will. Once it returns, Receive is not running
// and is never called again.
func (c *Conn) Close() {
	c.farewell.Store(c.Err() == nil)
	c.end(errors.New("the connection was closed"))
	c.shutDown()
}

// Abort is Close without a goodbye, so that the broker publishes the will.
// What has not been sent may be lost.
func (c *Conn) Abort() {
	c.end(errors.New("the connection was aborted"))
	closeAtOnce(c.inbound.Conn)
	c.shutDown()
}

func (c *Conn) shutDown() {
	const graceMilliseconds = 250
	c.client.Disconnect(graceMilliseconds)
	c.receiving.Lock()
	defer c.receiving.Unlock()
	c.receive = nil
}

// wait does not give up while an oversize payload is streaming in, since the
// answer is behind it.
func (c *Conn) wait(ctx context.Context, token paho.Token) error {
	timer := time.NewTimer(2 * patience)
	defer timer.Stop()
	for {
		discarded := c.inbound.discarded.Load()
		select {
		case <-token.Done():
			return token.Error()
		case <-c.Done():
			return c.Err()
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-timer.C:
		}
		if c.inbound.discarded.Load() == discarded {
			return errors.New("no answer")
		}
		timer.Reset(2 * patience)
	}
}
