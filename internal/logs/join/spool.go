package join

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"time"
)

const (
	// maxStreams bounds the open files, and maxSegments the memory.
	maxStreams, maxSegments = 500, 200_000
	// A stream's time may step back by maxJitter. More is a restart of its clock.
	maxJitter = int64(time.Second)
	// paceSamples is how many of a stream's first intervals show its rate.
	paceSamples = 1024
)

// stream is one source's events, which are records of a time and values in a temporary file.
type stream struct {
	key      string
	columns  []int // of the timeline, for each of an event's values
	isAction bool

	file    *os.File
	out     *bufio.Writer
	record  []byte
	written int64 // in bytes
	run     *run  // the latest
	last    []float64
	// intervals are in seconds between events, and changes between those that differ from the one before.
	intervals, changes []float64
	lastChange         int64
}

// run is a stream's events within a segment, which are in order of time.
type run struct {
	*stream
	segment *segment
	span
	offset, size int64 // in the stream's file
}

// span is from one time to another, in nanoseconds.
type span struct{ start, end int64 }

// segment is an episode of one file.
type segment struct {
	file int
	name string // the episode column's, if there is one
	runs []*run
}

// spool holds the streams.
type spool struct {
	streams  []*stream
	segments []*segment
	files    int
	restarts int // of a clock, within a log of messages
}

func (s *spool) beginFile() {
	s.files++
	s.segments = append(s.segments, &segment{file: s.files})
}

func (s *spool) current() *segment { return s.segments[len(s.segments)-1] }

func (s *spool) beginSegment() error {
	if len(s.segments) >= maxSegments {
		return fmt.Errorf("the logs have over %d episodes", maxSegments)
	}
	s.segments = append(s.segments, &segment{file: s.files})
	return nil
}

// stream returns the one of this key, which it makes if it is new.
func (s *spool) stream(key string, columns []int, isAction bool) (*stream, error) {
	key = fmt.Sprint(key, columns)
	if i := slices.IndexFunc(s.streams, func(st *stream) bool { return st.key == key }); i >= 0 {
		return s.streams[i], nil
	}
	if len(s.streams) == maxStreams {
		return nil, fmt.Errorf("the columns are from over %d topics or files; take fewer at once", maxStreams)
	}
	file, err := os.CreateTemp("", "surefoot-values-")
	if err != nil {
		return nil, err
	}
	_ = os.Remove(file.Name()) // so that it goes even if the process is killed
	st := &stream{key: key, columns: columns, isAction: isAction, file: file, out: bufio.NewWriter(file)}
	s.streams = append(s.streams, st)
	return st, nil
}

// add appends an event to the current segment, or to a new one if its time runs back.
func (s *spool) add(st *stream, at int64, values []float64) error {
	continues := st.run != nil && st.run.segment == s.current()
	if continues && at < st.run.end-maxJitter {
		continues = false
		s.restarts++
		if err := s.beginSegment(); err != nil {
			return err
		}
	}
	if continues {
		at = max(at, st.run.end)
		st.measure(at, values)
	} else {
		st.run = &run{stream: st, segment: s.current(), span: span{start: at}, offset: st.written}
		s.current().runs = append(s.current().runs, st.run)
		st.lastChange = at
	}
	st.run.end = at
	st.last = append(st.last[:0], values...)

	st.record = binary.LittleEndian.AppendUint64(st.record[:0], uint64(at))
	for _, x := range values {
		st.record = binary.LittleEndian.AppendUint64(st.record, math.Float64bits(x))
	}
	st.written += int64(len(st.record))
	st.run.size += int64(len(st.record))
	_, err := st.out.Write(st.record)
	return err
}

func (st *stream) measure(at int64, values []float64) {
	if len(st.intervals) < paceSamples {
		st.intervals = append(st.intervals, time.Duration(at-st.run.end).Seconds())
	}
	if len(st.changes) < paceSamples && !sameBits(values, st.last) {
		st.changes = append(st.changes, time.Duration(at-st.lastChange).Seconds())
		st.lastChange = at
	}
}

// sameBits is equality, in which NaN equals itself.
func sameBits(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Float64bits(x) == math.Float64bits(y) })
}

func (s *spool) close() (err error) {
	for _, st := range s.streams {
		err = errors.Join(err, st.file.Close())
	}
	s.streams = nil
	return err
}
