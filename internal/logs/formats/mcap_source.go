package formats

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
)

const errMCAPZeros = mcapDamage("there are zeros in the place of a record")

// mcapSource gives a file's outer records, and tells a cut from damage.
type mcapSource struct {
	ctx    context.Context
	in     *bufio.Reader
	buffer []byte
	offset uint64
	sum    uint32               // of all that has been taken
	last   [len(mcapMagic)]byte // the end of it
}

// take returns the next n bytes, which last until the next call. With an error, it returns those that there are.
func (s *mcapSource) take(n int) (taken []byte, err error) {
	s.buffer, err = readBagBytes(s.buffer, s.in, n)
	taken = s.buffer
	s.offset += uint64(len(taken))
	s.sum = crc32.Update(s.sum, crc32.IEEETable, taken)
	fresh := min(len(taken), len(s.last))
	kept := copy(s.last[:], s.last[fresh:])
	copy(s.last[kept:], taken[len(taken)-fresh:])
	switch {
	case err != nil:
		return taken, err
	case len(taken) == n:
		return taken, s.ctx.Err()
	case string(s.last[:]) == mcapMagic && s.offset > uint64(len(mcapMagic)):
		return taken, mcapDamage("a record runs past the end of a finished file")
	}
	return taken, errMCAPCut
}

func (s *mcapSource) head() (op byte, size uint64, err error) {
	err = s.checkNext()
	if err != nil {
		return 0, 0, err
	}
	head, err := s.take(1 + 8)
	if err != nil {
		return 0, 0, err
	}
	return head[0], binary.LittleEndian.Uint64(head[1:]), nil
}

// checkNext fails if a zero comes next, with which no record starts.
func (s *mcapSource) checkNext() error {
	next, _ := s.in.Peek(1) // take meets the same error
	if len(next) == 0 || next[0] != 0 {
		return nil
	}
	blank, err := onlyZerosLeft(s.ctx, s.in)
	switch {
	case err != nil:
		return err
	case blank:
		return errMCAPCut
	}
	return errMCAPZeros
}

// content returns errMCAPCut, with what there is, unless it is sure that the writer wrote all of it.
func (s *mcapSource) content(size uint64) ([]byte, error) {
	const sector = 512 // a shorter run of zeros at the very end is taken for data
	if size > maxBagRecord {
		return nil, mcapDamage(errBagRecordSize.Error())
	}
	content, err := s.take(int(size))
	if err != nil {
		return content, err
	}
	if len(content) > 0 && content[len(content)-1] != 0 {
		return content, nil
	}
	err = s.checkNext()
	if err == nil && len(content) >= sector && s.atEnd() && allZeros(content[len(content)-sector:]) {
		err = errMCAPCut
	}
	return content, err
}

func (s *mcapSource) atEnd() bool {
	_, err := s.in.Peek(1)
	return errors.Is(err, io.EOF)
}

func (s *mcapSource) skip(size uint64) (err error) {
	for size > 0 && err == nil {
		n := min(size, 1<<20)
		_, err = s.take(int(n))
		size -= n
	}
	return err
}

// finish reads the footer and the closing magic, and returns errMCAPFinished.
func (s *mcapSource) finish(size uint64) error {
	err := s.skip(size)
	if err != nil {
		return err
	}
	magic, err := s.take(len(mcapMagic))
	if err != nil {
		return err
	}
	blank, err := onlyZerosLeft(s.ctx, s.in)
	switch {
	case err != nil:
		return err
	case !blank:
		return mcapDamage("more data follows the footer")
	case string(magic) != mcapMagic:
		return errMCAPCut
	}
	return errMCAPFinished
}
