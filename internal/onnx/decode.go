package onnx

import (
	"fmt"
	"slices"
)

// MaxNesting limits how deep subgraphs and calls of functions may lie.
const MaxNesting = 32

// Field numbers here and in encode.go are those of the standard's onnx.proto.

func (d *decoder) model(message []byte) (m *Model, hasGraph bool) {
	m = &Model{Opsets: map[string]int{}, Metadata: map[string]string{}}
	functions := map[functionName]*function{}
	for f := range d.fields(message) {
		switch f.number {
		case 1:
			m.IRVersion = d.int(f)
		case 2:
			m.Producer = d.text(f)
		case 3:
			m.ProducerVersion = d.text(f)
		case 7:
			m.Graph, hasGraph = d.graph(d.part(f)), true
		case 8:
			d.opset(m.Opsets, d.part(f))
		case 14:
			d.entry(m.Metadata, d.part(f))
		case 25:
			d.function(functions, d.part(f))
		}
	}
	if len(functions) > 0 {
		(&inliner{decoder: d, functions: functions}).model(m)
	}
	return m, hasGraph
}

func (d *decoder) opset(opsets map[string]int, message []byte) {
	domain, version := "", 0
	for f := range d.fields(message) {
		switch f.number {
		case 1:
			domain = d.domain(f)
		case 2:
			version = d.int(f)
		}
	}
	opsets[domain] = version
}

// domain gives the standard operators' two spellings one name.
func (d *decoder) domain(f field) string {
	if name := d.text(f); name != "ai.onnx" {
		return name
	}
	return ""
}

func (d *decoder) entry(entries map[string]string, message []byte) {
	var key, value string
	for f := range d.fields(message) {
		switch f.number {
		case 1:
			key = d.text(f)
		case 2:
			value = d.text(f)
		}
	}
	entries[key] = value
}

func (d *decoder) graph(message []byte) (g Graph) {
	for f := range d.fields(message) {
		switch f.number {
		case 1:
			g.Nodes = append(g.Nodes, d.node(d.part(f)))
		case 2:
			g.Name = d.text(f)
		case 5:
			g.Initializers = append(g.Initializers, d.tensor(d.part(f)))
		case 11:
			g.Inputs = append(g.Inputs, d.port(d.part(f)))
		case 12:
			g.Outputs = append(g.Outputs, d.port(d.part(f)))
		}
	}
	// Some exporters list every weight as an input too.
	weights := make(map[string]bool, len(g.Initializers))
	for _, t := range g.Initializers {
		weights[t.Name] = true
	}
	g.Inputs = slices.DeleteFunc(g.Inputs, func(p Port) bool { return weights[p.Name] })
	return g
}

func (d *decoder) subgraph(message []byte) *Graph {
	if d.depth == MaxNesting {
		d.fail(fmt.Errorf("too large: subgraphs lie more than %d deep", MaxNesting))
		return nil
	}
	d.depth++
	defer func() { d.depth-- }()
	return new(d.graph(message))
}

func (d *decoder) node(message []byte) (n Node) {
	for f := range d.fields(message) {
		switch f.number {
		case 1:
			n.Inputs = append(n.Inputs, d.text(f))
		case 2:
			n.Outputs = append(n.Outputs, d.text(f))
		case 3:
			n.Name = d.text(f)
		case 4:
			n.Op = d.text(f)
		case 5:
			n.Attributes = append(n.Attributes, d.attribute(d.part(f)))
		case 7:
			n.Domain = d.domain(f)
		}
	}
	return n
}

func (d *decoder) attribute(message []byte) (a Attribute) {
	for f := range d.fields(message) {
		switch f.number {
		case 1:
			a.Name = d.text(f)
		case 2:
			for _, v := range d.floats(nil, f, 4) {
				a.Float = v
			}
		case 3:
			a.Int = d.int64(f)
		case 4:
			a.String = d.text(f)
		case 5:
			a.Tensor = new(d.tensor(d.part(f)))
		case 6:
			a.Graph = d.subgraph(d.part(f))
		case 7:
			a.Floats = d.floats(a.Floats, f, 4)
		case 8:
			a.Ints = d.ints(a.Ints, f)
		case 9:
			a.Strings = append(a.Strings, d.text(f))
		case 20:
			a.Kind = Kind(d.int(f))
		case 21:
			a.reference = d.text(f)
		}
	}
	return a
}
