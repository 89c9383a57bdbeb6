package policy

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestAParkedClockGivesWhatItsToolchainDoes(t *testing.T) {
	commands := []float64{1, 1, 0.05, 0, -1, 1} // a quarter of a cycle passes in each tick
	for park, want := range map[string][][]float32{
		"":                             {{0, 1}, {1, 0}, {0, 0}, {0, 0}, {0, 1}, {1, 0}},
		", phase: 0.5":                 {{0, 1}, {1, 0}, {0, -1}, {0, -1}, {0, 1}, {1, 0}},
		", phase: 0.25, restart: true": {{0, 1}, {1, 0}, {1, 0}, {1, 0}, {0, 1}, {1, 0}},
	} {
		p := open(t, identity(t, 2), "observation: [{term: clock, period: 80ms, park: {channel: a, below: 0.1"+park+"}}]", "")
		for range 2 {
			for tick, command := range commands {
				expect(t, p, state{command}, want[tick]...)
			}
			p.Reset()
		}
	}
	for restart, want := range map[bool][]float32{false: {1, 0}, true: {0, 1}} {
		p := open(t, identity(t, 2), fmt.Sprintf("observation: [{term: clock, period: 80ms, park: {channel: a, below: 1, restart: %t}}]", restart), "")
		expect(t, p, state{}, 0, 0)
		expect(t, p, state{2}, want...)
	}
}

// matrix multiplies turns about "x", "y" and "z", with no quaternion involved.
func matrix(axes string, angles ...float64) *mat.Dense {
	all := mat.NewDense(3, 3, []float64{1, 0, 0, 0, 1, 0, 0, 0, 1})
	for k, angle := range angles {
		s, c := math.Sincos(angle)
		all.Mul(mat.DenseCopyOf(all), mat.NewDense(3, 3, map[byte][]float64{
			'x': {1, 0, 0, 0, c, -s, 0, s, c}, 'y': {c, 0, s, 0, 1, 0, -s, 0, c}, 'z': {c, -s, 0, s, c, 0, 0, 0, 1},
		}[axes[k]]))
	}
	return all
}

// wxyz is the textbook's quaternion for a yaw, pitch and roll.
func wxyz(yaw, pitch, roll float64) [4]float64 {
	sy, cy := math.Sincos(yaw / 2)
	sp, cp := math.Sincos(pitch / 2)
	sr, cr := math.Sincos(roll / 2)
	return [4]float64{cr*cp*cy + sr*sp*sy, sr*cp*cy - cr*sp*sy, cr*sp*cy + sr*cp*sy, cr*cp*sy - sr*sp*cy}
}

func TestEulerAnglesAndGravityFollowTheBodyThroughItsJoints(t *testing.T) {
	euler := open(t, identity(t, 3), "observation: [{term: euler, channel: q, order: wxyz}]", "")
	torso := open(t, identity(t, 3), "observation: [{term: gravity, channel: q, order: wxyz, through: {channel: b, names: [knee, hip], axes: zx}}]", "")
	rapid.Check(t, func(r *rapid.T) {
		a := rapid.SliceOfN(rapid.Float64Range(-3, 3), 5, 5).Draw(r, "angles")
		yaw, pitch, roll, hip, knee := a[0], a[1]/2, a[2], a[3], a[4]
		q := wxyz(yaw, pitch, roll)
		s := state{0, hip, knee, 2 * q[0], 2 * q[1], 2 * q[2], 2 * q[3]}
		expect(t, euler, s, float32(roll), float32(pitch), float32(yaw))
		up := matrix("zyxzx", yaw, pitch, roll, knee, hip).RawRowView(2)
		expect(t, torso, s, float32(-up[0]), float32(-up[1]), float32(-up[2]))
	})
}

func TestATermIsClampedValueByValueBeforeItIsScaled(t *testing.T) {
	p := open(t, identity(t, 2), "observation: [{channel: b, min: [-0.5, -0.3], max: [1, 0.3], scale: 2}]", "")
	expect(t, p, state{0, 2, -2}, 2, -0.6)
	expect(t, p, state{0, -2, 0.1}, -1, 0.2)
}

func TestADelayedHistoryLeavesOutTheCurrentFrame(t *testing.T) {
	const terms = "observation: [{channel: a}, {channel: a, delay: 1, history: 2}, {channel: a, scale: 10, delay: 1, history: 2}, {channel: a, scale: -1}]"
	for layout, want := range map[string][]float32{"frame": {4, 2, 20, 3, 30, -4}, "term": {4, 2, 3, 20, 30, -4}} {
		p := open(t, identity(t, 6), terms+", history: {order: oldest_first, fill: zeros, layout: "+layout+"}", "")
		expect(t, p, state{1}, 1, 0, 0, 0, 0, -1)
		for _, x := range []float64{2, 3} {
			_, err := p.Act(&state{x})
			rig.Must(t, err)
		}
		expect(t, p, state{4}, want...)
	}
}

const both = "observation: [{term: constant, value: [1, 2]}]"

func TestUndrivenMotorsKeepTheirPlaceInTheCommand(t *testing.T) {
	for _, action := range []string{"names: [hip, knee], order: [knee, head, hip]", "index: [1, -1, 0]"} {
		expect(t, open(t, identity(t, 2), both, action+", scale: 10, undriven: [0, 0.5, 0]"), state{}, 20, 0.5, 10)
	}
}

func TestARelativeActionAddsTheJointOfItsName(t *testing.T) {
	p := open(t, identity(t, 2), both, "names: [knee, hip], scale: 0.1, relative_to: b, max: 30.1")
	expect(t, p, state{0, 30, 40}, 30.1, 30.1)
	expect(t, p, state{0, 3, 4}, 4.1, 3.2)
}

func TestTheLowPassCoversOneTimeConstantsShareOfAStep(t *testing.T) {
	p := open(t, identity(t, 2), both, "smooth: 100ms")
	expect(t, p, state{}, 1, 2)
	p.Reset()
	p.StartFrom([]float32{0, 0})
	for tick := 1; tick <= 10; tick++ {
		share := float32(1 - math.Exp(-float64(tick)/5))
		expect(t, p, state{}, share, 2*share)
	}
}

func withMetadata(t *testing.T, metadata map[string]string) string {
	m, err := onnx.Read(identity(t, 2))
	rig.Must(t, err)
	m.Metadata = metadata
	return write(t, m)
}

func TestAModelsOwnGainsComeOutInTheRobotsOrder(t *testing.T) {
	const action = "names: [hip, knee], order: [knee, hip], kp: model, kd: model"
	for _, metadata := range []map[string]string{
		{"dof_names": `["hip", "knee"]`, "kp": "[10, 20]", "kd": "[1, 2]"},
		{"joint_names": "head,hip,knee", "joint_stiffness": "10.000,20.000", "joint_damping": "1.000,2.000"},
	} {
		if kp, kd := open(t, withMetadata(t, metadata), both, action).Gains(); fmt.Sprint(kp, kd) != "[20 10] [2 1]" {
			t.Errorf("%v gave %v %v", metadata, kp, kd)
		}
	}
	_, err := try(withMetadata(t, map[string]string{"dof_names": "knee,hip", "kp": "1,2", "kd": "1,2"}), both, action)
	rig.Refused(t, err, "action.kp", "another order")
}

func TestWhatAModelOrTheRobotContradictsIsAWarning(t *testing.T) {
	named := Robot{Period: 10 * time.Millisecond, Channels: []Channel{{Name: "q", Size: 4, Names: []string{"x", "y", "z", "w"}}}}
	for order, warnings := range map[string]int{"": 1, "xyzw": 1, "wxyz": 2} {
		cfg := Config{}
		cfg.Model = withMetadata(t, map[string]string{"step_dt": "0.02"})
		cfg.Observation = []Term{{Term: "gravity", Channel: "q", Order: order, Index: []int{0, 2}}}
		p, err := Open(cfg, Shaping{}, named)
		rig.Must(t, err)
		if got := p.Warnings(); len(got) != warnings {
			t.Errorf("order %q gave %q", order, got)
		}
		if order != "wxyz" {
			expect(t, p, state{0, 0, 0, 1}, 0, -1)
		}
	}
}

func writeMotion(t *testing.T, arrays map[string][][]float32) string {
	return rig.WriteNPZ(t, filepath.Join(t.TempDir(), "motion.npz"), arrays)
}

func TestAMotionPlaysItsFramesAndThenStaysOnTheLast(t *testing.T) {
	for _, c := range []struct {
		fps    float32
		keys   string
		frames []float32 // until it has ended
	}{
		{50, "", []float32{0, 1, 2, 3, 4, 5}},
		{25, "start: 40ms, end: 120ms", []float32{1, 1, 2, 2}},
		{100, "end: 1h", []float32{0, 2, 4}},
		{50, "delay: 1", []float32{0, 0, 1, 2, 3, 4, 5}},
	} {
		file := writeMotion(t, map[string][][]float32{"fps": {{c.fps}}, "n": {{0}, {1}, {2}, {3}, {4}, {5}}})
		p := open(t, identity(t, 1), fmt.Sprintf("observation: [{term: motion, array: n}], motion: {file: %q, %s}", file, c.keys), "")
		for _, frame := range c.frames {
			if p.MotionEnded() {
				t.Errorf("%s: it ended before frame %v", c.keys, frame)
			}
			expect(t, p, state{}, frame)
		}
		if !p.MotionEnded() {
			t.Errorf("%s: it has not ended", c.keys)
		}
		if c.keys == "" {
			expect(t, p, state{}, 5)
		}
	}
}

func TestAMotionWithinTheModelIsReadBeforeTheModelRuns(t *testing.T) {
	b := onnx.NewBuilder("tracker")
	obs, step := b.Input("obs", 1, 2), b.Input("time_step", 1)
	frame := b.NodeWith("Cast", []string{step}, onnx.IntAttr("to", int64(onnx.Int64)))
	b.Output("actions", b.Node("Add", obs, step), 1, 2)
	b.Output("joint_pos", b.Node("Gather", b.Constant([]float32{10, 20, 30, 40}, 2, 2), frame), 1, 2)
	model := write(t, b.Model())
	p := open(t, model, "observation: [{term: motion, array: joint_pos}], motion: {input: time_step}", "")
	for _, want := range [][]float32{{10, 20}, {31, 41}, {31, 41}} {
		expect(t, p, state{}, want...)
	}
	_, err := try(model, "observation: [{term: motion, array: actions}], motion: {input: time_step}", "")
	rig.Refused(t, err, "not looked up in a table")
}

func TestAMotionsOrientationIsRelativeToTheTorsoAndStartsAtTheRobotsHeading(t *testing.T) {
	var bodies, joints [][]float32
	reference := [][4]float64{{2, 0.1, -0.2, 0.3}, {2.5, -0.3, 0.4, -0.5}} // yaw, pitch, roll and the waist
	for _, r := range reference {
		q := wxyz(r[0], r[1], r[2])
		bodies = append(bodies, []float32{0, 0, 0, 1, float32(q[1]), float32(q[2]), float32(q[3]), float32(q[0])})
		joints = append(joints, []float32{9, float32(r[3])})
	}
	p := open(t, identity(t, 6), fmt.Sprintf(
		"observation: [{term: motion_orientation, channel: q, order: wxyz, through: {channel: a, axes: y}}], "+
			"motion: {file: %q, orientation: {array: bodies, order: xyzw, body: 1, joints: joints, index: 1}}",
		writeMotion(t, map[string][][]float32{"bodies": bodies, "joints": joints})), "")
	for _, heading := range []float64{-1, 3} {
		for tick, r := range reference {
			yaw, pitch, roll, waist := heading+0.2*float64(tick), 0.1, 0.3*float64(tick), 0.2
			var relative mat.Dense
			relative.Mul(matrix("zyxy", yaw, pitch, roll, waist).T(), matrix("zzyxy", heading-reference[0][0], r[0], r[1], r[2], r[3]))
			var want []float32
			for row := range 3 {
				want = append(want, float32(relative.At(row, 0)), float32(relative.At(row, 1)))
			}
			q := wxyz(yaw, pitch, roll)
			expect(t, p, state{waist, 0, 0, q[0], q[1], q[2], q[3]}, want...)
		}
		p.Reset()
	}
}

func TestAMistakeInALeggedPolicyIsRefusedWithItsKey(t *testing.T) {
	nan := float32(math.NaN())
	file := writeMotion(t, map[string][][]float32{"two": {{1, 2}, {3, 4}}, "short": {{1}}, "bad": {{1, 2}, {nan, 4}}})
	motion := func(terms, keys string) string {
		return fmt.Sprintf("observation: [%s], motion: {file: %q, %s}", terms, file, keys)
	}
	for _, c := range [][3]string{
		{"observation: [{term: clock, period: 1s, park: {channel: a}}]", "", "observation[0].park.below: is required"},
		{"observation: [{channel: b, park: {channel: a}}]", "", "park: means nothing"},
		{"observation: [{channel: b, delay: 1}]", "", "history.fill: must be"},
		{"observation: [{channel: b, min: 2, max: 1}]", "", "2 is above max"},
		{"observation: [{term: euler, channel: q, order: wxyz, through: {channel: b, axes: z}}]", "", "through.axes"},
		{"observation: [{term: motion, array: two}]", "", "needs a reference motion"},
		{both + ", motion: {then: walk}", "", "policy.motion: needs a file"},
		{motion("{term: motion, array: tow}", ""), "", `"two"`},
		{motion("{term: motion, array: bad}", ""), "", "not finite in frame 1"},
		{motion("{term: motion, array: two}, {term: motion, array: short}", ""), "", "has 1 frames, but another array has 2"},
		{motion("{term: motion, array: two}", "start: 1s"), "", "motion.start: is past"},
		{motion("{channel: b}", ""), "", "no term reads it"},
		{motion("{term: motion_orientation, channel: q, order: wxyz}", "orientation: {array: two, order: wxyz}"), "", "no quaternion number 0"},
		{both, "kp: 1", "action.kd: is required"},
		{both, "kp: -1, kd: 1", "action.kp: cannot be negative"},
		{both, "kp: model, kd: model", "has no gains"},
		{both, "names: [hip, nee], order: [hip, knee], undriven: 0", `"nee" is not among`},
		{both, "relative_to: a", "action.relative_to"},
	} {
		_, err := try(identity(t, 2), c[0], c[1])
		rig.Refused(t, err, c[2])
	}
}

func TestTermsThatDifferInAnyKeyAreSeparateSignals(t *testing.T) {
	cfg := Config{}
	cfg.Model = identity(t, 3)
	for _, order := range []string{"wxyz", "xyzw", "wxyz"} {
		cfg.Observation = append(cfg.Observation, Term{Term: "gravity", Channel: "q", Order: order, Index: []int{0}})
	}
	p, err := Open(cfg, Shaping{}, robot)
	rig.Must(t, err)
	w, err := p.Wiring(cfg)
	rig.Must(t, err)
	if reads := w.Networks[0].Reads; slices.Index(reads, reads[2]) != 0 || reads[0] == reads[1] {
		t.Errorf("got %v", reads)
	}
}
