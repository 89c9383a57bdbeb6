package mqtt

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"sync"
	"sync/atomic"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

const (
	// keptOfOversize is how much of an oversize payload is delivered.
	keptOfOversize = 4 << 10
	// discardStep is how much of one is discarded between two signs of life.
	discardStep = 64 << 10
	readBuffer  = 32 << 10
	// maxHeader is the longest fixed header: a byte of type and flags, and the
	// length as a varint (MQTT 3.1.1, section 2.2).
	maxHeader  = 5
	qosFlags   = 0b0110
	retainFlag = 0b0001
	// A PUBLISH has the length of its topic, the topic, an id if its QoS is not 0, and the payload.
	topicLengthSize = 2
	packetIDSize    = 2
)

var errMalformed = errors.New("the broker sent a packet with a malformed length")

var pingResponse = []byte{packets.Pingresp << 4, 0}

// inbound is the broker's stream as paho reads it. paho would allocate and copy
// each packet whole, so inbound shortens an oversize PUBLISH to a valid one with
// the same topic and packet id, and discards the rest as it arrives.
//
// A message at QoS 0 needs no answer, so inbound delivers it without paho, whose four
// goroutines would each have to be woken.
type inbound struct {
	net.Conn
	source     *bufio.Reader
	maxPayload int
	deliver    func(Message)

	// What is left of the current packet, in the order that Read deals with it.
	toInject  []byte
	toPass    int
	toDiscard int
	header    [maxHeader]byte

	// unhandled counts each PUBLISH from when paho reads it until its handler returns.
	unhandled sync.WaitGroup
	// nextIsCut tells the handler that its next message is an oversize one.
	nextIsCut atomic.Bool
	// discarded counts bytes.
	discarded atomic.Uint64
}

func (in *inbound) attach(conn net.Conn) {
	in.Conn = conn
	in.source = bufio.NewReaderSize(conn, readBuffer)
}

func (in *inbound) Read(p []byte) (int, error) {
	for {
		var err error
		switch {
		case len(in.toInject) > 0:
			n := copy(p, in.toInject)
			in.toInject = in.toInject[n:]
			return n, nil
		case in.toPass > 0:
			n, err := in.source.Read(p[:min(len(p), in.toPass)])
			in.toPass -= n
			return n, err
		case in.toDiscard > 0:
			err = in.discardSome()
		default:
			err = in.startPacket()
		}
		if err != nil {
			return 0, err
		}
	}
}

// discardSome answers paho's pings itself. The broker's answer is behind the
// payload, and on a slow network paho would give up before it came.
func (in *inbound) discardSome() error {
	n, err := in.source.Discard(min(in.toDiscard, discardStep))
	in.toDiscard -= n
	in.discarded.Add(uint64(n))
	if n == discardStep {
		in.toInject = pingResponse
	}
	return err
}

// startPacket reads a packet's fixed header, and plans how much of it to pass on and to discard.
func (in *inbound) startPacket() error {
	first, err := in.source.ReadByte()
	if err != nil {
		return err
	}
	length, err := in.readLength()
	if err != nil {
		return err
	}
	switch first >> 4 {
	case packets.Publish:
		in.toDiscard, err = in.excess(first, length)
		if err != nil {
			return err
		}
		if in.toDiscard == 0 && first&qosFlags == 0 {
			return in.deliverDirectly(first, length)
		}
		if in.toDiscard > 0 {
			// With no other message on its way, the mark cannot fall on a wrong one.
			in.unhandled.Wait()
			in.nextIsCut.Store(true)
		}
		in.unhandled.Add(1)
	case packets.Unsuback:
		// paho would let this overtake messages, which would break the promise of Sync.
		in.unhandled.Wait()
	}
	in.toPass = length - in.toDiscard
	in.header[0] = first
	in.toInject = binary.AppendUvarint(in.header[:1], uint64(in.toPass))
	return nil
}

// deliverDirectly reads the body of a PUBLISH at QoS 0.
func (in *inbound) deliverDirectly(first byte, length int) error {
	body := make([]byte, length)
	if _, err := io.ReadFull(in.source, body); err != nil {
		return err
	}
	if length < topicLengthSize {
		return errMalformed
	}
	topicEnd := topicLengthSize + int(binary.BigEndian.Uint16(body))
	if topicEnd > length {
		return errMalformed
	}
	in.unhandled.Wait() // so that it does not overtake a message that paho has
	in.deliver(Message{Topic: string(body[topicLengthSize:topicEnd]), Payload: body[topicEnd:], Retained: first&retainFlag != 0})
	return nil
}

// readLength reads a packet's remaining length: seven bits to a byte, the lowest first.
func (in *inbound) readLength() (int, error) {
	length := 0
	for i := range maxHeader - 1 {
		digit, err := in.source.ReadByte()
		if err != nil {
			return 0, err
		}
		length |= int(digit&0x7f) << (7 * i)
		if digit < 0x80 {
			return length, nil
		}
	}
	return 0, errMalformed
}

// excess returns how many bytes to cut from the end of a PUBLISH, whose body is
// next in the source.
func (in *inbound) excess(first byte, length int) (int, error) {
	if length-topicLengthSize <= in.maxPayload {
		return 0, nil
	}
	topicLength, err := in.source.Peek(topicLengthSize)
	if err != nil {
		return 0, err
	}
	payload := length - topicLengthSize - int(binary.BigEndian.Uint16(topicLength))
	if first&qosFlags != 0 {
		payload -= packetIDSize
	}
	if payload <= in.maxPayload {
		return 0, nil
	}
	return payload - min(keptOfOversize, in.maxPayload), nil
}
