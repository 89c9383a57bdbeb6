package peers

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"

	ort "github.com/yalue/onnxruntime_go"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// session is a model in ONNX Runtime, on one thread, with every port bound to
// a buffer: its fastest way to run from Go.
type session struct {
	*ort.AdvancedSession
	// inputs and outputs are the buffers of the float32 ports, by name. Other
	// inputs stay zero.
	inputs, outputs map[string][]float32
}

func loadRuntime(t testing.TB) {
	t.Helper()
	if !ort.IsInitialized() {
		library := filepath.Join(rig.Root(t), ".cache", "libonnxruntime.so")
		ort.SetSharedLibraryPath(rig.NeedFile(t, library, "run `make onnxruntime`"))
		must(t, ort.InitializeEnvironment())
	}
}

// openSession loads the file at path, with 1 for each symbolic dimension.
func openSession(t testing.TB, path string) *session {
	t.Helper()
	loadRuntime(t)
	model, err := onnx.Read(path)
	must(t, err)
	options, err := ort.NewSessionOptions()
	must(t, err)
	destroyLater(t, options)
	must(t, options.SetIntraOpNumThreads(1))
	must(t, options.SetInterOpNumThreads(1))
	must(t, options.SetGraphOptimizationLevel(ort.GraphOptimizationLevelEnableAll))

	var inNames, outNames []string
	var in []ort.Value
	for _, port := range model.Graph.Inputs {
		value, err := zeros(port)
		must(t, err)
		destroyLater(t, value)
		inNames, in = append(inNames, port.Name), append(in, value)
	}
	for _, port := range model.Graph.Outputs {
		if !slices.Contains(outNames, port.Name) {
			outNames = append(outNames, port.Name)
		}
	}

	// A first run lets ONNX Runtime size the outputs.
	out := make([]ort.Value, len(outNames))
	first, err := ort.NewDynamicAdvancedSession(path, inNames, outNames, options)
	must(t, err)
	must(t, first.Run(in, out))
	must(t, first.Destroy())
	for _, value := range out {
		destroyLater(t, value)
	}

	bound, err := ort.NewAdvancedSession(path, inNames, outNames, in, out, options)
	must(t, err)
	destroyLater(t, bound)
	return &session{bound, floatBuffers(inNames, in), floatBuffers(outNames, out)}
}

func zeros(port onnx.Port) (ort.Value, error) {
	var shape ort.Shape
	for _, size := range port.Shape() {
		shape = append(shape, int64(size))
	}
	switch port.Type {
	case onnx.Float:
		return ort.NewEmptyTensor[float32](shape)
	case onnx.Int32:
		return ort.NewEmptyTensor[int32](shape)
	case onnx.Int64:
		return ort.NewEmptyTensor[int64](shape)
	case onnx.Bool:
		return ort.NewEmptyTensor[bool](shape)
	}
	return nil, fmt.Errorf("input %q is %s; only float32, int32, int64 and bool can be fed", port.Name, port)
}

func floatBuffers(names []string, values []ort.Value) map[string][]float32 {
	buffers := map[string][]float32{}
	for i, value := range values {
		if tensor, ok := value.(*ort.Tensor[float32]); ok {
			buffers[names[i]] = tensor.GetData()
		}
	}
	return buffers
}

func destroyLater(t testing.TB, resource interface{ Destroy() error }) {
	t.Cleanup(func() { must(t, resource.Destroy()) })
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
