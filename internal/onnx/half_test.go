package onnx

import (
	"math"
	"slices"
	"testing"
)

func TestFloat16BitsMeanWhatIEEE754Says(t *testing.T) {
	for bits, want := range map[uint16]float64{
		0: 0, 1: 0x1p-24, 0x3ff: 0x3ffp-24, 0x400: 0x1p-14, 0x3c00: 1, 0x3c01: 1 + 0x1p-10,
		0xc000: -2, 0x7bff: 65504, 0xfc00: math.Inf(-1),
	} {
		if got := fromHalf(bits); float64(got) != want {
			t.Errorf("%#x is %g, want %g", bits, got, want)
		}
	}
	for bits := range 1 << 16 {
		if v := fromHalf(uint16(bits)); toHalf(v) != uint16(bits) && !math.IsNaN(float64(v)) {
			t.Fatalf("%#x came back as %#x", bits, toHalf(v))
		}
	}
}

func TestFloat16IsReadFromRawBytesAndFromIntegers(t *testing.T) {
	want := []float32{1, -2}
	raw, listed := Tensor{Type: Float16}, Tensor{Type: Float16, Ints: []int64{0x3c00, 0xc000}}
	for tensor, bytes := range map[*Tensor][]byte{&raw: {0, 0x3c, 0, 0xc0}, &listed: nil} {
		d := decoder{numbersLeft: MaxElements}
		if err := d.fill(tensor, []int64{2}, bytes); err != nil || !slices.Equal(tensor.Floats, want) || tensor.Ints != nil {
			t.Errorf("read %+v, %v; want %v", tensor, err, want)
		}
	}
}
