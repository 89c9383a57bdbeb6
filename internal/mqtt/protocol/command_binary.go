package protocol

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
)

// A binary command is a header and then the action as float32, all
// little-endian. Each field is at a multiple of its size, so that a C struct
// can lie over it. Any gains follow: their count as uint32, each kp, and each kd.
const (
	binaryMagic  = "SF\x01" // the last byte is the version
	binaryHeader = 44
)

// The offsets of the header's fields, in bytes.
const (
	stateAt = 3  // uint8
	ttlAt   = 4  // uint32
	seqAt   = 8  // uint64
	timeAt  = 16 // float64
	bootAt  = 24 // 16 bytes, padded with NULs
	countAt = 40 // uint32
)

// binaryStates gives each state its code. Any other is sent as a fault.
var binaryStates = []string{"standby", "active", "fault", "estop", "standing"}

func (c *Command) appendBinary(b []byte) []byte {
	le := binary.LittleEndian
	state := slices.Index(binaryStates, c.State)
	if state < 0 {
		state = slices.Index(binaryStates, "fault")
	}
	var boot [16]byte
	copy(boot[:], c.Boot)
	b = append(b, binaryMagic...)
	b = append(b, byte(state))
	b = le.AppendUint32(b, uint32(c.TTL))
	b = le.AppendUint64(b, c.Seq)
	b = le.AppendUint64(b, math.Float64bits(c.Time))
	b = append(b, boot[:]...)
	b = le.AppendUint32(b, uint32(len(c.Action)))
	b = appendFloats(b, c.Action)
	if c.Kp != nil {
		b = le.AppendUint32(b, uint32(len(c.Kp)))
		b = appendFloats(appendFloats(b, c.Kp), c.Kd)
	}
	return b
}

func appendFloats(b []byte, values []float32) []byte {
	for _, x := range values {
		b = binary.LittleEndian.AppendUint32(b, math.Float32bits(x))
	}
	return b
}

func parseFloats(b []byte) (values []float32) {
	for value := range slices.Chunk(b, 4) {
		values = append(values, math.Float32frombits(binary.LittleEndian.Uint32(value)))
	}
	return values
}

func parseBinary(b []byte) (Command, error) {
	le := binary.LittleEndian
	if len(b) < binaryHeader || !bytes.HasPrefix(b, []byte(binaryMagic)) {
		return Command{}, errors.New("not a binary command: it lacks the header of version 1")
	}
	if int(b[stateAt]) >= len(binaryStates) {
		return Command{}, fmt.Errorf("not a binary command: there is no state %d", b[stateAt])
	}
	values := b[binaryHeader:]
	count := le.Uint32(b[countAt:])
	if uint64(len(values)) < 4*uint64(count) {
		return Command{}, fmt.Errorf("not a binary command: it has %d bytes for %d values", len(values), count)
	}
	c := Command{
		State: binaryStates[b[stateAt]],
		TTL:   int64(le.Uint32(b[ttlAt:])),
		Seq:   le.Uint64(b[seqAt:]),
		Time:  math.Float64frombits(le.Uint64(b[timeAt:])),
		Boot:  string(bytes.TrimRight(b[bootAt:countAt], "\x00")),
	}
	c.Action = parseFloats(values[:4*count])
	gains := values[4*count:]
	if len(gains) == 0 {
		return c, nil
	}
	if len(gains) <= 4 || uint64(len(gains)-4) != 8*uint64(le.Uint32(gains)) {
		return Command{}, fmt.Errorf("not a binary command: it has %d bytes for %d values", len(values), count)
	}
	both := parseFloats(gains[4:])
	c.Kp, c.Kd = both[:len(both)/2], both[len(both)/2:]
	if err := c.checkGains(); err != nil {
		return Command{}, fmt.Errorf("not a binary command: %w", err)
	}
	return c, nil
}
