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
	weights      map[string]*onnx.Tensor // the graph's initializers, by name
	tensors      map[string]*tensor      // by their names in the graph
	views        []*tensor               // bound to their owners' buffers at the end
	schedule     []*node                 // what a run does, in order
	memory, work int64                   // spent of MaxMemory and MaxWork
}

func newPlanner(m *onnx.Model, o Options) *planner {
	p := &planner{
		model:   m,
		options: o,
		weights: map[string]*onnx.Tensor{},
		tensors: map[string]*tensor{},
	}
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
	p.bindInputs(n, op)
	run := op.plan(n)
	p.emit(n, run, !op.random)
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

// bindInputs checks the number of the node's inputs, and finds their tensors.
func (p *planner) bindInputs(n *node, op operator) {
	count := len(n.source.Inputs)
	n.require(count >= op.minInputs && count <= op.maxInputs, "cannot take %d inputs", count)
	for i, name := range n.source.Inputs {
		var t *tensor
		if name == "" {
			n.require(i >= op.minInputs && op.maxInputs != variadic, "input %d is required", i)
		} else {
			t = p.lookup(name, n.label)
			n.reads = append(n.reads, t)
		}
		n.in = append(n.in, t)
	}
}

// emit schedules a step, or runs it now if it is foldable and all that it reads
// is constant. A step with nothing to write is never run.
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
		n.runPrepare()
		err := run()
		n.require(err == nil, "%w", err)
	}
}

// define gives a tensor its name in the graph, which nothing else may have.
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

// dropUnread removes the steps whose results reach no output. It also lists each
// tensor's readers, from the latest to the earliest.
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

// spendMemory counts bytes against MaxMemory. Call it before taking them.
func (p *planner) spendMemory(bytes int64) {
	p.memory += bytes
	if p.memory > MaxMemory {
		refuse("too large: the model needs more than the limit of %d MiB to run", MaxMemory>>20)
	}
}

// spendWork counts operations against MaxWork.
func (p *planner) spendWork(operations int64) {
	p.work += operations
	if p.work > MaxWork {
		refuse("too large: the model needs more than the limit of %d operations a run", int64(MaxWork))
	}
}
