//go:build linux

package nn_test

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"testing"

	"golang.org/x/sys/cpu"
	"golang.org/x/sys/unix"

	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
	"github.com/surefoot-robotics/surefoot/train/memory"
)

// updateCases each have a twin of the same name in testdata/torch_update.py.
// A case returns its parameters, and a forward and backward pass.
var updateCases = []struct {
	name  string
	turn  int // updates in about a millisecond of ours, or one
	build func(rng *rand.Rand) (params []*nn.Param, pass func())
}{
	{"mlp-tanh", 10, mlpUpdate(nn.TanhUnits)},
	{"mlp-relu", 10, mlpUpdate(nn.ReluUnits)},
	{"gru", 1, gruUpdate},
}

func mlpUpdate(activation nn.Activation) func(*rand.Rand) ([]*nn.Param, func()) {
	const rows, in, out = 256, 17, 6
	return func(rng *rand.Rand) ([]*nn.Param, func()) {
		g, m := nn.NewGraph(rows), nn.NewMLP("m", in, []int{64, 64}, out, activation, 1, rng)
		x, inputs, targets := g.Input("x", in), normals(rng, rows*in), normals(rng, rows*out)
		y := m.Apply(x)
		return m.Params(), func() {
			g.Forward(x.Set(inputs))
			nn.SquaredError(y, targets)
			g.Backward()
		}
	}
}

func gruUpdate(rng *rand.Rand) ([]*nn.Param, func()) {
	const steps, batch, in, size, out = 32, 64, 17, 128, 6
	g, gru := nn.NewGraph(steps*batch), memory.New("gru", memory.Config{Kind: "gru", Size: size, Layers: 1}, in, rng)
	head := nn.NewLinear("head", size, out, 1, rng)
	x, inputs, targets := g.Input("x", in), normals(rng, steps*batch*in), normals(rng, steps*batch*out)
	recalled, _ := gru.Apply(x, g.Input("state", size))
	y := head.Apply(recalled)
	return slices.Concat(gru.Params(), head.Params()), func() {
		x.Set(inputs)
		g.ForwardSequences(steps, batch, nil, nil)
		nn.SquaredError(y, targets)
		g.Backward()
	}
}

func normals(rng *rand.Rand, n int) []float32 {
	values := make([]float32, n)
	for i := range values {
		values[i] = float32(rng.NormFloat64())
	}
	return values
}

// BenchmarkUpdate times a forward pass, a backward pass and a step of Adam. Then
// it takes turns with PyTorch, on one thread each, and reports the ratio of their median CPU times.
func BenchmarkUpdate(b *testing.B) {
	for _, c := range updateCases {
		params, pass := c.build(rand.New(rand.NewPCG(1, 2)))
		adam := nn.NewAdam(params, 0)
		update := func(b *testing.B) {
			pass()
			if err := adam.Step(1e-3); err != nil {
				b.Fatal(err)
			}
		}
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				update(b)
			}
		})
		b.Run(c.name+"-beside-pytorch", func(b *testing.B) {
			torch := startTorch(b, c.name, c.turn)
			if torch() == 0 {
				rig.Missing(b, "PyTorch has only the reference BLAS (Debian package libopenblas0)")
			}
			runtime.LockOSThread()
			defer runtime.UnlockOSThread()
			ours, theirs := make([]float64, 0, 4096), make([]float64, 0, 4096)
			for b.Loop() {
				start := threadSeconds(b)
				for range c.turn {
					update(b)
				}
				ours = append(ours, threadSeconds(b)-start)
				theirs = append(theirs, torch())
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(median(ours)*1e6/float64(c.turn), "µs/update")
			b.ReportMetric(median(theirs)*1e6/float64(c.turn), "pytorch-µs/update")
			b.ReportMetric(median(theirs)/median(ours), "times-as-fast")
		})
	}
}

func threadSeconds(b *testing.B) float64 {
	var t unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &t); err != nil {
		b.Fatal(err)
	}
	return float64(t.Nano()) / 1e9
}

func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}

// startTorch returns a function that has PyTorch take a turn, and time it itself.
func startTorch(b *testing.B, name string, turn int) func() (seconds float64) {
	b.Helper()
	cmd := exec.CommandContext(b.Context(), rig.NeedPython(b, "torch", "python3-torch"), "testdata/torch_update.py", name, strconv.Itoa(turn))
	cmd.Env, cmd.Stderr = append(os.Environ(), "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1", "MKL_NUM_THREADS=1"), os.Stderr
	if cpu.X86.HasAVX512VL { // OpenBLAS runs at half speed on a processor newer than itself
		cmd.Env = append(cmd.Env, "OPENBLAS_CORETYPE=SkylakeX")
	}
	in, inErr := cmd.StdinPipe()
	out, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr, cmd.Start()); err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { _ = cmd.Wait() }) // the context has ended it
	question, answer := []byte{'\n'}, make([]byte, 8)
	return func() float64 {
		_, askErr := in.Write(question)
		if _, err := io.ReadFull(out, answer); askErr != nil || err != nil {
			b.Fatalf("PyTorch did not answer: %v", errors.Join(askErr, err))
		}
		return math.Float64frombits(binary.LittleEndian.Uint64(answer))
	}
}
