package rig

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Refused fails the test unless err says each of the parts.
func Refused(t testing.TB, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got error %v, want one that says %q", err, part)
		}
	}
}

// Write writes a file, and returns its path.
func Write[T string | []byte](t testing.TB, path string, content T) string {
	t.Helper()
	Must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// WriteLinear writes dir/policy.onnx, whose output is obs × weights.
func WriteLinear(t testing.TB, dir string, weights [][]float32) string {
	t.Helper()
	var flat []float32
	for _, row := range weights {
		flat = append(flat, row...)
	}
	b, in, out := onnx.NewBuilder("linear"), len(weights), len(weights[0])
	b.Output("out", b.Node("MatMul", b.Input("obs", 1, in), b.Constant(flat, in, out)), 1, out)
	return Write(t, filepath.Join(dir, "policy.onnx"), b.Model().Encode())
}

// WriteIdentity writes dir/policy.onnx, whose output is its n inputs.
func WriteIdentity(t testing.TB, dir string, n int) string {
	t.Helper()
	weights := make([][]float32, n)
	for i := range weights {
		weights[i] = make([]float32, n)
		weights[i][i] = 1
	}
	return WriteLinear(t, dir, weights)
}
