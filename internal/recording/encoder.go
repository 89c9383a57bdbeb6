package recording

import (
	"encoding/json"
	"io"
	"math"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/recording/mcap"
)

// encoder turns entries into the messages of one file.
type encoder struct {
	out      *mcap.Writer
	epoch    int64
	channels map[mcap.Channel]int // their ids, once they are declared
	attached map[string]bool

	// These follow the last header.
	topics   *topicFormats
	estimate estimateFormat

	messages []message
	scratch  []byte
}

type message struct {
	channel mcap.Channel
	id      int // zero until the channel is declared
	data    []byte
}

// newEncoder starts a file at the controller's time now.
func newEncoder(file io.Writer, now time.Duration) *encoder {
	return &encoder{
		out:      mcap.NewWriter(file),
		epoch:    max(0, time.Now().Add(-now).UnixNano()),
		channels: map[mcap.Channel]int{},
		attached: map[string]bool{},
	}
}

func (e *encoder) logTime(now time.Duration) uint64 { return uint64(e.epoch + int64(now)) }

func (e *encoder) header(now time.Duration, h header, a attachments) {
	e.topics = newTopicFormats(h.sensors)
	e.estimate = h.estimate
	for _, model := range a.models {
		name := h.stored.Digest(model)
		if !e.attached[name] {
			e.attached[name] = true
			e.out.Attach(name, e.logTime(now), model.Data)
		}
	}
	// Its schema can be large, so it counts as part of the header.
	e.declare(h.estimate.channel)
	h.stored.Epoch = e.epoch
	id := e.declare(headerChannel)
	e.out.Message(id, e.logTime(now), toJSON(h.stored))
}

// declare returns a channel's id, and writes the channel the first time.
func (e *encoder) declare(c mcap.Channel) (id int) {
	if e.channels[c] == 0 {
		e.channels[c] = e.out.Channel(c)
	}
	return e.channels[c]
}

// encode returns an entry's messages, which last until the next call. It writes nothing.
func (e *encoder) encode(in entry) ([]message, error) {
	e.messages = e.messages[:0]
	var err error
	switch in.kind {
	case messageEntry:
		e.addPayload(in.text, in.body)
	case acceptedEntry, refusedEntry:
		order := Order{Op: string(in.text), OK: in.kind == acceptedEntry, Reason: string(in.body)}
		e.add(orderChannel, toJSON(order))
	case switchEntry:
		e.add(orderChannel, toJSON(Order{Op: string(control.Switch), OK: true, Policy: string(in.text)}))
	case tripEntry:
		e.add(tripChannel, toJSON(Order{Reason: string(in.text)}))
	case doubtsEntry:
		e.add(doubtsChannel, toJSON(Doubts{control.Doubts(le.Uint64(in.body))}))
	case haltEntry, tickEntry:
		err = e.addCommand(in)
	}
	return e.messages, err
}

func (e *encoder) add(c mcap.Channel, data []byte) {
	e.messages = append(e.messages, message{channel: c, id: e.channels[c], data: data})
}

func (e *encoder) addPayload(topic, payload []byte) {
	format := e.topics.of(topic)
	if format.viewable(payload) {
		e.add(format.plain, payload)
	} else {
		e.add(format.wrapped, toJSON(Wrapped{payload}))
	}
}

func (e *encoder) addCommand(in entry) error {
	c := Command{Seq: le.Uint64(in.body), Tick: in.kind == tickEntry, State: control.State(in.text)}
	floats := in.body[commandHead:]
	take := func(count uint32) (values []float32) {
		for range count {
			values = append(values, math.Float32frombits(le.Uint32(floats)))
			floats = floats[4:]
		}
		return values
	}
	actions := le.Uint32(in.body[8:]) // after seq
	gains := le.Uint32(in.body[12:])
	c.PlanRows = le.Uint32(in.body[16:])
	c.PlanCRC = le.Uint32(in.body[20:])
	c.Action = take(actions)
	c.Kp = take(gains)
	c.Kd = take(gains)
	if c.Tick && len(floats) == 4*len(e.estimate.keys) {
		e.scratch = e.estimate.append(e.scratch[:0], floats)
		e.add(e.estimate.channel, e.scratch)
	}
	data, err := json.Marshal(c)
	e.add(commandChannel, data)
	return err
}

// sizeOf returns the most that messages add to their file.
func sizeOf(messages []message) (size int64) {
	for _, m := range messages {
		size += mcap.MessageSize(len(m.data))
		if m.id == 0 {
			size += m.channel.Size()
		}
	}
	return size
}

func (e *encoder) write(now time.Duration, messages []message) {
	for _, m := range messages {
		if m.id == 0 {
			m.id = e.declare(m.channel)
		}
		e.out.Message(m.id, e.logTime(now), m.data)
	}
}
