package engine

import (
	"fmt"
	"maps"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// declareInputs makes a tensor for each input, with the shape in the options or else the model's own.
func (p *planner) declareInputs() (inputs []*tensor) {
	for _, port := range p.model.Graph.Inputs {
		shape, given := p.options.Shapes[port.Name]
		switch {
		case !given && port.Dims == nil && port.Type != onnx.Undefined:
			refuse("input %q does not state its shape; export the model with one", port.Name)
		case !given:
			shape = port.Shape()
		case !fits(shape, port.Dims):
			refuse("input %q: shape %v does not fit the model's %v", port.Name, shape, port)
		}
		t := newTensor(fmt.Sprintf("input %q", port.Name), port.Type, shape)
		p.define(port.Name, t)
		inputs = append(inputs, t)
	}
	for _, name := range slices.Sorted(maps.Keys(p.options.Shapes)) {
		if p.tensors[name] == nil {
			refuse("the model has no input %q; it has %q", name, portNames(p.model.Graph.Inputs))
		}
	}
	return inputs
}

// fits reports whether a port accepts the shape. A symbolic dimension accepts any size.
func fits(shape []int, dims []onnx.Dim) bool {
	return dims == nil || slices.EqualFunc(shape, dims, func(size int, d onnx.Dim) bool {
		return d.Size < 0 || d.Size == size
	})
}

// declareOutputs gives each output memory of its own that every run writes
// afresh, by a copy if it would share an input's, a constant's or another output's.
func (p *planner) declareOutputs(names []string) (outputs []*tensor) {
	unclaimed := map[*tensor]bool{} // written by a step, and not yet an output
	for _, n := range p.schedule {
		for _, t := range n.writes {
			unclaimed[t] = true
		}
	}
	for _, name := range names {
		label := fmt.Sprintf("output %q", name)
		t := p.lookup(name, label)
		if !unclaimed[t.owner] {
			n := &node{planner: p, label: label, reads: []*tensor{t}}
			t = n.output(t.typ, t.shape)
			p.emit(n, copyStep(t, n.reads[0]), false)
		}
		delete(unclaimed, t.owner)
		t.owner.isOutput = true
		outputs = append(outputs, t)
	}
	return outputs
}

func copyStep(dst, src *tensor) step {
	return func() error {
		copy(dst.floats, src.floats)
		copy(dst.ints, src.ints)
		return nil
	}
}
