package onnx

import (
	"encoding/binary"
	"maps"
	"math"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
)

// Encode returns the model as an ONNX file. Equal models give equal bytes. The
// graph is written last, so that a file cut at any point is refused rather than
// read without its metadata.
func (m *Model) Encode() []byte {
	b := message{}.int(modelIRVersion, int64(m.IRVersion))
	b = b.optionalText(modelProducerName, m.Producer)
	b = b.optionalText(modelProducerVersion, m.ProducerVersion)
	for _, domain := range slices.Sorted(maps.Keys(m.Opsets)) {
		opset := message{}.text(opsetDomain, domain).int(opsetVersion, int64(m.Opsets[domain]))
		b = b.bytes(modelOpsetImport, opset)
	}
	b = b.entries(modelMetadataProps, m.Metadata)
	return b.bytes(modelGraph, m.Graph.encode())
}

func (g *Graph) encode() (b message) {
	for _, n := range g.Nodes {
		b = b.bytes(graphNode, n.encode())
	}
	b = b.optionalText(graphName, g.Name)
	for _, t := range g.Initializers {
		b = b.bytes(graphInitializer, t.encode())
	}
	for _, p := range g.Inputs {
		b = b.bytes(graphInput, p.encode())
	}
	for _, p := range g.Outputs {
		b = b.bytes(graphOutput, p.encode())
	}
	return b
}

func (n *Node) encode() message {
	b := message{}.texts(nodeInput, n.Inputs)
	b = b.texts(nodeOutput, n.Outputs)
	b = b.optionalText(nodeName, n.Name)
	b = b.text(nodeOpType, n.Op)
	for _, a := range n.Attributes {
		b = b.bytes(nodeAttribute, a.encode())
	}
	return b.optionalText(nodeDomain, n.Domain)
}

func (a *Attribute) encode() message {
	b := message{}.text(attributeName, a.Name)
	switch a.Kind {
	case KindFloat:
		b = b.float(attributeFloat, a.Float)
	case KindInt:
		b = b.int(attributeInt, a.Int)
	case KindString:
		b = b.text(attributeString, a.String)
	case KindTensor:
		if a.Tensor != nil {
			b = b.bytes(attributeTensor, a.Tensor.encode())
		}
	case KindGraph:
		if a.Graph != nil {
			b = b.bytes(attributeGraph, a.Graph.encode())
		}
	case KindFloats:
		for _, v := range a.Floats {
			b = b.float(attributeFloats, v)
		}
	case KindInts:
		for _, v := range a.Ints {
			b = b.int(attributeInts, v)
		}
	case KindStrings:
		b = b.texts(attributeStrings, a.Strings)
	}
	return b.int(attributeType, int64(a.Kind))
}

func (t *Tensor) encode() (b message) {
	for _, d := range t.Shape {
		b = b.int(tensorDims, int64(d))
	}
	b = b.int(tensorDataType, int64(t.Type))
	b = b.optionalText(tensorName, t.Name)
	if t.External != nil {
		return b.entries(tensorExternalData, t.External).int(tensorDataLocation, locationExternal)
	}
	width := elements[t.Type].width
	raw := make([]byte, 0, width*(len(t.Floats)+len(t.Ints))+8)
	for _, v := range t.Floats {
		switch t.Type {
		case Float16:
			raw = binary.LittleEndian.AppendUint16(raw, toHalf(v))
		case Double:
			raw = binary.LittleEndian.AppendUint64(raw, math.Float64bits(float64(v)))
		default:
			raw = binary.LittleEndian.AppendUint32(raw, math.Float32bits(v))
		}
	}
	for _, v := range t.Ints {
		end := len(raw) + width // only the low bytes are kept
		raw = binary.LittleEndian.AppendUint64(raw, uint64(v))[:end]
	}
	return b.bytes(tensorRawData, raw)
}

func (p Port) encode() message {
	var shape message
	for _, d := range p.Dims {
		if d.Size >= 0 {
			shape = shape.bytes(shapeDim, message{}.int(dimValue, int64(d.Size)))
		} else {
			shape = shape.bytes(shapeDim, message{}.optionalText(dimParam, d.Symbol))
		}
	}
	tensorType := message{}.int(tensorTypeElemType, int64(p.Type))
	if p.Dims != nil {
		tensorType = tensorType.bytes(tensorTypeShape, shape)
	}
	typ := message{}.bytes(typeTensorType, tensorType)
	return message{}.text(valueInfoName, p.Name).bytes(valueInfoType, typ)
}

// message is a protobuf message being written. Each method appends to it.
type message []byte

func (b message) int(n protowire.Number, v int64) message {
	return protowire.AppendVarint(protowire.AppendTag(b, n, protowire.VarintType), uint64(v))
}

func (b message) float(n protowire.Number, v float32) message {
	return protowire.AppendFixed32(protowire.AppendTag(b, n, protowire.Fixed32Type), math.Float32bits(v))
}

func (b message) bytes(n protowire.Number, v []byte) message {
	return protowire.AppendBytes(protowire.AppendTag(b, n, protowire.BytesType), v)
}

func (b message) text(n protowire.Number, v string) message { return b.bytes(n, []byte(v)) }

// optionalText appends text unless it is empty.
func (b message) optionalText(n protowire.Number, v string) message {
	if v == "" {
		return b
	}
	return b.text(n, v)
}

func (b message) texts(n protowire.Number, list []string) message {
	for _, v := range list {
		b = b.text(n, v)
	}
	return b
}

func (b message) entries(n protowire.Number, entries map[string]string) message {
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		b = b.bytes(n, message{}.text(entryKey, key).text(entryValue, entries[key]))
	}
	return b
}
