package onnx

import (
	"encoding/binary"
	"fmt"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
)

func (d *decoder) tensor(message []byte) (t Tensor) {
	var dims []int64
	var raw []byte
	external := map[string]string{}
	for f := range d.fields(message) {
		switch f.number {
		case tensorDims:
			dims = d.ints(dims, f)
		case tensorDataType:
			t.Type = Type(d.int(f))
		case tensorFloatData:
			t.Floats = d.floats(t.Floats, f, 4)
		case tensorInt32Data, tensorInt64Data, tensorUint64Data:
			t.Ints = d.ints(t.Ints, f)
		case tensorName:
			t.Name = d.text(f)
		case tensorRawData:
			raw = d.part(f)
		case tensorDoubleData:
			t.Floats = d.floats(t.Floats, f, 8)
		case tensorExternalData:
			d.entry(external, d.part(f))
		case tensorDataLocation:
			if d.int(f) == locationExternal {
				t.External = external
			}
		}
	}
	if err := d.fill(&t, dims, raw); err != nil {
		d.fail(fmt.Errorf("tensor %q: %w", t.Name, err))
	}
	return t
}

// fill sets t's shape, and its values if they are raw, and checks that they agree.
func (d *decoder) fill(t *Tensor, dims []int64, raw []byte) error {
	if len(dims) > MaxRank {
		return fmt.Errorf("too large: %d dimensions, and the limit is %d", len(dims), MaxRank)
	}
	for _, dim := range dims {
		t.Shape = append(t.Shape, ClampInt(dim))
	}
	size, err := Size(t.Shape)
	if err != nil {
		return err
	}
	width := elements[t.Type].width
	switch {
	case width == 0 || t.External != nil:
		t.Floats = nil
		t.Ints = nil
		return nil
	case len(raw) > 0 && len(raw) != size*width:
		return fmt.Errorf("%w: %v%v needs %d bytes, but has %d", errTruncated, t.Type, t.Shape, size*width, len(raw))
	case t.Type == Float16 && len(raw) == 0: // the bits are in int32_data
		t.Floats = make([]float32, len(t.Ints))
		for i, bits := range t.Ints {
			t.Floats[i] = fromHalf(uint16(bits))
		}
		t.Ints = nil
	case t.Type.IsFloat():
		t.Floats = d.floats(t.Floats, field{wire: protowire.BytesType, bytes: raw}, width)
		t.Ints = nil
	default:
		d.fillInts(t, raw, width)
	}
	if have := len(t.Floats) + len(t.Ints); have != size {
		return fmt.Errorf("%w: %v%v needs %d values, but has %d", errTruncated, t.Type, t.Shape, size, have)
	}
	return nil
}

// fillInts appends the little-endian integers of raw to t, if the file's limit
// allows, and wraps all of t's values to its type.
func (d *decoder) fillInts(t *Tensor, raw []byte, width int) {
	count := len(raw) / width
	d.spendNumbers(count)
	if d.err != nil {
		return
	}
	t.Floats = nil
	t.Ints = slices.Grow(t.Ints, count)
	for b := range slices.Chunk(raw, width) {
		var word [8]byte
		copy(word[:], b)
		t.Ints = append(t.Ints, int64(binary.LittleEndian.Uint64(word[:])))
	}
	for i, v := range t.Ints {
		t.Ints[i] = t.Type.Wrap(v)
	}
}

func (d *decoder) port(message []byte) (p Port) {
	for f := range d.fields(message) {
		switch f.number {
		case valueInfoName:
			p.Name = d.text(f)
		case valueInfoType:
			for kind := range d.fields(d.part(f)) {
				if kind.number == typeTensorType {
					d.tensorType(&p, d.part(kind))
				}
			}
		}
	}
	return p
}

func (d *decoder) tensorType(p *Port, message []byte) {
	for f := range d.fields(message) {
		switch f.number {
		case tensorTypeElemType:
			p.Type = Type(d.int(f))
		case tensorTypeShape:
			p.Dims = []Dim{}
			for dim := range d.fields(d.part(f)) {
				if dim.number == shapeDim {
					p.Dims = append(p.Dims, d.dim(d.part(dim)))
				}
			}
		}
	}
}

func (d *decoder) dim(message []byte) Dim {
	dim := Dim{Size: -1}
	for f := range d.fields(message) {
		switch f.number {
		case dimValue:
			dim = Dim{Size: max(d.int(f), -1)}
		case dimParam:
			dim = Dim{Size: -1, Symbol: d.text(f)}
		}
	}
	return dim
}
