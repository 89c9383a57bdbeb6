package onnx

import (
	"fmt"
	"slices"
)

// MaxNesting limits how deep subgraphs and calls of functions may lie.
const MaxNesting = 32

// model decodes a whole file, and replaces the calls of its functions by their bodies.
func (d *decoder) model(message []byte) (m *Model, hasGraph bool) {
	m = &Model{Opsets: map[string]int{}, Metadata: map[string]string{}}
	functions := map[functionID]*function{}
	for f := range d.fields(message) {
		switch f.number {
		case modelIRVersion:
			m.IRVersion = d.int(f)
		case modelProducerName:
			m.Producer = d.text(f)
		case modelProducerVersion:
			m.ProducerVersion = d.text(f)
		case modelGraph:
			m.Graph = d.graph(d.part(f))
			hasGraph = true
		case modelOpsetImport:
			d.opset(m.Opsets, d.part(f))
		case modelMetadataProps:
			d.entry(m.Metadata, d.part(f))
		case modelFunctions:
			d.function(functions, d.part(f))
		}
	}
	if len(functions) > 0 {
		in := inliner{decoder: d, functions: functions}
		in.model(m)
	}
	return m, hasGraph
}

func (d *decoder) opset(opsets map[string]int, message []byte) {
	var domain string
	var version int
	for f := range d.fields(message) {
		switch f.number {
		case opsetDomain:
			domain = d.domain(f)
		case opsetVersion:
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
		case entryKey:
			key = d.text(f)
		case entryValue:
			value = d.text(f)
		}
	}
	entries[key] = value
}

func (d *decoder) graph(message []byte) (g Graph) {
	for f := range d.fields(message) {
		switch f.number {
		case graphNode:
			g.Nodes = append(g.Nodes, d.node(d.part(f)))
		case graphName:
			g.Name = d.text(f)
		case graphInitializer:
			g.Initializers = append(g.Initializers, d.tensor(d.part(f)))
		case graphInput:
			g.Inputs = append(g.Inputs, d.port(d.part(f)))
		case graphOutput:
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
		case nodeInput:
			n.Inputs = append(n.Inputs, d.text(f))
		case nodeOutput:
			n.Outputs = append(n.Outputs, d.text(f))
		case nodeName:
			n.Name = d.text(f)
		case nodeOpType:
			n.Op = d.text(f)
		case nodeAttribute:
			n.Attributes = append(n.Attributes, d.attribute(d.part(f)))
		case nodeDomain:
			n.Domain = d.domain(f)
		}
	}
	return n
}

func (d *decoder) attribute(message []byte) (a Attribute) {
	for f := range d.fields(message) {
		switch f.number {
		case attributeName:
			a.Name = d.text(f)
		case attributeFloat:
			for _, v := range d.floats(nil, f, 4) {
				a.Float = v
			}
		case attributeInt:
			a.Int = d.int64(f)
		case attributeString:
			a.String = d.text(f)
		case attributeTensor:
			a.Tensor = new(d.tensor(d.part(f)))
		case attributeGraph:
			a.Graph = d.subgraph(d.part(f))
		case attributeFloats:
			a.Floats = d.floats(a.Floats, f, 4)
		case attributeInts:
			a.Ints = d.ints(a.Ints, f)
		case attributeStrings:
			a.Strings = append(a.Strings, d.text(f))
		case attributeType:
			a.Kind = Kind(d.int(f))
		case attributeRefAttrName:
			a.reference = d.text(f)
		}
	}
	return a
}
