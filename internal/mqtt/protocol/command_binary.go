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
// Any plan follows those, or a count of zero: its rows as uint32, its period in
// milliseconds as float32, and each row.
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
	if c.Kp != nil || len(c.Plan) > 0 {
		b = le.AppendUint32(b, uint32(len(c.Kp)))
		b = appendFloats(appendFloats(b, c.Kp), c.Kd)
	}
	if len(c.Plan) > 0 {
		b = le.AppendUint32(b, uint32(len(c.Plan)))
		b = le.AppendUint32(b, math.Float32bits(float32(c.PeriodMS)))
	}
	for _, row := range c.Plan {
		b = appendFloats(b, row)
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
	if err := c.parseBinaryTail(values[4*count:]); err != nil {
		return Command{}, fmt.Errorf("not a binary command: %w", err)
	}
	return c, nil
}

// parseBinaryTail takes what follows the action.
func (c *Command) parseBinaryTail(b []byte) error {
	if len(b) == 0 {
		return nil
	}
	if len(b) <= 4 || uint64(len(b)-4) < 8*uint64(binary.LittleEndian.Uint32(b)) {
		return fmt.Errorf("the %d bytes after its %d values are no gains", len(b), len(c.Action))
	}
	size := 4 * int(binary.LittleEndian.Uint32(b))
	b = b[4:]
	c.Kp = parseFloats(b[:size])
	c.Kd = parseFloats(b[size : 2*size])
	if err := c.parseBinaryPlan(b[2*size:]); err != nil {
		return err
	}
	return c.check()
}

func (c *Command) parseBinaryPlan(b []byte) error {
	const head = 8
	if len(b) == 0 {
		return nil
	}
	rowSize := 4 * uint64(len(c.Action))
	if len(b) <= head || uint64(len(b)-head) != rowSize*uint64(binary.LittleEndian.Uint32(b)) {
		return fmt.Errorf("%w: its %d bytes are not its rows of %d values", ErrBadPlan, len(b), len(c.Action))
	}
	c.PeriodMS = float64(math.Float32frombits(binary.LittleEndian.Uint32(b[4:])))
	c.Plan = slices.Collect(slices.Chunk(parseFloats(b[head:]), len(c.Action)))
	return nil
}
