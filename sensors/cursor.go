package sensors

import "fmt"

// cursor reads a binary payload. Its first error sticks, and later reads give nothing.
type cursor struct {
	data      []byte
	at        int
	bigEndian bool
	err       error
}

func (c *cursor) fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

// has reports whether n more bytes can be read.
func (c *cursor) has(n uint64) bool { return c.err == nil && n <= uint64(len(c.data)-c.at) }

// failShortOf fails for want of n more bytes, unless it has failed already.
func (c *cursor) failShortOf(n uint64) {
	if c.err == nil {
		c.err = fmt.Errorf("it needs %d more bytes at byte %d, but has %d", n, c.at, len(c.data)-c.at)
	}
}

func (c *cursor) take(n uint64) []byte {
	if !c.has(n) {
		c.failShortOf(n)
		return nil
	}
	start := c.at
	c.at += int(n)
	return c.data[start:c.at]
}

func (c *cursor) uint(size int) uint64 { return bits(c.take(uint64(size)), c.bigEndian) }

func (c *cursor) number(p primitive) float64 {
	b := c.take(uint64(p.size))
	if c.err != nil {
		return 0
	}
	return p.get(b, c.bigEndian)
}
