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
		case 1:
			dims = d.ints(dims, f)
		case 2:
			t.Type = Type(d.int(f))
		case 4:
			t.Floats = d.floats(t.Floats, f, 4)
		case 5, 7, 11: // int32_data, int64_data, uint64_data
			t.Ints = d.ints(t.Ints, f)
		case 8:
			t.Name = d.text(f)
		case 9:
			raw = d.part(f)
		case 10:
			t.Floats = d.floats(t.Floats, f, 8)
		case 13:
			d.entry(external, d.part(f))
		case 14: // data_location
			if d.int(f) == 1 {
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
		t.Floats, t.Ints = nil, nil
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
		t.Floats, t.Ints = d.floats(t.Floats, field{wire: protowire.BytesType, bytes: raw}, width), nil
	case d.reserve(len(raw) / width):
		t.Floats, t.Ints = nil, slices.Grow(t.Ints, len(raw)/width)
		for b := range slices.Chunk(raw, width) {
			var word [8]byte
			copy(word[:], b)
			t.Ints = append(t.Ints, int64(binary.LittleEndian.Uint64(word[:])))
		}
		for i, v := range t.Ints {
			t.Ints[i] = t.Type.Wrap(v)
		}
	}
	if have := len(t.Floats) + len(t.Ints); have != size {
		return fmt.Errorf("%w: %v%v needs %d values, but has %d", errTruncated, t.Type, t.Shape, size, have)
	}
	return nil
}

func (d *decoder) port(message []byte) (p Port) {
	for f := range d.fields(message) {
		switch f.number {
		case 1:
			p.Name = d.text(f)
		case 2:
			for kind := range d.fields(d.part(f)) {
				if kind.number == 1 {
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
		case 1:
			p.Type = Type(d.int(f))
		case 2:
			p.Dims = []Dim{}
			for dim := range d.fields(d.part(f)) {
				if dim.number == 1 {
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
		case 1:
			dim = Dim{Size: max(d.int(f), -1)}
		case 2:
			dim = Dim{Size: -1, Symbol: d.text(f)}
		}
	}
	return dim
}
