package onnx

import (
	"fmt"
	"slices"
)

// function is an operator that the model defines for itself.
type function struct {
	inputs, outputs []string
	defaults        Node // only its Attributes are set
	nodes           []Node
}

// functionID is how a node names the function that it calls.
type functionID struct{ domain, op string }

func (d *decoder) function(functions map[functionID]*function, message []byte) {
	var name functionID
	fn := &function{}
	for f := range d.fields(message) {
		switch f.number {
		case functionName:
			name.op = d.text(f)
		case functionInput:
			fn.inputs = append(fn.inputs, d.text(f))
		case functionOutput:
			fn.outputs = append(fn.outputs, d.text(f))
		case functionNode:
			fn.nodes = append(fn.nodes, d.node(d.part(f)))
		case functionDomain:
			name.domain = d.domain(f)
		case functionAttributeProto:
			fn.defaults.Attributes = append(fn.defaults.Attributes, d.attribute(d.part(f)))
		}
	}
	if _, overloaded := functions[name]; overloaded {
		fn = nil // calls stay as they are, and are reported as unsupported
	}
	functions[name] = fn
}

// inliner replaces calls of functions by their bodies.
type inliner struct {
	*decoder
	functions map[functionID]*function
	locals    int // names made so far
}

// scope is one call of a function, or the model's own graph.
type scope struct {
	rename    func(name string) string     // gives a value its name in the model's graph
	attribute func(name string) *Attribute // the caller's, or else the default, or nil
}

func (in *inliner) model(m *Model) {
	top := scope{
		rename:    func(name string) string { return name },
		attribute: func(string) *Attribute { return nil },
	}
	m.Graph.Nodes = in.nodes(m.Graph.Nodes, top, 0)
}

// spend counts parts against the file's limit, and fails past it or past MaxNesting.
// Without that, a few functions that call each other could fill the memory.
func (in *inliner) spend(parts, depth int) {
	in.partsLeft -= parts
	if in.partsLeft < 0 || depth > MaxNesting {
		in.fail(fmt.Errorf("too large: its functions expand past %d parts or %d levels", MaxParts, MaxNesting))
	}
}

// nodes returns the source's nodes as they are in the scope, with every call expanded.
func (in *inliner) nodes(source []Node, s scope, depth int) (nodes []Node) {
	for _, n := range source {
		in.spend(1+len(n.Inputs)+len(n.Outputs)+len(n.Attributes), depth)
		if in.err != nil {
			return nil
		}
		bound := in.bind(n, s, depth)
		fn := in.functions[functionID{domain: n.Domain, op: n.Op}]
		if fn == nil {
			nodes = append(nodes, bound)
			continue
		}
		in.spend(len(fn.inputs)+len(fn.outputs), depth)
		if in.err != nil {
			return nil
		}
		body := in.nodes(fn.nodes, in.call(fn, &bound), depth+1)
		nodes = append(nodes, body...)
	}
	return nodes
}

// bind returns a copy of the node with the scope's names and attributes.
func (in *inliner) bind(n Node, s scope, depth int) Node {
	bound := Node{Name: n.Name, Op: n.Op, Domain: n.Domain}
	for _, name := range n.Inputs {
		bound.Inputs = append(bound.Inputs, s.rename(name))
	}
	for _, name := range n.Outputs {
		bound.Outputs = append(bound.Outputs, s.rename(name))
	}
	for _, a := range n.Attributes {
		switch {
		case a.reference != "":
			given := s.attribute(a.reference)
			if given == nil {
				continue // the operator's own default applies
			}
			name := a.Name
			a = *given
			a.Name = name
		case a.Graph != nil:
			a.Graph = in.graph(*a.Graph, s, depth+1)
		}
		bound.Attributes = append(bound.Attributes, a)
	}
	return bound
}

// graph returns a copy of a subgraph as it is in the scope.
func (in *inliner) graph(g Graph, s scope, depth int) *Graph {
	in.spend(len(g.Outputs)+len(g.Initializers), depth)
	if in.err != nil {
		return nil
	}
	g.Nodes = in.nodes(g.Nodes, s, depth)
	g.Outputs = slices.Clone(g.Outputs)
	g.Initializers = slices.Clone(g.Initializers)
	for i, port := range g.Outputs {
		g.Outputs[i].Name = s.rename(port.Name)
	}
	for i, t := range g.Initializers {
		g.Initializers[i].Name = s.rename(t.Name)
	}
	return &g
}

// call returns the scope of one call. The function's inputs and outputs take the
// caller's names, and its other values get names that no other call has.
func (in *inliner) call(fn *function, caller *Node) scope {
	names := map[string]string{"": ""}
	for i, name := range fn.inputs {
		names[name] = "" // omitted, unless the caller gives it
		if i < len(caller.Inputs) {
			names[name] = caller.Inputs[i]
		}
	}
	for i, name := range fn.outputs {
		if i < len(caller.Outputs) && caller.Outputs[i] != "" {
			names[name] = caller.Outputs[i]
		}
	}
	rename := func(name string) string {
		if _, known := names[name]; !known {
			in.locals++
			names[name] = fmt.Sprintf("%.40s/%.40s#%d", caller.Op, name, in.locals)
		}
		return names[name]
	}
	attribute := func(name string) *Attribute {
		in.spend(len(caller.Attributes)+len(fn.defaults.Attributes), 0)
		if a := caller.Attribute(name); a != nil {
			return a
		}
		return fn.defaults.Attribute(name)
	}
	return scope{rename: rename, attribute: attribute}
}
