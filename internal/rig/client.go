package rig

import (
	"crypto/rand"
	"encoding/json"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/mqtt"
)

// Client publishes, and queues what it hears by topic.
type Client struct {
	t      testing.TB
	conn   *mqtt.Conn
	queues map[string]chan []byte
}

// Connect subscribes to topics, which hold no wildcards.
func Connect(t testing.TB, broker string, topics ...string) *Client {
	t.Helper()
	return ConnectAs(t, mqtt.Access{Broker: broker}, topics...)
}

// ConnectAs is Connect with credentials.
func ConnectAs(t testing.TB, access mqtt.Access, topics ...string) *Client {
	t.Helper()
	c, qos := &Client{t: t, queues: map[string]chan []byte{}}, map[string]byte{}
	for _, topic := range topics {
		c.queues[topic], qos[topic] = make(chan []byte, 1<<14), 0
	}
	var err error
	c.conn, err = mqtt.Dial(t.Context(), mqtt.Options{
		Access: access.As(rand.Text()[:16]), Topics: qos,
		Receive: func(m mqtt.Message) { mqtt.PutNewest(c.queues[m.Topic], m.Payload) },
	})
	Must(t, err)
	t.Cleanup(c.conn.Close)
	return c
}

// Send publishes at QoS 0.
func (c *Client) Send(topic, payload string) {
	c.t.Helper()
	Must(c.t, c.conn.Send(c.t.Context(), topic, []byte(payload)))
}

// Retain publishes a retained message, and waits until the broker has it.
func (c *Client) Retain(topic, payload string) {
	c.t.Helper()
	Must(c.t, c.conn.Deliver(c.t.Context(), mqtt.Message{Topic: topic, Payload: []byte(payload), Retained: true}))
}

// Raw returns the next payload on a topic.
func (c *Client) Raw(topic string) []byte {
	c.t.Helper()
	select {
	case payload := <-c.queues[topic]:
		return payload
	case <-time.After(Patience):
		c.t.Fatalf("nothing came on %s for %v", topic, Patience)
		return nil
	}
}

// Await returns the next JSON message on a topic that accept takes; nil takes any.
func Await[T any](c *Client, topic string, accept func(T) bool) T {
	c.t.Helper()
	for deadline := time.Now().Add(Patience); ; {
		var message T
		payload := c.Raw(topic)
		Must(c.t, json.Unmarshal(payload, &message))
		if accept == nil || accept(message) {
			return message
		}
		if time.Now().After(deadline) {
			c.t.Fatalf("the message awaited on %s did not come; the last was %s", topic, payload)
		}
	}
}

// Drain forgets what has come on a topic so far.
func (c *Client) Drain(topic string) {
	for len(c.queues[topic]) > 0 {
		<-c.queues[topic]
	}
}
