package template

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math/bits"

	"github.com/surefoot-robotics/surefoot/internal/rosmsg"
)

// checksum fills the last four bytes of a message.
type checksum struct {
	// layout is room for the C struct that Unitree's sum covers, or nil for crc32.
	layout []byte
}

func newChecksum(name string, t *Template, field *rosmsg.Value) (*checksum, error) {
	members := t.message.Items
	switch {
	case name != "unitree" && name != "crc32":
		return nil, fmt.Errorf("must be unitree or crc32, not %q", name)
	case !t.isCDR:
		return nil, errors.New("is for the format cdr")
	case field.Kind != rosmsg.Uint32 || field != members[len(members)-1]:
		return nil, errors.New("must go in the message's last field, which must be a uint32")
	case name == "crc32":
		return &checksum{}, nil
	case !t.message.Fixed():
		return nil, errors.New("covers a C struct, so the message can have no strings or sequences")
	}
	return &checksum{layout: t.message.AppendStruct(nil)}, nil
}

// sign takes a message, and its little-endian CDR.
func (c *checksum) sign(payload []byte, message *rosmsg.Value) {
	last := len(payload) - 4
	var sum uint32
	if c.layout == nil {
		sum = crc32.ChecksumIEEE(payload[rosmsg.HeaderSize:last])
	} else {
		c.layout = message.AppendStruct(c.layout[:0])
		sum = unitreeSum(c.layout[:len(c.layout)-4])
	}
	binary.LittleEndian.PutUint32(payload[last:], sum)
}

// unitreeSum is CRC-32/MPEG-2 over little-endian words, each from its highest bit. That is
// the mirror image of IEEE's, which has the same polynomial, so it mirrors the words in place.
func unitreeSum(words []byte) uint32 {
	for i := 0; i < len(words); i += 4 {
		word := binary.LittleEndian.Uint32(words[i:])
		binary.LittleEndian.PutUint32(words[i:], bits.Reverse32(word))
	}
	return bits.Reverse32(^crc32.ChecksumIEEE(words))
}
