package onnx

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

// Sample computes y = [x·W + b, x], and has metadata.
func Sample() *Model {
	b := NewBuilder("sample")
	x := b.Input("x", 1, 2)
	sum := b.Node("Add", b.Node("MatMul", x, b.Constant([]float32{1, 2, 3, 4}, 2, 2)), b.Constant([]float32{10, 20}, 1, 2))
	b.Output("y", b.NodeWith("Concat", []string{sum, x}, IntAttr("axis", 1)), 1, 4)
	m := b.Model()
	m.Metadata["period"], m.Metadata["empty"] = "20ms", ""
	return m
}

// everything uses each field that the package keeps.
func everything() *Model {
	m := Sample()
	m.ProducerVersion, m.Opsets["custom"] = "1.2", 3
	g := &m.Graph
	g.Inputs = append(g.Inputs,
		Port{Name: "batched", Type: Int64, Dims: []Dim{{-1, "n"}, {-1, ""}, {0, ""}}},
		Port{Name: "scalar", Type: Bool, Dims: []Dim{}}, Port{Name: "any rank", Type: Float})
	g.Initializers = append(g.Initializers,
		Tensor{Name: "i8", Type: Int8, Shape: []int{2}, Ints: []int64{-128, 127}},
		Tensor{Name: "u16", Type: Uint16, Ints: []int64{65535}},
		Tensor{Name: "f16", Type: Float16, Floats: []float32{-1.5}},
		Tensor{Name: "f64", Type: Double, Floats: []float32{0.1}},
		Tensor{Name: "far", Type: Float, Shape: []int{9}, External: map[string]string{"location": "w.bin"}})
	g.Nodes = append(g.Nodes, Node{Op: "Odd", Domain: "custom", Inputs: []string{"", "x"}, Attributes: []Attribute{
		FloatAttr("f", 0.5), IntsAttr("is", -1, 1<<40),
		{Name: "s", Kind: KindString, String: "é"},
		{Name: "ss", Kind: KindStrings, Strings: []string{"a", ""}},
		{Name: "fs", Kind: KindFloats, Floats: []float32{1, -2}},
		{Name: "t", Kind: KindTensor, Tensor: &Tensor{Type: Bool, Ints: []int64{1}}},
		{Name: "g", Kind: KindGraph, Graph: &Graph{Name: "branch", Nodes: []Node{{Op: "Neg"}}}},
	}})
	return m
}

func TestAModelSurvivesEncodingAndAlwaysGivesTheSameBytes(t *testing.T) {
	data := everything().Encode()
	got, err := Decode(data)
	if err != nil || !reflect.DeepEqual(got, everything()) {
		t.Fatalf("got %+v, %v\nwant %+v", got, err, everything())
	}
	for range 20 {
		if !bytes.Equal(got.Encode(), data) {
			t.Fatal("the bytes changed")
		}
	}
}

func TestAFileCutAtAnyByteIsCalledTruncated(t *testing.T) {
	data := everything().Encode()
	for n := range data {
		if _, err := Decode(data[:n]); err == nil || !strings.Contains(err.Error(), "truncated") {
			t.Fatalf("cut at %d of %d: %v", n, len(data), err)
		}
	}
}

func TestBadFilesAreRefusedWithTheirNameAndTheCause(t *testing.T) {
	withGraph := func(graph message) []byte {
		opset := message{}.int(opsetVersion, 13)
		return message{}.int(modelIRVersion, 7).bytes(modelOpsetImport, opset).bytes(modelGraph, graph)
	}
	withTensor := func(t Tensor) []byte { return withGraph(message{}.bytes(graphInitializer, t.encode())) }
	for cause, data := range map[string][]byte{
		"Git LFS pointer":    []byte("version https://git-lfs.github.com/spec/v1\noid sha256:00\n"),
		"zip archive":        []byte("PK\x03\x04...."),
		"not an ONNX model":  []byte("<!DOCTYPE html>"),
		"invalid protobuf":   {8, 7, 0, 0},
		"wrong type":         message{}.int(1, 7).int(7, 1),
		"operator set":       message{}.int(1, 7).bytes(7, nil),
		"negative dimension": withTensor(Tensor{Type: Float, Shape: []int{-1}}),
		"passes the limit":   withTensor(Tensor{Type: Float, Shape: []int{0, 1 << 30, 1 << 30, 1 << 30}}),
		"17 dimensions":      withTensor(Tensor{Type: Float, Shape: make([]int, 17)}),
		"needs 8 bytes":      withTensor(Tensor{Type: Float, Shape: []int{2}, Floats: []float32{1}}),
		"needs 9999 values":  withTensor(Tensor{Type: Int64, Shape: []int{9999}}),
		"tensors and names":  withGraph(message{}.bytes(1, bytes.Repeat(message{}.text(1, ""), MaxParts))),
	} {
		path := filepath.Join(t.TempDir(), "walk.onnx")
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Read(path); err == nil || !strings.HasPrefix(err.Error(), path) || !strings.Contains(err.Error(), cause) {
			t.Errorf("want the file and %q, got %v", cause, err)
		}
	}
}

func TestAnOversizedFileIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "big.onnx")
	if err := os.WriteFile(path, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.Truncate(path, MaxFileSize+1); err != nil {
		t.Fatal(err)
	}
	if _, err := Read(path); err == nil || !strings.Contains(err.Error(), "256 MiB") {
		t.Errorf("got %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(Sample().Encode())
	f.Add(everything().Encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := Decode(data)
		if err != nil {
			return
		}
		if _, err := Decode(m.Encode()); err != nil {
			t.Fatalf("an accepted model is refused once written: %v", err)
		}
	})
}
