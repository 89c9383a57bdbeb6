package policy

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
)

// batchAxes lists the ways in which a model might take a batch: for each, the
// axis of every input that has one. A file does not say which is right. The ways
// that leave the tick's inputs to broadcasting come first, since they do the work
// on those only once.
func batchAxes(n *network) (ways []map[string]int) {
	for _, inputAxis := range []int{-1, 0, 1} {
		for _, stateAxis := range []int{0, 1} {
			axes := map[string]int{}
			for _, in := range n.program.Inputs() {
				state := n.isState(in)
				axis := inputAxis
				if state {
					axis = stateAxis
				}
				if axis >= 0 && (axis >= len(in.Shape) || in.Shape[axis] != 1) {
					axis = slices.Index(in.Shape, 1)
				}
				if size(in) > 0 && (axis >= 0 || state) {
					axes[in.Name] = max(axis, 0)
				}
			}
			if !slices.ContainsFunc(ways, func(way map[string]int) bool { return maps.Equal(way, axes) }) {
				ways = append(ways, axes)
			}
		}
	}
	return ways
}

// compileWindow compiles a copy of the model with the lanes along axes, or for
// separate steps if axes is nil.
func compileWindow(n *network, model *onnx.Model, length int, axes map[string]int) (_ *window, err error) {
	w := &window{length: length, batched: axes != nil}
	count := length - 1 // of lanes
	var options engine.Options
	for _, pair := range n.state {
		options.Outputs = append(options.Outputs, pair.output.Name)
	}
	w.program, err = engine.Compile(widen(n, model, count, axes), options)
	if err != nil {
		return nil, err
	}
	// views returns an input of the network as one lane, and the program's like input as lanes.
	views := func(own *engine.Value) (single, port lanes) {
		single = lanes{Value: own, count: 1, inner: size(own)}
		port = lanes{Value: w.program.Input(own.Name), count: 1, inner: size(own)}
		if axis, ok := axes[own.Name]; ok {
			for _, outer := range own.Shape[:axis] {
				single.inner /= outer
			}
			port.count = count
			port.inner = single.inner
		}
		return single, port
	}
	for _, in := range n.program.Inputs() {
		if size(in) > 0 && !n.isState(in) {
			own, port := views(in)
			w.inputs = append(w.inputs, sharedInput{own, port})
		}
	}
	for _, pair := range n.state {
		if size(pair.input) == 0 {
			continue
		}
		own, port := views(pair.input)
		output := lanes{Value: w.program.Output(pair.output.Name), count: port.count, inner: port.inner}
		s := laneState{own: own, held: port, input: port, output: output}
		if size(s.output.Value) != size(port.Value) {
			return nil, fmt.Errorf("output %q does not follow the batch", pair.output.Name)
		}
		if !w.batched {
			room := &engine.Value{
				Floats: make([]float32, count*len(own.Floats)),
				Ints:   make([]int64, count*len(own.Ints)),
			}
			s.held = lanes{Value: room, count: count, inner: own.inner}
		}
		w.state = append(w.state, s)
	}
	return w, nil
}

// widen returns a copy of the model whose inputs have count lanes along axes. An
// axis whose size is not 1 gets a new one before it.
func widen(n *network, model *onnx.Model, count int, axes map[string]int) *onnx.Model {
	wide := *model
	wide.Graph.Inputs = slices.Clone(model.Graph.Inputs)
	for i, in := range n.program.Inputs() {
		shape := slices.Clone(in.Shape)
		axis, batched := axes[in.Name]
		if batched && axis < len(shape) && shape[axis] == 1 {
			shape[axis] = count
		} else if batched {
			shape = slices.Insert(shape, axis, count)
		}
		wide.Graph.Inputs[i].Dims = append([]onnx.Dim{}, onnx.Dims(shape...)...)
	}
	return &wide
}

// matches reports whether a batched window steps as the separate one does, from
// lanes that all differ. Inputs of both signs are tried, and positive ones; either
// may be outside what the model takes, but not both.
func (w *window) matches(separate *window) (shown bool) {
	rng := rand.New(rand.NewPCG(0, 0))
	for _, least := range []float32{-2, 0.1} {
		inDomain := w.scatter(separate, rng, least)
		if !inDomain {
			continue
		}
		if err := separate.advance(); err != nil {
			continue
		}
		want := separate.values()
		if !finite(want) {
			continue
		}
		err := w.advance()
		if err != nil || !alike(w.values(), want) {
			return false
		}
		shown = true
	}
	return shown
}

// scatter gives both windows the states along one run of random inputs, which
// unlike random states are sure to be ones that the model can be in.
func (w *window) scatter(separate *window, rng *rand.Rand, least float32) bool {
	w.reset()
	separate.reset()
	for lane := 1; ; lane++ {
		for _, in := range separate.inputs {
			for k := range in.own.Floats {
				in.own.Floats[k] = least + (2-least)*rng.Float32()
			}
			for k := range in.own.Ints {
				in.own.Ints[k] = rng.Int64N(2)
			}
			in.port.set(0, in.own, 0, 1)
		}
		if lane == w.length-1 {
			return true
		}
		for _, s := range separate.state {
			s.input.set(0, s.held, lane-1, 1)
		}
		if err := separate.program.Run(); err != nil {
			return false
		}
		for i, s := range separate.state {
			s.held.set(lane, s.output, 0, 1)
			held := w.state[i].held
			held.set(lane, lanes{s.output.Value, 1, held.inner}, 0, 1)
		}
	}
}

// values lists the states that advance left, lane by lane.
func (w *window) values() (all []float32) {
	for _, s := range w.state {
		one := &engine.Value{Floats: slices.Clone(s.own.Floats), Ints: slices.Clone(s.own.Ints)}
		for lane := range s.held.count {
			if lane > 0 {
				lanes{one, 1, s.held.inner}.set(0, s.held, lane, 1)
			}
			all = append(all, one.Floats...)
			for _, x := range one.Ints {
				all = append(all, float32(x))
			}
		}
	}
	return all
}

// alike allows for float32 sums taken in another order.
func alike(got, want []float32) bool {
	floor := min(1, float64(max(slices.Max(want), -slices.Min(want))))
	return slices.EqualFunc(got, want, func(x, y float32) bool {
		return math.Abs(float64(x-y)) <= 1e-4*(floor+math.Abs(float64(y)))
	})
}
