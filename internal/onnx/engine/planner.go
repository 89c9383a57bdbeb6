package engine

import (
	"fmt"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// planner is the state of one Compile.
type planner struct {
	model        *onnx.Model
	options      Options
	weights      map[string]*onnx.Tensor
	tensors      map[string]*tensor // by their names in the graph
	views        []*tensor          // bound to their owners' buffers at the end
	schedule     []*node            // what a run does, in order
	memory, work int64              // spent of MaxMemory and MaxWork
}

func newPlanner(m *onnx.Model, o Options) *planner {
	p := &planner{model: m, options: o, weights: map[string]*onnx.Tensor{}, tensors: map[string]*tensor{}}
	for i, t := range m.Graph.Initializers {
		p.weights[t.Name] = &m.Graph.Initializers[i]
	}
	return p
}

// plan lets the graph's node of that index check its inputs and describe its outputs.
func (p *planner) plan(g *onnx.Graph, index int) {
	source := &g.Nodes[index]
	op := operators[source.Op]
	n := &node{planner: p, source: source, opset: p.model.Opset(), asked: map[string]bool{}}
	n.label = fmt.Sprintf("node %d (%s)", index, source.Op)
	if source.Name != "" {
		n.label = fmt.Sprintf("node %q (%s)", source.Name, source.Op)
	}
	count := len(source.Inputs)
	n.require(count >= op.minInputs && count <= op.maxInputs, "cannot take %d inputs", count)
	for i, name := range source.Inputs {
		var t *tensor
		if name == "" {
			n.require(i >= op.minInputs && op.maxInputs != variadic, "input %d is required", i)
		} else {
			t = p.lookup(name, n.label)
			n.reads = append(n.reads, t)
		}
		n.in = append(n.in, t)
	}
	p.emit(n, op.plan(n), !op.random)
	for _, a := range source.Attributes {
		n.require(n.asked[a.Name], "attribute %q is not supported in opset %d", a.Name, n.opset)
	}
	for i, name := range source.Outputs {
		if name != "" {
			n.require(i < len(n.out), "cannot give %d outputs", len(source.Outputs))
			p.define(name, n.out[i])
		}
	}
}

// emit schedules a step, or runs it now if all that it reads is constant.
func (p *planner) emit(n *node, run step, foldable bool) {
	n.run = run
	empty := !slices.ContainsFunc(n.writes, func(t *tensor) bool { return t.size > 0 })
	varies := slices.ContainsFunc(n.reads, func(t *tensor) bool { return !t.constant })
	if !empty && (varies || !foldable) {
		p.schedule = append(p.schedule, n)
		return
	}
	p.allocate(n.writes)
	for _, t := range n.writes {
		t.constant = true
	}
	if !empty {
		n.ready()
		err := run()
		n.require(err == nil, "%w", err)
	}
}

func (p *planner) define(name string, t *tensor) {
	if p.tensors[name] != nil || p.weights[name] != nil {
		refuse("the graph defines %q twice", name)
	}
	p.tensors[name] = t
}

// lookup returns the value of that name; reader names who asks, for errors.
func (p *planner) lookup(name, reader string) *tensor {
	if p.tensors[name] == nil {
		if p.weights[name] == nil {
			refuse("%s: %q is not an input, a weight or the output of an earlier node", reader, name)
		}
		p.tensors[name] = constantTensor(p.weights[name])
	}
	return p.tensors[name]
}

// dropUnread removes the steps whose results reach no output.
func (p *planner) dropUnread() {
	var kept []*node
	for _, n := range slices.Backward(p.schedule) {
		if slices.ContainsFunc(n.writes, func(t *tensor) bool { return t.isOutput || len(t.readers) > 0 }) {
			kept = append(kept, n)
			for _, t := range n.reads {
				t.owner.readers = append(t.owner.readers, n)
			}
		}
	}
	slices.Reverse(kept)
	p.schedule = kept
}

func (p *planner) spendMemory(bytes int64) {
	if p.memory += bytes; p.memory > MaxMemory {
		refuse("too large: the model needs more than the limit of %d MiB to run", MaxMemory>>20)
	}
}

func (p *planner) spendWork(operations int64) {
	if p.work += operations; p.work > MaxWork {
		refuse("too large: the model needs more than the limit of %d operations a run", int64(MaxWork))
	}
}
