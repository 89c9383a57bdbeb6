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
	b := message{}.int(1, int64(m.IRVersion)).label(2, m.Producer).label(3, m.ProducerVersion)
	for _, domain := range slices.Sorted(maps.Keys(m.Opsets)) {
		b = b.bytes(8, message{}.text(1, domain).int(2, int64(m.Opsets[domain])))
	}
	return b.entries(14, m.Metadata).bytes(7, m.Graph.encode())
}

func (g *Graph) encode() (b message) {
	for _, n := range g.Nodes {
		b = b.bytes(1, n.encode())
	}
	b = b.label(2, g.Name)
	for _, t := range g.Initializers {
		b = b.bytes(5, t.encode())
	}
	for _, p := range g.Inputs {
		b = b.bytes(11, p.encode())
	}
	for _, p := range g.Outputs {
		b = b.bytes(12, p.encode())
	}
	return b
}

func (n *Node) encode() message {
	b := message{}.texts(1, n.Inputs).texts(2, n.Outputs).label(3, n.Name).text(4, n.Op)
	for _, a := range n.Attributes {
		b = b.bytes(5, a.encode())
	}
	return b.label(7, n.Domain)
}

func (a *Attribute) encode() message {
	b := message{}.text(1, a.Name)
	switch a.Kind {
	case KindFloat:
		b = b.float(2, a.Float)
	case KindInt:
		b = b.int(3, a.Int)
	case KindString:
		b = b.text(4, a.String)
	case KindTensor:
		if a.Tensor != nil {
			b = b.bytes(5, a.Tensor.encode())
		}
	case KindGraph:
		if a.Graph != nil {
			b = b.bytes(6, a.Graph.encode())
		}
	case KindFloats:
		for _, v := range a.Floats {
			b = b.float(7, v)
		}
	case KindInts:
		for _, v := range a.Ints {
			b = b.int(8, v)
		}
	case KindStrings:
		b = b.texts(9, a.Strings)
	}
	return b.int(20, int64(a.Kind))
}

func (t *Tensor) encode() (b message) {
	for _, d := range t.Shape {
		b = b.int(1, int64(d))
	}
	b = b.int(2, int64(t.Type)).label(8, t.Name)
	if t.External != nil {
		return b.entries(13, t.External).int(14, 1)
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
		raw = binary.LittleEndian.AppendUint64(raw, uint64(v))[:len(raw)+width]
	}
	return b.bytes(9, raw)
}

func (p Port) encode() message {
	var shape message
	for _, d := range p.Dims {
		if d.Size >= 0 {
			shape = shape.bytes(1, message{}.int(1, int64(d.Size)))
		} else {
			shape = shape.bytes(1, message{}.label(2, d.Symbol))
		}
	}
	tensor := message{}.int(1, int64(p.Type))
	if p.Dims != nil {
		tensor = tensor.bytes(2, shape)
	}
	return message{}.text(1, p.Name).bytes(2, message{}.bytes(1, tensor))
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

// label appends text unless it is empty.
func (b message) label(n protowire.Number, v string) message {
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
		b = b.bytes(n, message{}.text(1, key).text(2, entries[key]))
	}
	return b
}
