package policy

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

const seesB = "observation: [{channel: b}], window: "

// recurrent writes a model of two inputs and two outputs, with a state of h
// values. Its kind says how the state is stepped.
func recurrent(t testing.TB, kind string, h int) string {
	b, rng := onnx.NewBuilder(kind), rand.New(rand.NewPCG(1, 2))
	weights := func(shape ...int) string {
		n, _ := onnx.Size(shape)
		values := make([]float32, n)
		for i := range values {
			values[i] = float32(rng.NormFloat64() / math.Sqrt(float64(h)))
		}
		return b.Constant(values, shape...)
	}
	times := func(x string, rows int) string { return b.Node("MatMul", x, weights(rows, h)) }
	join := func(axis int64, x ...string) string { return b.NodeWith("Concat", x, onnx.IntAttr("axis", axis)) }
	gru := func(x, state string, inputs int) string {
		y := b.NodeWith("GRU", []string{x, weights(1, 3*h, inputs), weights(1, 3*h, h), "", "", state}, onnx.IntAttr("hidden_size", int64(h)))
		return b.Node("Reshape", y, b.Ints(1, -1, int64(h)))
	}
	obsShape, stateShape, rows := []int{1, 2}, []int{1, h}, 1
	switch kind {
	case "stacked GRU ops":
		obsShape, stateShape, rows = []int{1, 1, 2}, []int{2, 1, h}, 2
	case "no batch axis":
		obsShape, stateShape = []int{2}, []int{h}
	}
	x, s := b.Input("obs", obsShape...), b.Input("state_in", stateShape...)
	next := b.Node("Tanh", b.Node("Add", times(x, 2), times(s, h)))
	switch kind {
	case "gated":
		gate := func() string { return b.Node("Sigmoid", b.Node("Add", times(x, 2), times(s, h))) }
		next = b.Node("Tanh", b.Node("Add", times(x, 2), b.Node("Mul", gate(), times(s, h))))
		next = b.Node("Add", s, b.Node("Mul", gate(), b.Node("Sub", next, s)))
	case "joined":
		next = b.Node("Tanh", times(join(1, x, s), 2+h))
	case "stacked GRU ops":
		layer := func(i int64) string { return b.Node("Slice", s, b.Ints(i), b.Ints(i+1), b.Ints(0)) }
		first := gru(x, layer(0), 2)
		next = join(0, first, gru(first, layer(1), h))
	case "fixed reshape":
		next = b.Node("Reshape", next, b.Ints(1, int64(h)))
	case "mixing rows":
		next = b.Node("Sub", next, b.Node("ReduceMean", next))
	}
	b.Output("state_out", next, stateShape...)
	b.Output("action", b.Node("MatMul", b.Node("Reshape", next, b.Ints(1, -1)), weights(rows*h, 2)), 1, 2)
	return rig.Write(t, filepath.Join(t.TempDir(), "model.onnx"), b.Model().Encode())
}

var batches = map[string]bool{
	"gated": true, "joined": true, "stacked GRU ops": true, "no batch axis": true, "fixed reshape": false, "mixing rows": false,
}

func noise(seed uint64, n int) (run []state) {
	rng := rand.New(rand.NewPCG(seed, 0))
	for range n {
		run = append(run, state{0, rng.NormFloat64(), rng.NormFloat64()})
	}
	return run
}

// after returns the last output of a run, whatever the errors on the way.
func after(p *Policy, run []state) []float32 {
	var out []float32
	for i := range run {
		out, _ = p.Act(&run[i])
	}
	return slices.Clone(out)
}

func TestAWindowEqualsAZeroStateRunOverTheLastInputs(t *testing.T) {
	for kind, batched := range batches {
		model := recurrent(t, kind, 5)
		naive := open(t, model, seesB+"off", "")
		for _, length := range []int{1, 2, 3, 6, 11} {
			p, run := open(t, model, seesB+fmt.Sprint(length), ""), noise(1, 30)
			if text := p.String(); !strings.Contains(text, fmt.Sprint("window of ", length)) || length > 2 && strings.Contains(text, "separate") == batched {
				t.Errorf("%s is wired as %s", kind, text)
			}
			for range 2 {
				for tick, s := range run {
					naive.Reset()
					expect(t, p, s, after(naive, run[max(0, tick+1-length):tick+1])...)
				}
				p.Reset()
			}
			if n := testing.AllocsPerRun(5, func() { _, _ = p.Act(&run[0]) }); n > 0 {
				t.Errorf("%s allocates %v times a tick", kind, n)
			}
		}
	}
}

func TestInputsOlderThanTheWindowHaveNoEffectBitForBit(t *testing.T) {
	for kind := range batches {
		p := open(t, recurrent(t, kind, 9), seesB+"7", "")
		rapid.Check(t, func(t *rapid.T) {
			recent, old := noise(rapid.Uint64().Draw(t, "seed"), 7), noise(0, rapid.IntRange(1, 20).Draw(t, "ticks"))
			old[len(old)-1][1] = rapid.SampledFrom([]float64{0, 1e30, math.Inf(1), math.NaN()}).Draw(t, "last")
			p.Reset()
			want := after(p, recent)
			if got := after(p, append(old, recent...)); len(want) != 2 || !slices.Equal(got, want) {
				t.Fatalf("%s gave %v, and without the old inputs %v", kind, got, want)
			}
			if recent[0][1] = math.NaN(); slices.Equal(after(p, recent), want) {
				t.Fatalf("%s ignores the oldest input in its window", kind)
			}
		})
	}
}

func TestASnapshotCarriesTheWindow(t *testing.T) {
	for kind := range batches {
		model := recurrent(t, kind, 4)
		p, twin := open(t, model, seesB+"6", ""), open(t, model, seesB+"6", "")
		after(p, noise(1, 9))
		saved, err := p.MarshalBinary()
		rig.Must(t, err)
		rig.Must(t, twin.UnmarshalBinary(saved))
		if got, want := after(twin, noise(2, 3)), after(p, noise(2, 3)); !slices.Equal(got, want) {
			t.Errorf("%s continued with %v, not %v", kind, got, want)
		}
		rig.Refused(t, open(t, model, seesB+"5", "").UnmarshalBinary(saved), "another model")
	}
}

// The model sums obs + last_action, and acts by that sum.
func TestAnExportsOwnWindowKeepsEachTicksInputsTogether(t *testing.T) {
	b := onnx.NewBuilder("sum")
	sum := b.Node("Add", b.Node("Add", b.Input("obs", 1, 1), b.Input("last_action", 1, 1)), b.Input("state_in", 1, 1))
	b.Output("action", sum, 1, 1)
	b.Output("state_out", sum, 1, 1)
	about, err := policyfile.Manifest{Period: 0.02, Channels: []policyfile.Channel{{Name: "a", Size: 1}}, Window: 2}.Encode()
	rig.Must(t, err)
	m := b.Model()
	m.Metadata[policyfile.ManifestKey] = about
	for setting, want := range map[string][]float32{
		"": {1, 3, 6, 11}, "window: auto": {1, 3, 6, 11}, "window: 1": {1, 2, 3, 4}, "window: off": {1, 3, 7, 15},
	} {
		p := open(t, write(t, m), setting, "")
		for _, action := range want {
			expect(t, p, state{1}, action)
		}
	}
}

func TestAWindowThatCannotBeRunIsRefused(t *testing.T) {
	for _, setting := range []string{"0", "-1", "2.5", "1025", "on"} {
		_, err := try(recurrent(t, "gated", 2), seesB+setting, "")
		rig.Refused(t, err, "policy.window", "1 to 1024")
	}
	_, err := try(identity(t, 2), seesB+"4", "")
	rig.Refused(t, err, "policy.window", "no recurrent state")
}

func BenchmarkWindow32(b *testing.B) {
	for _, kind := range []string{"gated", "stacked GRU ops"} {
		for _, c := range []struct {
			name, window string
			steps        int
		}{{"batched", "32", 1}, {"separate", "off", 32}} {
			b.Run(kind+"/"+c.name, func(b *testing.B) {
				p, err := try(recurrent(b, kind, 128), seesB+c.window, "")
				rig.Must(b, err)
				run := noise(1, 32)
				for i := 0; b.Loop(); {
					for range c.steps {
						_, _ = p.Act(&run[i%32])
						i++
					}
				}
			})
		}
	}
}
