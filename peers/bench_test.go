package peers

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// BenchmarkInference times one inference in our executor, and reports it as a
// fraction of ONNX Runtime's time on the same inputs, and of a plain read of
// its weights.
func BenchmarkInference(b *testing.B) {
	loadRuntime(b)
	for _, path := range models(b) {
		b.Run(strings.TrimSuffix(filepath.Base(path), ".onnx"), func(b *testing.B) {
			model, err := onnx.Read(path)
			must(b, err)
			if err := engine.Supports(model, nil); err != nil {
				b.Skip(err)
			}
			ours, err := engine.Compile(model, engine.Options{})
			must(b, err)
			peer, r := openSession(b, path), rand.New(rand.NewPCG(1, 2))
			for _, input := range ours.Inputs() {
				randomise(r, input.Floats, 1)
				copy(peer.inputs[input.Name], input.Floats)
			}

			b.ReportAllocs()
			for b.Loop() {
				if err := ours.Run(); err != nil {
					b.Fatal(err)
				}
			}

			// Short turns and medians keep other load on the machine out of the ratio.
			var ourTimes, peerTimes, ratios, readRatios []float64
			read, bytes := plainRead(model)
			for range 101 {
				ourTime, peerTime := turn(b, ours.Run), turn(b, peer.Run)
				ourTimes, peerTimes = append(ourTimes, ourTime), append(peerTimes, peerTime)
				ratios, readRatios = append(ratios, ourTime/peerTime), append(readRatios, ourTime/turn(b, read))
			}
			b.ReportMetric(median(ourTimes), "ns/op")
			if bytes >= 1<<18 { // below this, arithmetic and calls take the time
				b.ReportMetric(float64(bytes)/median(ourTimes), "weights-GB/s")
				b.ReportMetric(median(readRatios), "ours/read")
			}
			b.ReportMetric(median(peerTimes), "ort-ns/op")
			b.ReportMetric(median(ratios), "ours/ort")
		})
	}
}

// plainRead returns a function that does no more than stream, through vector
// registers, as many bytes as the model has in weights.
func plainRead(model *onnx.Model) (read func() error, bytes int) {
	floats := 0
	for _, weights := range model.Graph.Initializers {
		floats += len(weights.Floats)
	}
	block := slices.Repeat([]float32{1}, floats)
	return func() error { kernel.Dot(block, block); return nil }, 4 * floats
}

// turn returns the nanoseconds that f takes, after one call to warm the cache.
func turn(b *testing.B, f func() error) float64 {
	const runs = 50
	must(b, f())
	start := time.Now()
	for range runs {
		if err := f(); err != nil {
			b.Fatal(err)
		}
	}
	return float64(time.Since(start).Nanoseconds()) / runs
}

func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}

// models returns the files in the folder that SUREFOOT_BENCH_MODELS names,
// relative to the repository; or else those in ../shared/data/onnx, if it
// exists; or else two of the usual sizes of a policy.
func models(b *testing.B) []string {
	dir := os.Getenv("SUREFOOT_BENCH_MODELS")
	shared := filepath.Join(rig.Root(b), "..", "shared", "data", "onnx")
	switch _, err := os.Stat(shared); {
	case dir == "" && err == nil:
		dir = shared
	case dir == "":
		dir = b.TempDir()
		must(b, os.WriteFile(filepath.Join(dir, "tanh-8-64-64-2.onnx"), perceptron("Tanh", 8, 64, 64, 2), 0o600))
		must(b, os.WriteFile(filepath.Join(dir, "relu-48-512-256-128-12.onnx"), perceptron("Relu", 48, 512, 256, 128, 12), 0o600))
	case !filepath.IsAbs(dir):
		dir = filepath.Join(rig.Root(b), dir)
	}
	paths, err := filepath.Glob(filepath.Join(dir, "*.onnx"))
	must(b, err)
	if len(paths) == 0 {
		b.Fatalf("SUREFOOT_BENCH_MODELS: there is no .onnx file in %s", dir)
	}
	return paths
}

// perceptron returns an ONNX file of dense layers with random weights.
func perceptron(activation string, sizes ...int) []byte {
	graph, r := onnx.NewBuilder("perceptron"), rand.New(rand.NewPCG(1, 2))
	x := graph.Input("obs", 1, sizes[0])
	for i, out := range sizes[1:] {
		in := sizes[i]
		weights, bias := make([]float32, in*out), make([]float32, out)
		randomise(r, weights, 1/math.Sqrt(float64(in)))
		randomise(r, bias, 0.1)
		if i > 0 {
			x = graph.Node(activation, x)
		}
		x = graph.Node("Add", graph.Node("MatMul", x, graph.Constant(weights, in, out)), graph.Constant(bias, out))
	}
	graph.Output("action", x, 1, sizes[len(sizes)-1])
	return graph.Model().Encode()
}
