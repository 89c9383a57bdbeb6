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

type functionName struct{ domain, op string }

func (d *decoder) function(functions map[functionName]*function, message []byte) {
	var name functionName
	fn := &function{}
	for f := range d.fields(message) {
		switch f.number {
		case 1:
			name.op = d.text(f)
		case 4:
			fn.inputs = append(fn.inputs, d.text(f))
		case 5:
			fn.outputs = append(fn.outputs, d.text(f))
		case 7:
			fn.nodes = append(fn.nodes, d.node(d.part(f)))
		case 10:
			name.domain = d.domain(f)
		case 11:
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
	functions map[functionName]*function
	locals    int // names made so far
}

// scope is one call of a function, or the model's own graph.
type scope struct {
	rename    func(string) string
	attribute func(string) *Attribute
}

func (in *inliner) model(m *Model) {
	top := scope{func(name string) string { return name }, func(string) *Attribute { return nil }}
	m.Graph.Nodes = in.nodes(m.Graph.Nodes, top, 0)
}

func (in *inliner) spend(parts, depth int) bool {
	if in.parts -= parts; in.parts < 0 || depth > MaxNesting {
		in.fail(fmt.Errorf("too large: its functions expand past %d parts or %d levels", MaxParts, MaxNesting))
	}
	return in.err == nil
}

func (in *inliner) nodes(source []Node, s scope, depth int) (nodes []Node) {
	for _, n := range source {
		if !in.spend(1+len(n.Inputs)+len(n.Outputs)+len(n.Attributes), depth) {
			return nil
		}
		bound := Node{Name: n.Name, Op: n.Op, Domain: n.Domain}
		for _, name := range n.Inputs {
			bound.Inputs = append(bound.Inputs, s.rename(name))
		}
		for _, name := range n.Outputs {
			bound.Outputs = append(bound.Outputs, s.rename(name))
		}
		for _, a := range n.Attributes {
			if name := a.Name; a.reference != "" {
				given := s.attribute(a.reference)
				if given == nil {
					continue
				}
				a = *given
				a.Name = name
			} else if a.Graph != nil {
				a.Graph = in.graph(*a.Graph, s, depth+1)
			}
			bound.Attributes = append(bound.Attributes, a)
		}
		if fn := in.functions[functionName{n.Domain, n.Op}]; fn == nil {
			nodes = append(nodes, bound)
		} else if in.spend(len(fn.inputs)+len(fn.outputs), depth) {
			nodes = append(nodes, in.nodes(fn.nodes, in.call(fn, &bound), depth+1)...)
		}
	}
	return nodes
}

func (in *inliner) graph(g Graph, s scope, depth int) *Graph {
	if !in.spend(len(g.Outputs)+len(g.Initializers), depth) {
		return nil
	}
	g.Nodes, g.Outputs, g.Initializers = in.nodes(g.Nodes, s, depth), slices.Clone(g.Outputs), slices.Clone(g.Initializers)
	for i, port := range g.Outputs {
		g.Outputs[i].Name = s.rename(port.Name)
	}
	for i, t := range g.Initializers {
		g.Initializers[i].Name = s.rename(t.Name)
	}
	return &g
}

func (in *inliner) call(fn *function, caller *Node) scope {
	names := map[string]string{"": ""}
	for i, name := range fn.inputs {
		if names[name] = ""; i < len(caller.Inputs) {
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
	return scope{rename, func(name string) *Attribute {
		in.spend(len(caller.Attributes)+len(fn.defaults.Attributes), 0)
		if a := caller.Attribute(name); a != nil {
			return a
		}
		return fn.defaults.Attribute(name)
	}}
}
