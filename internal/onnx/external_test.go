//go:build unix

package onnx

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
)

func TestExternalWeightsComeOnlyFromRegularFilesInTheModelsFolder(t *testing.T) {
	dir, outside := t.TempDir(), filepath.Join(t.TempDir(), "w.bin")
	data := []byte{9, 9, 0, 0, 0x80, 0x3f, 0, 0, 0, 0xc0} // two spare bytes, 1 and -2
	if err := errors.Join(os.WriteFile(outside, data, 0o600), os.WriteFile(dir+"/w.bin", data, 0o600),
		os.Symlink(outside, dir+"/link"), syscall.Mkfifo(dir+"/fifo", 0o600)); err != nil {
		t.Fatal(err)
	}
	read := func(location, offset, length string) (*Model, error) {
		m := Sample()
		m.Graph.Initializers = []Tensor{{Name: "w", Type: Float, Shape: []int{2},
			External: map[string]string{"location": location, "offset": offset, "length": length}}}
		if err := os.WriteFile(dir+"/m.onnx", m.Encode(), 0o600); err != nil {
			t.Fatal(err)
		}
		return Read(dir + "/m.onnx")
	}
	if m, err := read("w.bin", "2", "8"); err != nil || !slices.Equal(m.Graph.Initializers[0].Floats, []float32{1, -2}) {
		t.Fatalf("got %v, %v", m, err)
	}
	for _, c := range [][4]string{
		{outside, "2", "8", "read only from the model's own folder"},
		{"../002/w.bin", "2", "8", "read only from the model's own folder"},
		{"link", "2", "8", "escapes"},
		{"fifo", "0", "8", "regular"},
		{"absent", "0", "8", "copy it"},
		{"w.bin", "3", "8", "too few"},
		{"w.bin", "-1", "8", `offset "-1" is not a number of bytes`},
		{"w.bin", "2", "eight", `length "eight" is not a number of bytes`},
		{"w.bin", "0", "99999999999", "needs 8 bytes"},
	} {
		_, err := read(c[0], c[1], c[2])
		if err == nil || !strings.Contains(err.Error(), c[0]) || !strings.Contains(err.Error(), c[3]) {
			t.Errorf("%q: got %v", c, err)
		}
	}
}
