package rig

import (
	"bytes"
	"encoding/binary"
	"io"
	"net"
	"strings"
	"testing"
	"time"
)

// SendSpaces publishes a payload of so many spaces without ever holding it.
func SendSpaces(t testing.TB, broker, topic string, size int) {
	t.Helper()
	const (
		connect    = "\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00" // a clean session with no client id
		publish    = 0x30
		disconnect = "\xe0\x00"
	)
	conn, err := net.Dial("tcp", strings.TrimPrefix(broker, "tcp://"))
	Must(t, err)
	defer func() { _ = conn.Close() }()
	Must(t, conn.SetDeadline(time.Now().Add(Patience)))
	write := func(data []byte) {
		_, err := conn.Write(data)
		Must(t, err)
	}
	head := binary.AppendUvarint(append([]byte(connect), publish), uint64(2+len(topic)+size))
	write(append(binary.BigEndian.AppendUint16(head, uint16(len(topic))), topic...))
	spaces := bytes.Repeat([]byte(" "), 1<<16)
	for left := size; left > 0; left -= len(spaces) {
		write(spaces[:min(left, len(spaces))])
	}
	write([]byte(disconnect))
	_, err = io.Copy(io.Discard, conn) // until the broker has read it all
	Must(t, err)
}
