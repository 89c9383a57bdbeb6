package policy

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/num/quat"
	"pgregory.net/rapid"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// state is channels a, b and q of the robot.
type state [7]float64

func (s *state) Mean() []float64 { return s[:] }
func (s *state) Std() []float64  { return []float64{0.1, 0.2, 0.3, 0, 0, 0, 0} }

var robot = Robot{Period: 20 * time.Millisecond, Channels: []Channel{
	{Name: "a", Size: 1}, {Name: "b", Size: 2, Names: []string{"hip", "knee"}}, {Name: "q", Size: 4},
}}

// try opens a model with the rest of its policy and action sections, as YAML.
func try(model, policy, action string) (*Policy, error) {
	var file struct {
		Policy Config  `key:"policy"`
		Action Shaping `key:"action"`
	}
	text := fmt.Sprintf("policy: {model: %q, %s}\naction: {%s}", model, policy, action)
	if _, err := config.Read("robot.yaml", strings.NewReader(text), &file, config.Options{}); err != nil {
		return nil, err
	}
	return Open(file.Policy, file.Action, robot)
}

func open(t *testing.T, model, policy, action string) *Policy {
	t.Helper()
	p, err := try(model, policy, action)
	rig.Must(t, err)
	return p
}

func identity(t *testing.T, n int) string { return rig.WriteIdentity(t, t.TempDir(), n) }

func write(t *testing.T, m *onnx.Model) string {
	return rig.Write(t, filepath.Join(t.TempDir(), "model.onnx"), m.Encode())
}

func expect(t *testing.T, p *Policy, s state, want ...float32) {
	t.Helper()
	if got, err := p.Act(&s); err != nil || !near(got, want) {
		t.Errorf("%v gave %v, %v; want %v", s, got, err, want)
	}
}

func TestEachTermGivesWhatItsDefinitionSays(t *testing.T) {
	for term, want := range map[string][]float32{
		"{channel: b, offset: [1, 2], scale: 10}":                  {10, 30},
		"{channel: b, index: [1, 1, 0], scale: [1, 2, 3]}":         {5, 10, 6},
		"{channel: b, names: [knee]}":                              {5},
		"{channel: b, scale: 0.5, clip: 2}":                        {1, 2},
		"{channel: b, scale: 0.5, clip: [3, 4], clip_first: true}": {1.5, 2},
		"{channel: b, offset: 1, wrap: 3}":                         {1, -2},
		"{term: std, channel: b}":                                  {0.2, 0.3},
		"{term: sin, channel: a}, {term: cos, channel: a}":         {0.5, 0.866},
		"{term: constant, value: [7, 8]}":                          {7, 8},
		"{term: clock, period: 1s, phase: [0, 0.25]}":              {0, 1, 1, 0},
	} {
		expect(t, open(t, identity(t, len(want)), "observation: ["+term+"]", ""), state{math.Pi / 6, 2, 5}, want...)
	}
}

func TestClocksCountTicksFromReset(t *testing.T) {
	p := open(t, identity(t, 3), "observation: [{term: clock, period: 80ms}, {term: time}]", "")
	for range 2 {
		expect(t, p, state{}, 0, 1, 0)
		expect(t, p, state{}, 1, 0, 0.02)
		expect(t, p, state{}, 0, -1, 0.04)
		p.Reset()
	}
}

func TestGravityIsDownRotatedIntoTheBodyInEitherOrder(t *testing.T) {
	wxyz := open(t, identity(t, 3), "observation: [{term: gravity, channel: q, order: wxyz}]", "")
	xyzw := open(t, identity(t, 3), "observation: [{term: gravity, channel: q, order: xyzw}]", "")
	rapid.Check(t, func(r *rapid.T) {
		v := rapid.SliceOfN(rapid.Float64Range(-1, 1), 3, 3).Draw(r, "vector")
		q := quat.Number{Real: rapid.Float64Range(0.01, 1).Draw(r, "w"), Imag: v[0], Jmag: v[1], Kmag: v[2]}
		g := quat.Mul(quat.Mul(quat.Inv(q), quat.Number{Kmag: -1}), q)
		expect(t, wxyz, state{3: q.Real, v[0], v[1], v[2]}, float32(g.Imag), float32(g.Jmag), float32(g.Kmag))
		expect(t, xyzw, state{3: v[0], v[1], v[2], q.Real}, float32(g.Imag), float32(g.Jmag), float32(g.Kmag))
	})
}

func TestHistoryIsStackedInEveryLayout(t *testing.T) {
	for history, want := range map[string][2][]float32{ // after two ticks, and after four
		"frame, order: oldest_first, fill: zeros": {{0, 0, 1, 10, 2, 20}, {2, 20, 3, 30, 4, 40}},
		"frame, order: newest_first, fill: first": {{2, 20, 1, 10, 1, 10}, {4, 40, 3, 30, 2, 20}},
		"term, order: oldest_first, fill: first":  {{1, 1, 2, 10, 10, 20}, {2, 3, 4, 20, 30, 40}},
		"term, order: newest_first, fill: zeros":  {{2, 1, 0, 20, 10, 0}, {4, 3, 2, 40, 30, 20}},
	} {
		p := open(t, identity(t, 6), "observation: [{channel: a}, {channel: a, scale: 10}], history: {length: 3, layout: "+history+"}", "")
		for range 2 {
			for i, then := range want {
				_, err := p.Act(&state{float64(2*i + 1)})
				rig.Must(t, err)
				expect(t, p, state{float64(2*i + 2)}, then...)
			}
			p.Reset()
		}
	}
}

func TestLastActionIsRawAndLastCommandIsWhatWasSent(t *testing.T) {
	sum := rig.WriteLinear(t, t.TempDir(), [][]float32{{1}, {1}})
	p := open(t, sum, "observation: [{channel: a}, {term: last_action}]", "scale: 10")
	expect(t, p, state{1}, 10)
	expect(t, p, state{1}, 20)
	p.Reset()
	expect(t, p, state{1}, 10)

	p = open(t, sum, "observation: [{channel: a}, {term: last_command}]", "scale: 10")
	command, err := p.Act(&state{1})
	rig.Must(t, err)
	command[0] = 2
	expect(t, p, state{1}, 30)
}

// accumulator adds x × gain to its memory, and has an output that nothing can run.
func accumulator(t *testing.T, stateIn, stateOut string) string {
	b := onnx.NewBuilder("accumulator")
	b.Input("empty", 1, 0)
	sum := b.Node("Add", b.Node("Mul", b.Input("x", 1), b.Input("gain", 1)), b.Input(stateIn, 1))
	b.Output(stateOut, sum, 1)
	b.Output("negated", b.Node("Neg", sum), 1)
	b.Output("value", b.Node("NoSuchOp", sum), 1)
	return write(t, b.Model())
}

func TestRecurrentStateIsCarriedAndCleared(t *testing.T) {
	const wiring = "output: negated, inputs: [{name: gain, observation: [{term: constant, value: 2}]}], observation: [{channel: a}]"
	for _, p := range []*Policy{
		open(t, accumulator(t, "h_in", "h_out"), wiring, ""),
		open(t, accumulator(t, "buffer.1", "x.3"), wiring+", state: [{input: buffer.1, output: x.3}]", ""),
	} {
		expect(t, p, state{1}, -2)
		expect(t, p, state{3}, -8)
		p.Reset()
		expect(t, p, state{1}, -2)
	}
}

func TestAnEncodersOutputIsATermAndNothingAllocates(t *testing.T) {
	encoder := fmt.Sprintf("{name: speed, model: %q, observation: [{channel: a}], history: {length: 2, layout: frame, order: newest_first, fill: first}}",
		rig.WriteLinear(t, t.TempDir(), [][]float32{{1}, {-1}}))
	p := open(t, identity(t, 2), "encoders: ["+encoder+"], observation: [{encoder: speed, scale: 50}, {channel: a}]", "")
	expect(t, p, state{1}, 0, 1)
	expect(t, p, state{3}, 100, 3)
	if s := new(state); testing.AllocsPerRun(5, func() { _, _ = p.Act(s) }) != 0 {
		t.Error("Act allocates")
	}
}

func TestTheOutputIsShapedInTheDocumentedOrder(t *testing.T) {
	for action, want := range map[string][]float32{
		"scale: 0.5, offset: 1, max: [9, 9, 3]":                 {1.5, 1, 3},
		"clip: 2, scale: [1, 2, 3], index: [2, 0], min: [0, 4]": {6, 4},
		"names: [l, m, n], order: [n, l, m], offset: [0, 1, 2]": {7, 1, 1},
		"values: [-4, 0, 4]":                                    {4},
		"values: [[1, 1], [2, 2], [3, 9]], scale: 2":            {6, 18},
		"values: [10, 20, 30], branches: [2, 1]":                {10, 30},
		"values: [0, 10, 20, 30, 40, 50], branches: [2, 2, 6]":  {10, 0, 50},
	} {
		expect(t, open(t, identity(t, 3), "observation: [{channel: a}, {channel: b}]", action), state{1, 0, 5}, want...)
	}
}

func TestAnOutputThatIsNoActionIsAnError(t *testing.T) {
	p := open(t, identity(t, 1), "observation: [{channel: a, clip: 9}]", "values: [5, 6]")
	for x, want := range map[float64]error{math.NaN(): ErrNotFinite, 2: errNoSuchAction, 0.5: errNoSuchAction, -1: errNoSuchAction} {
		if _, err := p.Act(&state{x}); !errors.Is(err, want) {
			t.Errorf("%g gave %v", x, err)
		}
	}
}

// export writes a discrete policy that picks the larger of channel b's values.
func export(t *testing.T, period float64, selfTestOutput float32) string {
	file, err := onnx.Read(identity(t, 2))
	rig.Must(t, err)
	file.Metadata = map[string]string{}
	file.Metadata[policyfile.ManifestKey], err = policyfile.Manifest{
		Period: period, Channels: []policyfile.Channel{{Name: "b", Size: 2}}, ActionValues: [][]float32{{-5}, {5}},
		SelfTest: []policyfile.Case{{Inputs: map[string][]float32{"obs": {1, 2}}, Outputs: map[string][]float32{"out": {1, selfTestOutput}}}},
	}.Encode()
	rig.Must(t, err)
	return write(t, file)
}

func TestAnExportNamesItsOwnChannelsAndActions(t *testing.T) {
	p := open(t, export(t, 0.02, 2), "", "")
	expect(t, p, state{0, 3, 1}, -5)
	expect(t, p, state{9, 1, 3}, 5)
}

func TestAModelThatDoesNotFitIsRefusedWithTheKeyAndTheCause(t *testing.T) {
	two, memory := identity(t, 2), accumulator(t, "h_in", "h_out")
	whole, err := os.ReadFile(two)
	rig.Must(t, err)
	const b = "observation: [{channel: b}]"
	for _, c := range [][4]string{
		{two, "observation: [{channel: a}]", "", "policy.observation: gives 1 values, but policy.onnx takes 2"},
		{two, "observation: [{channel: c}]", "", "policy.observation[0].channel"},
		{two, "observation: [{channel: b, index: 2}]", "", "numbered 0 to 1"},
		{two, "observation: [{channel: b, period: 1s}]", "", "period: means nothing"},
		{two, "observation: [{term: gravity, channel: q}]", "", "order: must be wxyz or xyzw"},
		{two, "observation: [{channel: a}], history: {length: 2}", "", "policy.history.layout"},
		{two, "observation: [{encoder: e}]", "", "no earlier encoder"},
		{two, "", "", "policy.observation: is required"},
		{two, b + ", period: 10ms", "", "trained at 10ms"},
		{two, b, "scale: [1, 2, 3]", "action.scale: has 3 values, but 2"},
		{two, b, "min: 1, max: 0", "action.min"},
		{two, b, "values: [1, 2, 3]", "action.values: offers 3 choices"},
		{memory, "", "", "policy.output: is required"},
		{memory, "output: value", "", "NoSuchOp"},
		{memory, "output: negated", "", `also takes ["x" "gain"]`},
		{rig.Write(t, two+".cut", whole[:len(whole)/2]), b, "", "truncated"},
		{export(t, 0.02, 2.5), "", "", "self-test"},
		{export(t, 0.05, 2), "", "", "loop.period: is 20ms, but model.onnx was trained at 50ms"},
	} {
		_, err := try(c[0], c[1], c[2])
		rig.Refused(t, err, c[3])
	}
}
