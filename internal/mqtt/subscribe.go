package mqtt

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	paho "github.com/eclipse/paho.mqtt.golang"
)

// Brokers limit the filters and the bytes of one SUBSCRIBE, and drop a client
// that exceeds either. These are small enough for the strict ones.
const (
	filtersPerPacket     = 8
	filterBytesPerPacket = 1024
)

// RefusedError says that the broker refused some of Options.Topics.
type RefusedError struct{ Filters []string }

func (e *RefusedError) Error() string {
	return fmt.Sprintf("the subscription to %q was refused: does the broker's ACL let this user read it?",
		e.Filters[0])
}

// subscribe asks for the members of a widened filter if the broker refuses it.
func (c *Conn) subscribe(ctx context.Context, subscriptions []subscription) error {
	refused, err := c.request(ctx, subscriptions)
	if err != nil || len(refused) == 0 {
		return err
	}
	var narrower []subscription
	var given []string
	for _, s := range refused {
		if s.isWidened() {
			narrower = append(narrower, s.apart()...)
		} else {
			given = append(given, s.filter)
		}
	}
	if len(given) > 0 {
		return &RefusedError{Filters: given}
	}
	return c.subscribe(ctx, narrower)
}

// request sends every packet before it waits, so that it takes one round trip.
func (c *Conn) request(ctx context.Context, subscriptions []subscription) (refused []subscription, err error) {
	const failure = 0x80 // SUBACK's return code for a refusal
	// Orders have the highest QoS, and should not wait behind thousands of sensors.
	slices.SortFunc(subscriptions, func(a, b subscription) int {
		return cmp.Or(cmp.Compare(b.qos, a.qos), cmp.Compare(a.filter, b.filter))
	})
	batches := splitIntoPackets(subscriptions)
	var tokens []paho.Token
	for _, batch := range batches {
		filters := map[string]byte{}
		for _, s := range batch {
			filters[s.filter] = s.qos
		}
		tokens = append(tokens, c.client.SubscribeMultiple(filters, nil))
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
	}
	for i, token := range tokens {
		err = c.wait(ctx, token)
		if err != nil {
			return nil, err
		}
		codes := token.(*paho.SubscribeToken).Result()
		for _, s := range batches[i] {
			if codes[s.filter] == failure {
				refused = append(refused, s)
			}
		}
	}
	return refused, nil
}

func splitIntoPackets(subscriptions []subscription) [][]subscription {
	var batches [][]subscription
	size := 0
	for _, s := range subscriptions {
		last := len(batches) - 1
		if last < 0 || len(batches[last]) == filtersPerPacket || size+len(s.filter) > filterBytesPerPacket {
			batches = append(batches, []subscription{s})
			size = len(s.filter)
			continue
		}
		batches[last] = append(batches[last], s)
		size += len(s.filter)
	}
	return batches
}
