//go:build unix

package memory

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"syscall"
	"testing"

	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// BenchmarkSequenceLength reports the CPU time of a forward and a backward pass, and
// the memory of their graph, for each step of a batch of sequences. A cost that is
// linear in the length is the same for each step.
func BenchmarkSequenceLength(b *testing.B) {
	const batch, in, size = 16, 17, 128
	for _, kind := range []string{"gru", "kf"} {
		for _, steps := range []int{16, 64, 256, 1024} {
			b.Run(fmt.Sprint(kind, "-", steps), func(b *testing.B) {
				rng := rand.New(rand.NewPCG(1, 2))
				e := New("memory", Config{Kind: kind, Size: size, Layers: 1}, in, rng)
				inputs, targets := make([]float32, steps*batch*in), make([]float32, steps*batch*size)
				for i := range inputs {
					inputs[i] = float32(rng.NormFloat64())
				}
				before := allocated()
				g := nn.NewGraph(steps * batch)
				x := g.Input("x", in)
				y, _ := e.Apply(x, g.Input("state", e.StateSize()))
				bytes := allocated() - before
				x.Set(inputs)
				pass := func() {
					g.ForwardSequences(steps, batch, nil, nil)
					nn.SquaredError(y, targets)
					g.Backward()
				}
				pass() // the first touch of a page is slow
				runtime.GC()
				start := cpuSeconds(b)
				for b.Loop() {
					pass()
				}
				b.ReportMetric((cpuSeconds(b)-start)*1e6/float64(b.N*steps), "µs/step")
				b.ReportMetric(float64(bytes)/1024/float64(steps), "KiB/step")
			})
		}
	}
}

func allocated() uint64 {
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return m.TotalAlloc
}

func cpuSeconds(b *testing.B) float64 {
	var use syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &use); err != nil {
		b.Fatal(err)
	}
	return float64(use.Utime.Nano()+use.Stime.Nano()) / 1e9
}
