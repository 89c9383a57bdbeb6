package sensors

import (
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestIndexPicksFromAListOfAnyLength(t *testing.T) {
	// Python: list(struct.pack("<Hf", 0x1220, -0.5))
	const remote = `{"r": [32, 18, 0, 0, 0, 191]}`
	for _, c := range []struct {
		field         Field
		payload, want string
	}{
		{Field{Path: "axes", Index: []int{3, 0}}, `{"axes": [1, 2, 3, 4, 5]}`, "[4 1]"},
		{Field{Path: "m.*.q", Index: []int{0, 1, 2}}, `{"m": [{"q": 1}, {}, {"q": 3}, {"q": 4}]}`, "[1 NaN 3]"},
		{Field{Name: "axes", Index: []int{1}, Scale: []float64{-1}}, `[1, 2]`, "[-2]"},
		{Field{Path: "axes", Index: []int{1}}, `{"axes": []}`, "[NaN]"},
		{Field{Path: "axes", Index: []int{1}}, `{}`, "[NaN]"},
		{Field{Path: "r", Unpack: "uint16", Index: []int{0}}, remote, "[4640]"},
		{Field{Path: "r", Unpack: "float32", Index: []int{2}}, remote, "[-0.5]"},
		{Field{Path: "r", Unpack: "float32", Index: []int{0}}, `{"r": [0, 0, 0, -65]}`, "[-0.5]"},
		{Field{Path: "r", Unpack: "uint8", Index: []int{0, 1, 2}}, `{"r": [256, 0.5, null]}`, "[NaN NaN NaN]"},
	} {
		reads(t, decoder(t, Encoding{}, c.field), c.payload, c.want)
	}
	d := decoder(t, Encoding{}, Field{Path: "r", Unpack: "float32", Index: []int{3}})
	refuses(t, d, remote, "has 6 values, but index needs 7")
	if why := d.Explain([]byte(`{"r": [0, 0, 0, 0, 0, 192, 127]}`), 0); !strings.Contains(why, "no bytes of a finite number at index 3") {
		t.Errorf("got %q", why)
	}
}

func TestAMistakenIndexIsRefused(t *testing.T) {
	for want, field := range map[string]Field{
		"must be from 0":      {Index: []int{-1}},
		"use labels":          {Index: []int{0}, Names: []string{"a"}},
		"picks 1 values":      {Index: []int{0}, Size: 2},
		"needs index":         {Unpack: "uint8"},
		`unknown type "half"`: {Unpack: "half", Index: []int{0}},
	} {
		_, err := NewDecoder(Encoding{}, []Field{field})
		rig.Refused(t, err, want)
	}
	_, err := NewDecoder(Encoding{Format: "csv"}, []Field{{Index: []int{0}}})
	rig.Refused(t, err, "has columns")
}

func FuzzIndex(f *testing.F) {
	d := decoder(f, Encoding{}, Field{Path: "m.*.q", Index: []int{1}}, Field{Path: "r", Unpack: "int16", Index: []int{1, 0}})
	fuzz(f, d, []byte(`{"m": [{"q": 1}, {"q": 2}], "r": [1, 2, 3]}`))
}
