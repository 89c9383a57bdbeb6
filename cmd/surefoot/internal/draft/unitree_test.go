package draft

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// deployYAML has a pose of ramp(0.002), scales of ramp(0.01), and gains of ramp(2) and ramp(0.25).
func deployYAML(ids []int, actionKeys, observations string) string {
	n := len(ids)
	return fmt.Sprintf(`joint_ids_map: %s
step_dt: 0.02
stiffness: %s
damping: %s
default_joint_pos: &pose %s
commands:
  base_velocity:
    ranges: {lin_vel_x: [-0.4, 0.6], lin_vel_y: [-0.3, 0.3], ang_vel_z: [-1, 1], heading: null}
actions:
  JointPositionAction:
    joint_names: [.*]
    scale: %s
    offset: *pose
    %s
observations:%s
`, asJSON(ids), asJSON(ramp(n, 2)), asJSON(ramp(n, 0.25)), asJSON(ramp(n, 0.002)), asJSON(ramp(n, 0.01)), actionKeys, observations)
}

func shuffled(n int) []int {
	ids := make([]int, n)
	for i := range ids {
		ids[i] = (7*i + 3) % n
	}
	return ids
}

func deployTargets(action vector, ids []int) vector {
	return scatter(each(action, func(i int, x float64) float64 { return float64(i+1) * (0.002 + 0.01*x) }), ids, 29)
}

func withinRanges(command vector) vector {
	return vector{min(command[0], 0.6), max(command[1], -0.3), command[2]}
}

const (
	everyJoint = "joint_ids: !!python/object/apply:builtins.slice [null, null, null]"
	gyroOnly   = "\n  base_ang_vel: {params: {}, scale: [1, 1, 1]}"
)

func TestADeployYAMLIsFollowedInBothOfItsLayoutsOfHistory(t *testing.T) {
	for _, gym := range []bool{false, true} {
		ids, p := shuffled(29), probe{inputs: 3 * (9 + 29 + 2 + 29), actions: 29}
		dir := p.folder(t, "walk", "params/deploy.yaml", deployYAML(ids, everyJoint, fmt.Sprintf(`
  use_gym_history: %v
  velocity_commands: {params: {}, clip: null, scale: [2, 2, 0.25], history_length: 3}
  base_ang_vel: {params: {}, clip: [-1, 0.5], scale: [0.2, 0.2, 0.2], history_length: 3}
  projected_gravity: {params: {}, scale: null, history_length: 3}
  scale_first: true
  joint_vel_rel: {params: {asset_cfg: {joint_ids: [4, 1]}}, clip: [-1, 1], scale: [0.5, 0.5], history_length: 3}
  joint_pos_rel: {params: {}, history_length: 3}
  last_action: {params: {}, history_length: 3}`, gym)))
		b := drafted(t, "unitree-g1", filepath.Join(dir, "exported", "policy.onnx"))
		b.asks()
		var frames past
		action := make(vector, 29)
		last := b.follows(29, func(_ int, s state) vector {
			c := withinRanges(s.command)
			frames = append(frames, []vector{
				{2 * c[0], 2 * c[1], c[2] / 4}, times(0.2, clamp(s.gyro, -1, 0.5)), s.gravity(),
				clamp(vector{s.dq[ids[4]] / 2, s.dq[ids[1]] / 2}, -1, 1), minus(gather(s.q, ids), ramp(29, 0.002)), action,
			})
			action = p.act(frames.stack(3, gym))
			return deployTargets(action, ids)
		})
		b.near("kp, which the file has in the motors' order", last.Kp, ramp(29, 2))
		b.near("kd", last.Kd, ramp(29, 0.25))
	}
}

func TestUnitreesClocksStartTwoTicksOnAndOneGivesZerosAtRest(t *testing.T) {
	for _, name := range []string{"gait_phase", "gait_phase_my"} {
		ids, p := shuffled(29), probe{inputs: 2, actions: 29}
		clip := "clip: " + asJSON(slices.Repeat([]vector{{-100, 100}}, 29))
		b := drafted(t, "unitree-g1", p.folder(t, "walk", "params/deploy.yaml", deployYAML(ids, clip,
			"\n  "+name+": {params: {period: 0.6}, scale: [1, 1], history_length: 1}")))
		b.asks()
		phase := 0.02 / 0.6 // their reset reads it once
		b.follows(29, func(_ int, s state) vector {
			phase += 0.02 / 0.6
			obs := vector{math.Sin(2 * math.Pi * phase), math.Cos(2 * math.Pi * phase)}
			if name == "gait_phase_my" && s.command[0] == 0 {
				obs = vector{0, 0}
			}
			return deployTargets(p.act(obs), ids)
		})
	}
}

func TestAnActionsClipBoundsEachMotorAndIsAskedAboutIfInsideTheStops(t *testing.T) {
	ids, p := shuffled(29), probe{inputs: 3, actions: 29}
	var clip []vector
	for _, x := range ramp(29, 0.002) {
		clip = append(clip, vector{-0.01, x + 0.001})
	}
	b := drafted(t, "unitree-g1", p.folder(t, "walk", "params/deploy.yaml", deployYAML(ids, "clip: "+asJSON(clip), gyroOnly)))
	b.asks("inside the stops")
	high := scatter(ramp(29, 0.002), ids, 29)
	b.follows(29, func(_ int, s state) vector {
		return each(deployTargets(p.act(s.gyro), ids), func(i int, x float64) float64 { return max(-0.01, min(high[i]+0.001, x)) })
	})
}

func TestMotorsThatAPolicySkipsAreHeldAndItsGainsSkipThemToo(t *testing.T) {
	ids, p := slices.Concat(span(0, 13), span(15, 20), span(22, 27)), probe{inputs: 3, actions: 23}
	b := drafted(t, "unitree-g1", p.folder(t, "walk", "params/deploy.yaml", deployYAML(ids, "joint_ids: null", gyroOnly)))
	b.asks("does not drive")
	last := b.follows(29, func(_ int, s state) vector { return deployTargets(p.act(s.gyro), ids) })
	b.near("the waist's and the next motor's kp", last.Kp[12:16], vector{26, 200, 200, 28})
}

func TestGroupsOfTermsFeedTheInputsOfTheirNames(t *testing.T) {
	p := probe{inputs: 3, actions: 29}
	group := func(name string) string { return "\n  " + name + ":" + strings.ReplaceAll(gyroOnly, "\n", "\n  ") }
	drafted(t, "unitree-g1", p.folder(t, "walk", "params/deploy.yaml", deployYAML(shuffled(29), "", group("obs")))).asks()
	dir := p.folder(t, "walk", "params/deploy.yaml", deployYAML(shuffled(29), "", group("obs")+group("more")))
	_, err := Robot([]string{dir}, "unitree-g1", filepath.Abs)
	rig.Refused(t, err, "none of the model's inputs")
}

func TestAnUnknownTermIsNamedAndKeepsItsPlace(t *testing.T) {
	terms := "\n  foot_force: {params: {}, scale: [2, 2], history_length: 2}\n  scan: {params: {}}" + gyroOnly
	b := drafted(t, "unitree-g1", probe{inputs: 12, actions: 29}.folder(t, "walk", "params/deploy.yaml", deployYAML(shuffled(29), "", terms)))
	b.asks(`"foot_force"`, `"scan"`, "name: foot_force, size: 2", "name: scan, size: 5")
}

func TestAG1AtItsStopsStandsWithoutAJumpAndDampsByItsRemote(t *testing.T) {
	ids := shuffled(29)
	b := drafted(t, "unitree-g1", probe{inputs: 3, actions: 29}.folder(t, "walk", "params/deploy.yaml", deployYAML(ids, "", gyroOnly)))
	limp := scatter(vector{-2.54, 2.9, -0.88, 0.53}, []int{0, 3, 4, 14}, 29)
	b.near("the standing pose", b.standUp(limp).Action, scatter(ramp(29, 0.002), ids, 29))
	s := b.invent(0, 29)
	s.buttons = pressDamp
	command := b.send(s.lowState())
	b.near("kp", command.Kp, make(vector, 29))
	b.near("kd", command.Kd, slices.Repeat(vector{3}, 29))
	if command.State != control.Standby || b.cfg.Action.Ramp != 0 {
		t.Errorf("got %+v, with a ramp of %v", command, b.cfg.Action.Ramp)
	}
}

func TestADeployYAMLThatIsDamagedOrForAnotherRobotIsRefused(t *testing.T) {
	good := deployYAML(shuffled(29), everyJoint, gyroOnly)
	edit := func(old, replacement string) string { return strings.Replace(good, old, replacement, 1) }
	bomb := "a0: &a0 [1, 1]\n"
	for i := 1; i < 40; i++ {
		bomb += fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d]\n", i, i-1)
	}
	for want, text := range map[string]string{
		"has no keys":                  "",
		"limit of 1024 KiB":            good + strings.Repeat("#", 1<<20),
		"limit of 200000 values":       bomb,
		"line 2 is not UTF-8":          "\n# \xe9\n" + good,
		"64 levels":                    "a: &a [*a]",
		"step_dt is missing":           edit("step_dt", "dt"),
		"deploy.yaml:2: step_dt":       edit("0.02\n", "fast\n"),
		"is given twice":               good + "step_dt: 1",
		"has the number 30":            edit("[3,", "[30,"),
		"lists a joint twice":          edit("[3,", "[10,"),
		"has 28 values, but 29":        edit("[2,", "["),
		"never evaluated":              edit("[null, null, null]", "[1, 2, null]"),
		"they give 6 values":           edit("params: {}", "history_length: 2"),
		"has 3 values, but 2 scales":   edit("[1, 1, 1]", "[1, 1]"),
		"must be [least, greatest]":    edit("params: {}", "clip: [1]"),
		"put its .npz file":            edit("base_ang_vel", "motion_command"),
		"cannot be negative":           edit("[2,", "[-2,"),
		"its pose has left_knee_joint": edit("[0.002,", "[-1.8,"),
		"has actions for 12 joints":    deployYAML(shuffled(12), "", gyroOnly),
	} {
		dir := probe{inputs: 3, actions: 29}.folder(t, "walk", "params/deploy.yaml", text)
		_, err := Robot([]string{dir}, "unitree-g1", filepath.Abs)
		rig.Refused(t, err, want)
	}
}

func TestAFileSavedOnWindowsGivesTheSameDraft(t *testing.T) {
	text := deployYAML(shuffled(29), everyJoint, gyroOnly)
	dir := probe{inputs: 3, actions: 29}.folder(t, "walk", "params/deploy.yaml", text)
	want := drafted(t, "unitree-g1", dir).text
	rig.Write(t, filepath.Join(dir, "params", "deploy.yaml"), "\ufeff"+strings.ReplaceAll(text, "\n", "\r\n"))
	if got := drafted(t, "unitree-g1", dir).text; got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}
