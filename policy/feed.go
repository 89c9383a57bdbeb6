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
	pieces    []piece   // the input, in order
	values    []float32 // the port's own, unless it holds integers
}

// piece is one term of one past frame.
type piece struct {
	age         int // in ticks
	start, size int // within the frame
}

// fill computes this tick's frame, and lays it and the earlier ones into the port.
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
		then := tick - p.age
		if then < 0 && !f.fillFirst {
			clear(rest[:p.size])
		} else {
			past := f.frames[max(then, 0)%len(f.frames)]
			copy(rest[:p.size], past[p.start:])
		}
		rest = rest[p.size:]
	}
	for k := range f.port.Ints {
		f.port.Ints[k] = f.port.Type.Wrap(int64(math.Round(float64(f.values[k]))))
	}
}

// layOut checks that the terms and their history fill the port, and makes room for them.
func (f *feed) layOut(cfg Feed, file string) (err error) {
	f.clip, err = newBounds(cfg.Clip)
	if err != nil {
		return err
	}
	lengths := make([]int, len(f.terms)) // of each term's history
	var summands []string
	var frameSize, total, depth int
	for i, t := range f.terms {
		lengths[i] = cmp.Or(t.spec.History, cfg.History.Length, 1)
		if lengths[i] < 1 || lengths[i] > maxHistory {
			return config.Errorf("history", "a length must be from 1 to %d", maxHistory)
		}
		if t.spec.Delay < 0 || t.spec.Delay > maxHistory {
			return config.Errorf(config.Item("observation", i)+".delay", "must be from 0 to %d ticks", maxHistory)
		}
		depth = max(depth, t.spec.Delay+lengths[i])
		frameSize += len(t.index)
		total += lengths[i] * len(t.index)
		summands = append(summands, strings.TrimPrefix(fmt.Sprintf("%d×%d", lengths[i], len(t.index)), "1×"))
	}
	if total != size(f.port) {
		return config.Errorf("observation", "gives %d values, but %s takes %d (input %q); the terms give %s",
			total, file, size(f.port), f.port.Name, strings.Join(summands, " + "))
	}
	if err := cfg.History.check(slices.Max(lengths), depth); err != nil {
		return config.Under("history", err)
	}
	f.pieces = f.stack(cfg.History, lengths)
	f.fillFirst = cfg.History.Fill == "first"
	for range depth {
		f.frames = append(f.frames, make([]float32, frameSize))
	}
	f.values = f.port.Floats
	if len(f.port.Ints) > 0 {
		f.values = make([]float32, total)
	}
	return nil
}

// stack orders every term's past frames as the model takes them. Each run of terms
// that have the same delay is stacked by itself.
func (f *feed) stack(h History, lengths []int) []piece {
	var pieces []piece
	start := 0    // of the term, within the frame
	runStart := 0 // among the pieces
	for i, t := range f.terms {
		for age := range lengths[i] {
			pieces = append(pieces, piece{age: t.spec.Delay + age, start: start, size: len(t.index)})
		}
		start += len(t.index)
		endsRun := i == len(f.terms)-1 || f.terms[i+1].spec.Delay != t.spec.Delay
		if endsRun {
			slices.SortFunc(pieces[runStart:], h.compare)
			runStart = len(pieces)
		}
	}
	return pieces
}

func (h History) compare(a, b piece) int {
	byTerm := a.start - b.start
	byTime := a.age - b.age
	if h.Order == "oldest_first" {
		byTime = -byTime
	}
	if h.Layout == "frame" {
		return cmp.Or(byTime, byTerm)
	}
	return cmp.Or(byTerm, byTime)
}

// check takes the longest history of a term, and how many frames must be kept.
func (h History) check(longest, depth int) error {
	if longest > 1 {
		err := cmp.Or(either("layout", h.Layout, "frame", "term"), either("order", h.Order, "oldest_first", "newest_first"))
		if err != nil {
			return err
		}
	}
	if depth > 1 {
		return either("fill", h.Fill, "zeros", "first")
	}
	return nil
}

// either refuses to guess a convention on which tools differ.
func either(key, value, one, other string) error {
	if value != one && value != other {
		return config.Errorf(key, "must be %s or %s, as in training; tools differ, so there is no default", one, other)
	}
	return nil
}
