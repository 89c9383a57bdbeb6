package policy

import (
	"fmt"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
)

// maxWindowValues limits a window's length times the size of the state.
const maxWindowValues = 16 << 20

// window makes a network act as a zero state would after its last inputs alone.
// Lane k holds the state that the last k inputs give, so lane 0 is zeros. A tick
// steps each lane into the next, and the last into the network's own state input;
// the state that the network itself then computes is dropped. No lane is ever
// reused, so neither an older input nor the tick's number can reach the output.
type window struct {
	length  int
	program *engine.Program // computes only the state; nil if there are no lanes
	batched bool            // whether one run of it steps every lane
	inputs  []sharedInput
	state   []laneState
}

// sharedInput gives every lane the network's input of this tick.
type sharedInput struct{ own, port lanes }

// laneState is one state pair: the network's own input, the lanes, and the
// program's ports. If the program is batched, held is its input.
type laneState struct{ own, held, input, output lanes }

// lanes views a value as [outer, count, inner].
type lanes struct {
	*engine.Value
	count, inner int
}

// set copies n lanes of src, starting at from, to those starting at to.
func (l lanes) set(to int, src lanes, from, n int) {
	for outer := range size(l.Value) / (l.count * l.inner) {
		i := (outer*l.count + to) * l.inner
		j := (outer*src.count + from) * l.inner
		if len(l.Floats) > 0 {
			copy(l.Floats[i:], src.Floats[j:j+n*l.inner])
		} else {
			copy(l.Ints[i:], src.Ints[j:j+n*l.inner])
		}
	}
}

// newWindow returns nil for a running state. It overwrites the network's inputs.
func newWindow(n *network, model *onnx.Model, setting string) (*window, error) {
	stored := 0
	if n.manifest != nil {
		stored = n.manifest.Window
	}
	values := 0
	for _, pair := range n.state {
		values += size(pair.input)
	}
	length, err := policyfile.ParseWindow(setting, stored)
	switch {
	case err != nil || length == 0:
		return nil, err
	case values == 0:
		return nil, fmt.Errorf("is %d, but %s has no recurrent state to rebuild", length, n.file)
	case length == 1:
		return &window{length: 1}, nil
	case values > maxWindowValues/length:
		return nil, fmt.Errorf("%d states of %d values pass the limit of %d values: shorten it", length, values, maxWindowValues)
	}
	separate, err := compileWindow(n, model, length, nil)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", n.file, err)
	}
	for _, axes := range batchAxes(n) {
		batched, err := compileWindow(n, model, length, axes)
		if err != nil {
			continue // the model takes no batch along these axes
		}
		if batched.matches(separate) {
			return batched, nil
		}
	}
	return separate, nil
}

// advance leaves in the network's state inputs what the next tick starts from.
func (w *window) advance() error {
	if w.program == nil {
		return nil
	}
	for _, in := range w.inputs {
		for lane := range in.port.count {
			in.port.set(lane, in.own, 0, 1)
		}
	}
	if !w.batched {
		return w.advanceSeparately()
	}
	if err := w.program.Run(); err != nil {
		return err
	}
	last := w.length - 2
	for _, s := range w.state {
		s.own.set(0, s.output, last, 1)
		s.held.set(1, s.output, 0, last)
	}
	return nil
}

func (w *window) advanceSeparately() error {
	for lane := w.length - 2; lane >= 0; lane-- {
		for _, s := range w.state {
			s.input.set(0, s.held, lane, 1)
		}
		if err := w.program.Run(); err != nil {
			return err
		}
		for _, s := range w.state {
			if lane == w.length-2 {
				s.own.set(0, s.output, 0, 1)
			} else {
				s.held.set(lane+1, s.output, 0, 1)
			}
		}
	}
	return nil
}

func (w *window) reset() {
	for _, s := range w.state {
		clear(s.held.Floats)
		clear(s.held.Ints)
	}
}

func (w *window) String() string {
	if w.program != nil && !w.batched {
		return fmt.Sprintf("window of %d in separate steps, as the model cannot be batched", w.length)
	}
	return fmt.Sprintf("window of %d", w.length)
}
