package sensors

import (
	"encoding/binary"
	"fmt"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestABareNumberIsReadAsFirmwarePrintsIt(t *testing.T) {
	d := decoder(t, Encoding{Format: "number"}, Field{Name: "t"})
	for payload, want := range map[string]string{"21.5": "[21.5]", " +.5e1\r\n\x00": "[5]", "-3.": "[-3]", "TRUE": "[1]", "-nan": "[NaN]", "ovf\r\n": "[NaN]"} {
		reads(t, d, payload, want)
	}
	refuses(t, d, "21.5 C", "not a number")
	refuses(t, d, "21,5", "has 2 columns")
}

func TestCSVIsReadAsFirmwarePrintsIt(t *testing.T) {
	for _, c := range [][3]string{
		{"", "1.5,-2,3e2\r\n", "[1.5 -2 300]"},
		{"", "nan, ovf, inf\r\n\x00", "[NaN NaN NaN]"},
		{"", `"1",,3,`, "[1 NaN 3]"},
		{"", "1,2,", "[1 2 NaN]"},
		{";", "\ufeff;2;3\n", "[NaN 2 3]"},
		{"\t", "\t2\t\n", "[NaN 2 NaN]"},
		{" ", "  1   2\t3 \r\n", "[1 2 3]"},
	} {
		reads(t, decoder(t, Encoding{Format: "csv", Delimiter: c[0]}, Field{Name: "a"}, Field{Name: "b", Size: 2}), c[1], c[2])
	}
}

func TestColumnsAreTakenByNumberOrInOrderAroundTheStamp(t *testing.T) {
	e := Encoding{Format: "csv"}
	reads(t, decoder(t, e, Field{Size: 2}, Field{}, Field{Path: "0", Stamp: true}), "4294967295,1,2,3", "[1 2 3 4.294967295e+09]")
	reads(t, decoder(t, e, Field{Path: "3", Names: []string{"x", "y"}}, Field{}, Field{Path: "2"}), `$IMU,"a,b",2,3,4,5,OK`, "[3 4 5 2]")
}

func TestADamagedLineIsRefusedWhole(t *testing.T) {
	d := decoder(t, Encoding{Format: "csv"}, Field{Size: 3})
	for payload, want := range map[string]string{
		"2,3": "has 2 columns", "1,2,31,2,3": "has 5 columns", "1,2.52.5,3": "column 1 is not a number",
		"ax,ay,az": "column 0 is not a number", "1,2,3\r\n1,2": "several lines", `1,2,"3`: "has 2 columns",
	} {
		refuses(t, d, payload, want)
	}
}

func TestPackedFloatsAreLittleEndianAndOfExactLength(t *testing.T) {
	d := decoder(t, Encoding{Format: "binary"}, Field{Size: 3}, Field{})
	payload, err := binary.Append(nil, binary.LittleEndian, []float32{1.5, float32(math.NaN()), float32(math.Inf(-1)), -2})
	rig.Must(t, err)
	reads(t, d, payload, "[1.5 NaN NaN -2]")
	refuses(t, d, payload[1:], "has 15 bytes, but the layout has 16")
	refuses(t, d, append(payload, 0), "has 17 bytes")
	reads(t, decoder(t, Encoding{Format: "binary", Layout: []string{"int24", "uint24"}}, Field{Size: 2}), "\xfe\xff\xff\x00\x00\x80", "[-2 8.388608e+06]")
}

func TestWhateverEncodingBinaryPacksIsReadAndWrittenAlike(t *testing.T) {
	layout := []string{"int8", "uint8", "pad*2", "int16*2", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"}
	rapid.Check(t, func(r *rapid.T) {
		i, u := rapid.Int32().Draw(r, "i"), rapid.Uint32().Draw(r, "u")
		x := rapid.Float64Range(-1e30, 1e30).Draw(r, "x")
		name := rapid.SampledFrom([]string{"little", "big"}).Draw(r, "order")
		order := map[string]binary.ByteOrder{"little": binary.LittleEndian, "big": binary.BigEndian}[name]
		var payload []byte
		for _, v := range []any{int8(i), uint8(u), [2]byte{}, int16(i), int16(u), uint16(u), i, u, int64(i) << 32, uint64(u) << 32, float32(x), x} {
			payload, _ = binary.Append(payload, order, v)
		}
		want := []float64{
			float64(int8(i)), float64(uint8(u)), float64(int16(i)), float64(int16(u)), float64(uint16(u)), float64(i), float64(u),
			float64(i) * (1 << 32), float64(u) * (1 << 32), float64(float32(x)), x,
		}
		e, field := Encoding{Format: "binary", Layout: layout, ByteOrder: name}, Field{Size: len(want)}
		if got, err := decoder(t, e, field).Decode(payload); err != nil || fmt.Sprint(got) != fmt.Sprint(want) {
			r.Fatalf("got %v, %v; want %v", got, err, want)
		}
		if encode, _ := NewRowEncoder(e, []Field{field}); string(encode(want)) != string(payload) {
			r.Fatalf("wrote %x, want %x", encode(want), payload)
		}
	})
}

func TestAWrittenIntegerSaturatesOrRepeatsAndAStampWraps(t *testing.T) {
	encode, err := NewRowEncoder(Encoding{Format: "binary", Layout: []string{"int8*2", "uint8*2"}}, []Field{{Size: 3}, {Path: "3", Stamp: true}})
	rig.Must(t, err)
	got := fmt.Sprintf("%x %x", encode([]float64{300, -300, -1, 257}), encode([]float64{math.NaN(), -1.6, 300, 2}))
	if want := "7f800001 7ffeff02"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func FuzzNumber(f *testing.F) {
	fuzz(f, decoder(f, Encoding{Format: "number"}, Field{}), []byte("-1.5e3\r\n"))
}

func FuzzCSV(f *testing.F) {
	fuzz(f, decoder(f, Encoding{Format: "csv"}, Field{Path: "1", Size: 3}), []byte("\"a,b\",1.5,nan,,\r\n"))
}

func FuzzBinary(f *testing.F) {
	e := Encoding{Format: "binary", Layout: []string{"int24", "pad", "float32", "float64"}}
	fuzz(f, decoder(f, e, Field{Size: 3, Scale: []float64{10}}), make([]byte, 16))
}
