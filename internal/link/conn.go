// Package link is one MQTT connection, with paho's traps closed.
//
// A Conn never reconnects. Its owner dials a new one, so that no subscription
// is forgotten and no message queued for an old connection is ever sent late.
package link

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"sync/atomic"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

const (
	// MaxPacket is the size of the largest packet that the link survives.
	MaxPacket = 16<<20 + 1<<17
	// patience bounds each wait on the broker.
	patience = 2 * time.Second
)

// Message is what a subscription delivers.
type Message struct {
	Topic    string
	Payload  []byte
	Retained bool
}

// Options describe a connection.
type Options struct {
	Access
	// Topics maps each filter to subscribe to onto its QoS.
	Topics map[string]byte
	// Receive gets every message, in order. While it blocks, so does the link.
	Receive func(Message)
	// Will is retained by the broker if the connection dies.
	Will *Message
}

// Conn is an open connection.
type Conn struct {
	client mqtt.Client
	alive  context.Context
	end    context.CancelCauseFunc
	// farewell says that the connection is ending on purpose.
	farewell atomic.Bool
}

// Dial connects with a clean session, and returns once subscribed.
func Dial(ctx context.Context, o Options) (*Conn, error) {
	address, err := ParseBroker(o.Broker)
	if err != nil {
		return nil, err
	}
	password, passwordErr := o.password()
	secure, tlsErr := o.tls()
	if err := errors.Join(passwordErr, tlsErr); err != nil {
		return nil, config.Under("mqtt", err)
	}
	c := &Conn{}
	c.alive, c.end = context.WithCancelCause(context.WithoutCancel(ctx))
	options := mqtt.NewClientOptions().AddBroker(address.String()).SetClientID(o.ClientID).
		SetUsername(o.Username).SetPassword(password).
		SetCustomOpenConnectionFn(func(*url.URL, mqtt.ClientOptions) (net.Conn, error) { return c.open(ctx, address, secure) }).
		SetProtocolVersion(4).SetCleanSession(true).SetAutoReconnect(false).
		SetConnectTimeout(patience).SetWriteTimeout(patience).SetKeepAlive(patience).SetPingTimeout(patience).
		SetMaxIncomingPacketSize(MaxPacket).
		SetConnectionLostHandler(func(_ mqtt.Client, err error) { c.end(err) }).
		SetDefaultPublishHandler(func(_ mqtt.Client, m mqtt.Message) {
			o.Receive(Message{m.Topic(), m.Payload(), m.Retained()})
		})
	if o.Will != nil {
		options.SetBinaryWill(o.Will.Topic, o.Will.Payload, 1, true)
	}
	c.client = mqtt.NewClient(options)
	if err = c.wait(ctx, c.client.Connect()); err == nil {
		err = c.subscribe(ctx, distinct(o.Topics))
	}
	if errors.Is(err, packets.ErrorRefusedNotAuthorised) || errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword) {
		err = fmt.Errorf("%w: the username or the password is wrong, or missing", err)
	}
	if err != nil {
		c.Close()
		return nil, fmt.Errorf("broker %s: %w", address.Redacted(), err)
	}
	return c, nil
}

func (c *Conn) subscribe(ctx context.Context, topics map[string]byte) error {
	const refused = 0x80
	if len(topics) == 0 {
		return nil
	}
	token := c.client.SubscribeMultiple(topics, nil)
	if err := c.wait(ctx, token); err != nil {
		return err
	}
	for topic, code := range token.(*mqtt.SubscribeToken).Result() {
		if code == refused {
			return fmt.Errorf("the subscription to %q was refused", topic)
		}
	}
	return nil
}

// Send writes a message at QoS 0. Like every method that writes, it may block
// for seconds on a frozen broker.
func (c *Conn) Send(ctx context.Context, topic string, payload []byte) error {
	return c.wait(ctx, c.client.Publish(topic, 0, false, payload))
}

// Post writes a message at QoS 1, without waiting for the broker's receipt.
func (c *Conn) Post(m Message) { c.client.Publish(m.Topic, 1, m.Retained, m.Payload) }

// Deliver writes a message at QoS 1, and waits for the broker's receipt.
func (c *Conn) Deliver(ctx context.Context, m Message) error {
	return c.wait(ctx, c.client.Publish(m.Topic, 1, m.Retained, m.Payload))
}

// Done is closed when the connection ends, and Err then says why.
func (c *Conn) Done() <-chan struct{} { return c.alive.Done() }

// Err returns why the connection ended, or nil.
func (c *Conn) Err() error { return context.Cause(c.alive) }

// Close disconnects, without the will.
func (c *Conn) Close() {
	c.farewell.Store(c.Err() == nil)
	c.end(errors.New("the connection was closed"))
	c.client.Disconnect(250)
}

func (c *Conn) wait(ctx context.Context, token mqtt.Token) error {
	timer := time.NewTimer(2 * patience)
	defer timer.Stop()
	select {
	case <-token.Done():
		return token.Error()
	case <-c.Done():
		return c.Err()
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-timer.C:
		return errors.New("no answer")
	}
}
