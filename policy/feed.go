package policy

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
)

// maxHistory is the most frames that an input can stack.
const maxHistory = 4096

// feed fills one input from its terms, now and in the past.
type feed struct {
	port      *engine.Value
	terms     []term
	clip      bounds
	frames    [][]float32 // a ring; a tick's frame is at tick % len
	fillFirst bool
	pieces    []piece // the input, in order
	values    []float32
}

// piece is one term of one past frame.
type piece struct{ age, start, size int }

func (f *feed) fill(estimate Estimate, tick int) {
	frame := f.frames[tick%len(f.frames)]
	rest := frame
	for i := range f.terms {
		rest = f.terms[i].fill(estimate, rest)
	}
	for k, x := range frame {
		frame[k] = float32(f.clip.apply(float64(x)))
	}
	rest = f.values
	for _, p := range f.pieces {
		if then := tick - p.age; then >= 0 || f.fillFirst {
			copy(rest[:p.size], f.frames[max(then, 0)%len(f.frames)][p.start:])
		} else {
			clear(rest[:p.size])
		}
		rest = rest[p.size:]
	}
	for k := range f.port.Ints {
		f.port.Ints[k] = f.port.Type.Wrap(int64(math.Round(float64(f.values[k]))))
	}
}

func (f *feed) layOut(cfg Feed, file string) (err error) {
	if f.clip, err = newBounds(cfg.Clip); err != nil {
		return err
	}
	lengths, sum, frame, total := make([]int, len(f.terms)), []string(nil), 0, 0
	for i, t := range f.terms {
		lengths[i] = cmp.Or(cfg.Observation[i].History, cfg.History.Length, 1)
		if lengths[i] < 1 || lengths[i] > maxHistory {
			return config.Errorf("history", "a length must be from 1 to %d", maxHistory)
		}
		frame, total = frame+len(t.index), total+lengths[i]*len(t.index)
		sum = append(sum, strings.TrimPrefix(fmt.Sprintf("%d×%d", lengths[i], len(t.index)), "1×"))
	}
	if total != size(f.port) {
		return config.Errorf("observation", "gives %d values, but %s takes %d (input %q); the terms give %s",
			total, file, size(f.port), f.port.Name, strings.Join(sum, " + "))
	}
	depth := slices.Max(lengths)
	if depth > 1 {
		if err := cfg.History.check(); err != nil {
			return config.Under("history", err)
		}
	}
	f.pieces, f.fillFirst = f.stack(cfg.History, lengths), cfg.History.Fill == "first"
	for range depth {
		f.frames = append(f.frames, make([]float32, frame))
	}
	if f.values = f.port.Floats; len(f.port.Ints) > 0 {
		f.values = make([]float32, total)
	}
	return nil
}

func (f *feed) stack(h History, lengths []int) []piece {
	var pieces []piece
	start := 0
	for i, t := range f.terms {
		for age := range lengths[i] {
			pieces = append(pieces, piece{age, start, len(t.index)})
		}
		start += len(t.index)
	}
	slices.SortFunc(pieces, func(a, b piece) int {
		byTerm, byTime := a.start-b.start, a.age-b.age
		if h.Order == "oldest_first" {
			byTime = -byTime
		}
		if h.Layout == "frame" {
			return cmp.Or(byTime, byTerm)
		}
		return cmp.Or(byTerm, byTime)
	})
	return pieces
}

func (h History) check() error {
	return cmp.Or(
		either("layout", h.Layout, "frame", "term"),
		either("order", h.Order, "oldest_first", "newest_first"),
		either("fill", h.Fill, "zeros", "first"),
	)
}

// either refuses to guess a convention on which tools differ.
func either(key, value, one, other string) error {
	if value != one && value != other {
		return config.Errorf(key, "must be %s or %s, as in training; tools differ, so there is no default", one, other)
	}
	return nil
}
