package temporal

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/policy"
	"github.com/surefoot-robotics/surefoot/sim"
)

func save(t testing.TB, m *onnx.Model) string {
	return rig.Write(t, filepath.Join(t.TempDir(), "policy.onnx"), m.Encode())
}

func measured(t testing.TB, path string, o Options) Result {
	t.Helper()
	r, err := OnNoise(t.Context(), path, o)
	rig.Must(t, err)
	return r
}

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s is %v, want %v ± %v", what, got, want, within)
	}
}

// delayLine gives finish of its input of k steps ago.
func delayLine(k int, finish func(b *onnx.Builder, x string) string) *onnx.Model {
	b := onnx.NewBuilder("delay")
	all := b.NodeWith("Concat", []string{b.Input("obs", 1, 1), b.Input("state_in", 1, k)}, onnx.IntAttr("axis", 1))
	part := func(from, to int) string {
		return b.Node("Slice", all, b.Ints(int64(from)), b.Ints(int64(to)), b.Ints(1))
	}
	b.Output("action", finish(b, part(k, k+1)), 1, 1)
	b.Output("state_out", part(0, k), 1, k)
	return b.Model()
}

func unchanged(_ *onnx.Builder, x string) string { return x }

// gru is a random policy in the operators of an export, for inputs in units of 1/scale.
func gru(in, units, out int, scale, gain float32) *onnx.Model {
	b, rng := onnx.NewBuilder("gru"), rand.New(rand.NewPCG(1, 2))
	layer := func(x string, in, out int, by float32) string {
		w := make([]float32, in*out)
		for k := range w {
			w[k] = by * float32(rng.NormFloat64()/math.Sqrt(float64(in)))
		}
		return b.Node("MatMul", x, b.Constant(w, in, out))
	}
	x, h := b.Input("obs", 1, in), b.Input("state_in", 1, units)
	gate := func(op, h string) string {
		return b.Node(op, b.Node("Add", layer(x, in, units, 1/scale), layer(h, units, units, 1)))
	}
	candidate := gate("Tanh", b.Node("Mul", gate("Sigmoid", h), h))
	next := b.Node("Add", candidate, b.Node("Mul", gate("Sigmoid", h), b.Node("Sub", h, candidate)))
	b.Output("action", layer(next, units, out, gain), 1, out)
	b.Output("state_out", next, 1, units)
	return b.Model()
}

func TestADelayLineHasTheRangeOfItsClosedForm(t *testing.T) {
	for k, want := range map[int]float64{1: 7.70, 3: 11.47} {
		path := save(t, delayLine(k, unchanged))
		r := measured(t, path, Options{})
		near(t, "range", r.TemporalRange, want, 0.005)
		if r.MeanLag != float64(k) || r.Window != int(want)+2 || r.Jacobians != "gorgonia" || r.RangeSpread.Std > 1e-9 {
			t.Errorf("k = %d: %+v", k, r)
		}
		near(t, "range by max", measured(t, path, Options{Aggregate: "max"}).TemporalRange, float64(k+31)/2, 1e-9)
	}
}

func TestALinearRecurrenceDecaysGeometrically(t *testing.T) {
	const a, horizon = 0.8, 20
	b := onnx.NewBuilder("leak")
	next := b.Node("Add", b.Input("obs", 1, 1), b.Node("Mul", b.Input("h_in", 1, 1), b.Constant([]float32{a})))
	b.Output("action", next, 1, 1)
	b.Output("h_out", next, 1, 1)
	r := measured(t, save(t, b.Model()), Options{Horizon: horizon})
	var moment, mass float64
	for l := 1.0; l < horizon; l++ {
		near(t, "profile", r.Profile[int(l)], math.Pow(a, l), 1e-6)
		sum := a * (1 - math.Pow(a, l)) / (1 - a)
		moment, mass = moment+sum, mass+sum/l
	}
	near(t, "range", r.TemporalRange, moment/mass, 1e-5)
	near(t, "mean lag", r.MeanLag, 1/(1-a)-(horizon-1)/(math.Pow(a, 1-horizon)-1), 1e-5)
}

func TestAMemorylessPolicyHasNoRange(t *testing.T) {
	r := measured(t, rig.WriteLinear(t, t.TempDir(), [][]float32{{3}, {4}}), Options{})
	if r.TemporalRange != 0 || r.MeanLag != 0 || r.Window != 1 || r.ProxyFit != nil {
		t.Errorf("%+v", r)
	}
	near(t, "the present's norm", r.Profile[0], 5, 1e-6)
}

func TestRescalingInputsAndOutputsLeavesTheRange(t *testing.T) {
	inUnits := func(scale, gain float32) Result {
		cfg := robot(3)
		cfg.Policy.Observation = []policy.Term{{Channel: "a", Scale: []float64{float64(scale)}}}
		r, err := OnRobot(t.Context(), save(t, gru(3, 8, 2, scale, gain)), cfg, nil, Options{Episodes: 2})
		rig.Must(t, err)
		return r
	}
	want := inUnits(1, 1)
	for _, by := range [][2]float32{{1e4, 1}, {1e-4, 1}, {1, 1e4}, {1, 1e-4}} {
		r := inUnits(by[0], by[1])
		near(t, "range", r.TemporalRange, want.TemporalRange, 1e-3)
		near(t, "mean lag", r.MeanLag, want.MeanLag, 1e-3)
		if r.Jacobians != "gorgonia" || r.MeanLag < 1 {
			t.Errorf("%v: %+v", by, r)
		}
	}
}

func TestDifferencesStandInForAnOperatorThatGorgoniaLacksAndAgreeOnAGRU(t *testing.T) {
	model := gru(4, 16, 3, 1, 1)
	want := measured(t, save(t, model), Options{Episodes: 2})
	last := &model.Graph.Nodes[len(model.Graph.Nodes)-1]
	last.Op = "Mean" // of one input, it is the Identity that it replaces
	r := measured(t, save(t, model), Options{Episodes: 2})
	if want.Jacobians != "gorgonia" || r.Jacobians != "central differences" || !strings.Contains(r.Notes[0], "lacks Mean") {
		t.Fatalf("%s, then %s: %q", want.Jacobians, r.Jacobians, r.Notes)
	}
	for l, p := range want.Profile {
		near(t, "profile", r.Profile[l], p, p/500)
	}
}

// robot has the channels a, of some size, and b.
func robot(size int) control.Config {
	var cfg control.Config
	cfg.Loop.Period, cfg.Belief.Model = 20*time.Millisecond, belief.Hold
	cfg.Sensors = []control.Sensor{{Channels: []control.Channel{
		{Channel: belief.Channel{Name: "a", Size: size}}, {Channel: belief.Channel{Name: "b", Size: 1}},
	}}}
	return cfg
}

func TestAStackedObservationIsOneInputAtItsOwnTime(t *testing.T) {
	log := "time,a,b\n"
	for i := range 100 {
		log += fmt.Sprintf("%.2f,%.3f,%.3f\n", 0.02*float64(i), math.Sin(float64(i)), math.Cos(float64(i)))
	}
	logs := []string{rig.Write(t, filepath.Join(t.TempDir(), "log.csv"), log)}
	// The policy is 3 × a of three steps ago, plus b of one step ago.
	for history, places := range map[policy.History][2]int{
		{Length: 4, Layout: "frame", Order: "oldest_first", Fill: "first"}: {0, 5},
		{Length: 4, Layout: "term", Order: "newest_first", Fill: "zeros"}:  {3, 5},
	} {
		weights := slices.Repeat([][]float32{{0}}, 8)
		weights[places[0]], weights[places[1]] = []float32{3}, []float32{1}
		stacked, direct, encoded := rig.WriteLinear(t, t.TempDir(), weights), robot(1), robot(1)
		direct.Policy.Feed = policy.Feed{Observation: []policy.Term{{Channel: "a"}, {Channel: "b"}}, History: history}
		encoded.Policy.Encoders = []policy.Encoder{{Name: "e", Network: policy.Network{Model: stacked, Feed: direct.Policy.Feed}}}
		encoded.Policy.Observation = []policy.Term{{Encoder: "e"}}
		for path, cfg := range map[string]control.Config{stacked: direct, rig.WriteIdentity(t, t.TempDir(), 1): encoded} {
			r, err := OnRobot(t.Context(), path, cfg, logs, Options{})
			rig.Must(t, err)
			near(t, "mean lag", r.MeanLag, 2.5, 1e-9)
			near(t, "a's range", r.Channels[0].TemporalRange, 11.47, 0.005)
			near(t, "a's share", r.Channels[0].Share, 0.75, 1e-9)
			near(t, "b's lag", r.Channels[1].MeanLag, 1, 1e-9)
			near(t, "stretches", float64(r.Episodes), 3, 0)
		}
	}
}

func TestAProxyFindsTheLagOfAPolicyWithoutGradients(t *testing.T) {
	choice := func(b *onnx.Builder, x string) string {
		both := b.NodeWith("Concat", []string{x, b.Node("Neg", x)}, onnx.IntAttr("axis", 1))
		return b.NodeWith("ArgMax", []string{both}, onnx.IntAttr("axis", 1))
	}
	model := delayLine(3, choice)
	model.Graph.Outputs[0].Type = onnx.Int64
	r := measured(t, save(t, model), Options{Horizon: 16})
	if r.ProxyFit == nil || *r.ProxyFit < 0.8 {
		t.Fatalf("%+v", r)
	}
	near(t, "mean lag", r.MeanLag, 3, 1)
	near(t, "the profile's peak", float64(slices.Index(r.Profile, slices.Max(r.Profile))), 3, 0)
}

func TestAnotherToolsPolicyPlaysATask(t *testing.T) {
	r, err := OnTask(t.Context(), save(t, gru(3, 8, 1, 1, 1)), sim.Config{Env: "pendulum"}, Options{Episodes: 3})
	rig.Must(t, err)
	if r.Episodes != 3 || r.Horizon != 32 || r.MeanLag < 1 || r.LagSpread.Std == 0 {
		t.Errorf("%+v", r)
	}
}

func TestWrongPortsAreRefused(t *testing.T) {
	path := save(t, gru(3, 8, 1, 1, 1))
	_, err := OnNoise(t.Context(), path, Options{State: []policy.State{{Input: "state", Output: "state_out"}}})
	rig.Refused(t, err, `no input "state"`, "state_in")
	_, err = OnNoise(t.Context(), path, Options{State: []policy.State{{Input: "obs", Output: "state_out"}}})
	rig.Refused(t, err, "cannot take its state")
}

func BenchmarkRangeOfAGRU(b *testing.B) {
	for _, size := range [][3]int{{4, 64, 2}, {4, 128, 2}, {48, 128, 12}} {
		path := save(b, gru(size[0], size[1], size[2], 1, 1))
		b.Run(fmt.Sprintf("%d-%d-%d", size[0], size[1], size[2]), func(b *testing.B) {
			for b.Loop() {
				measured(b, path, Options{})
			}
		})
	}
}
