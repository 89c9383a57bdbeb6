package policy

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/manifest"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

type state []float64

func (s state) Mean() []float64 { return s }
func (s state) Std() []float64  { return make([]float64, len(s)) }

var robot = Robot{Period: 20 * time.Millisecond, Channels: []Channel{{Name: "a", Size: 1}, {Name: "b", Size: 2}}}

func expect(t *testing.T, p *Policy, s state, want ...float32) {
	t.Helper()
	if got, err := p.Act(s); err != nil || !slices.Equal(got, want) {
		t.Errorf("%v gave %v, %v; want %v", s, got, err, want)
	}
}

func TestTermsAreOffsetThenScaledAndTheCommandIsClamped(t *testing.T) {
	p, err := Open(Config{Model: rig.WriteIdentity(t, t.TempDir(), 3), Observation: []Term{
		{Channel: "b", Offset: []float64{1, 2}, Scale: []float64{10}}, {Channel: "a"},
	}}, Shaping{Scale: []float64{0.5}, Offset: []float64{1}, Max: []float64{100, 8, 100}}, robot)
	rig.Must(t, err)
	expect(t, p, state{4, 2, 5}, 6, 8, 3)
	if _, err := p.Act(state{math.NaN(), 0, 0}); !errors.Is(err, ErrNotFinite) {
		t.Errorf("NaN gave %v", err)
	}
}

func TestLastActionIsTheRawOutputAndIsZeroAfterReset(t *testing.T) {
	p, err := Open(Config{
		Model: rig.WriteLinear(t, t.TempDir(), [][]float32{{1}, {1}}), Observation: []Term{{Channel: "a"}, {Term: "last_action"}},
	}, Shaping{Scale: []float64{10}}, robot)
	rig.Must(t, err)
	expect(t, p, state{1, 0, 0}, 10)
	expect(t, p, state{1, 0, 0}, 20)
	p.Reset()
	expect(t, p, state{1, 0, 0}, 10)
}

// export writes a discrete policy that picks the larger of channel b's values.
func export(t *testing.T, selfTestOutput float32) string {
	file, err := onnx.Read(rig.WriteIdentity(t, t.TempDir(), 2))
	rig.Must(t, err)
	file.Metadata = map[string]string{}
	file.Metadata[manifest.Key], err = manifest.Policy{
		Period: 0.02, Channels: []manifest.Channel{{Name: "b", Size: 2}}, ActionValues: [][]float32{{-5}, {5}},
		SelfTest: []manifest.Case{{Inputs: map[string][]float32{"obs": {1, 2}}, Outputs: map[string][]float32{"out": {1, selfTestOutput}}}},
	}.Encode()
	rig.Must(t, err)
	return rig.Write(t, filepath.Join(t.TempDir(), "export.onnx"), file.Encode())
}

func TestAnExportNamesItsOwnChannelsAndActions(t *testing.T) {
	p, err := Open(Config{Model: export(t, 2)}, Shaping{}, robot)
	rig.Must(t, err)
	expect(t, p, state{0, 3, 1}, -5)
	expect(t, p, state{9, 1, 3}, 5)
}

func TestAModelThatDoesNotFitIsRefusedWithTheKeyAndTheCause(t *testing.T) {
	model, b := rig.WriteIdentity(t, t.TempDir(), 2), []Term{{Channel: "b"}}
	whole, err := os.ReadFile(model)
	rig.Must(t, err)
	refused := func(cfg Config, shaping Shaping, robot Robot, parts ...string) {
		t.Helper()
		_, err := Open(cfg, shaping, robot)
		rig.Refused(t, err, parts...)
	}
	refused(Config{Model: model, Observation: []Term{{Channel: "a"}}}, Shaping{}, robot, "policy.observation: gives 1 values, but policy.onnx takes 2")
	refused(Config{Model: model, Observation: []Term{{Channel: "c"}}}, Shaping{}, robot, "policy.observation[0].channel")
	refused(Config{Model: model}, Shaping{}, robot, "policy.observation: is required")
	refused(Config{Model: model, Observation: b}, Shaping{Scale: []float64{1, 2, 3}}, robot, "action.scale: has 3 values, but 2")
	refused(Config{Model: model, Observation: b}, Shaping{Min: []float64{1}, Max: []float64{0}}, robot, "action.min")
	refused(Config{Model: rig.Write(t, model+".cut", whole[:len(whole)/2])}, Shaping{}, robot, "policy.model", "truncated")
	refused(Config{Model: export(t, 2.5)}, Shaping{}, robot, "self-test")
	refused(Config{Model: export(t, 2)}, Shaping{}, Robot{Period: 10 * time.Millisecond}, "loop.period", "trained at 20ms")
}
