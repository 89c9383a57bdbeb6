package mqtt

import (
	"encoding/binary"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

// outbound is the stream to the broker. paho writes to it from its own goroutines, a
// whole packet at a time. A message at QoS 0 is written by its sender instead, since
// waking another thread takes longer than the write.
type outbound struct {
	timeout time.Duration
	// queued counts the messages that paho has been given and has not written.
	queued atomic.Int64

	mu     sync.Mutex
	conn   net.Conn
	packet []byte
}

// Write is for paho.
func (out *outbound) Write(packet []byte) (int, error) {
	out.mu.Lock()
	defer out.mu.Unlock()
	if len(packet) > 0 && packet[0]>>4 == packets.Publish {
		defer out.queued.Add(-1)
	}
	return out.write(packet)
}

// publish writes a message at QoS 0 (MQTT 3.1.1, section 3.3).
func (out *outbound) publish(topic string, payload []byte) error {
	out.mu.Lock()
	defer out.mu.Unlock()
	packet := append(out.packet[:0], packets.Publish<<4)
	packet = binary.AppendUvarint(packet, uint64(topicLengthSize+len(topic)+len(payload)))
	packet = binary.BigEndian.AppendUint16(packet, uint16(len(topic)))
	packet = append(packet, topic...)
	out.packet = append(packet, payload...)
	_, err := out.write(out.packet)
	return err
}

func (out *outbound) write(packet []byte) (int, error) {
	if err := out.conn.SetWriteDeadline(time.Now().Add(out.timeout)); err != nil {
		return 0, err
	}
	return out.conn.Write(packet)
}

// stream is the connection as paho sees it.
type stream struct {
	*inbound
	out *outbound
}

func (s stream) Write(packet []byte) (int, error) { return s.out.Write(packet) }

// SetWriteDeadline leaves the deadline to outbound, so that paho cannot lift that of another's write.
func (s stream) SetWriteDeadline(time.Time) error { return nil }
