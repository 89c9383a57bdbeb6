package draft

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestJointsPoseScaleAndHistoryComeFromTheMetadata(t *testing.T) {
	joints := []string{"hip: {x}", "knee\nsafe: 9 #"}
	cfg := drafted(t, "", probe{inputs: 3 * 12, actions: 2, metadata: map[string]string{
		"joint_names": joints[0] + "," + joints[1], "default_joint_pos": "0.100,-0.700", "action_scale": "0.25", "step_dt": "0.01",
		"observation_names": "base_ang_vel,command,joint_pos,joint_vel,actions",
	}}.folder(t, "run")).cfg
	in, pose := cfg.Policy.Inputs[0], []float64{0.1, -0.7}
	velocity := cfg.Sensors[2].Channels[1]
	if !slices.Equal(cfg.Action.Offset, pose) || !slices.Equal(in.Observation[2].Offset, pose) || cfg.Action.Scale[0] != 0.25 ||
		!slices.Equal(velocity.Names, joints) || velocity.RateOf != "joint_pos" || !cfg.Sensors[1].Channels[0].Setpoint ||
		in.History.Length != 3 || in.Observation[4].Term != "last_action" || cfg.Loop.Period != 10*time.Millisecond {
		t.Errorf("got %+v", cfg)
	}
}

func TestMetadataThatDoesNotFitStillGivesAFileThatChecks(t *testing.T) {
	for _, metadata := range []map[string]string{
		nil,
		{"observation_names": "scan,joint_pos,joint_pos"},
		{"observation_names": "a,b", "joint_names": "only", "action_scale": "nan", "default_joint_pos": "[1, 2, 3]"},
		{"observation_names": "joint_pos", "joint_names": "null,010", "observation_terms_scale": "1,2"},
		{"kinfer_metadata": `{"action_scale": 0.5, "sim_dt": 0.001, "sim_decimation": 5}`},
	} {
		dir := probe{inputs: 7, actions: 2, metadata: metadata}.folder(t, "run")
		if b := drafted(t, "", dir); b.cfg.Action.Safe.Mode != "release" {
			t.Errorf("%v gave\n%s", metadata, b.text)
		}
		drafted(t, "ros2", dir)
		drafted(t, "ros2-joy", dir)
	}
}

var mjlabMetadata = map[string]string{
	"joint_names": "head,hip,knee", "default_joint_pos": "0.300,0.100,0.600", "action_scale": "0.500,0.250", "step_dt": "0.02",
	"joint_stiffness": "40.000,50.000", "joint_damping": "1.000,2.000",
	"observation_names":                "base_lin_vel,projected_gravity,joint_pos,joint_vel,command",
	"observation_terms_scale":          "2.000,1.000,1.000,0.050,1.000;2.000;3.000",
	"observation_terms_clip":           "-inf;inf,-inf;inf,-inf;inf,-2.000;2.000,-inf;inf",
	"observation_terms_history_length": "0.000,0.000,2.000,2.000,0.000",
}

func TestMjlabsScalesClipsHistoryAndUndrivenJointReachAROSRobot(t *testing.T) {
	p := probe{inputs: 21, actions: 2, metadata: mjlabMetadata}
	b := drafted(t, "ros2", p.folder(t, "run"))
	b.asks(`undriven ones ["head"]`, "add `order`", "your controller's topic")
	xyz := func(v vector) object { return object{"x": v[0], "y": v[1], "z": v[2]} }
	send := func(s state) control.Command {
		a := quaternion(s.roll, s.pitch, s.yaw)
		return b.send(
			object{"name": []string{"knee", "hip", "head"}, "position": s.q, "velocity": s.dq},
			object{"angular_velocity": xyz(s.gyro), "orientation": object{"w": a[0], "x": a[1], "y": a[2], "z": a[3]}},
			object{"linear": xyz(vector{s.command[0], s.command[1], 9}), "angular": xyz(vector{9, 9, s.command[2]})},
			object{"twist": object{"twist": object{"linear": xyz(times(-1, s.gyro))}}})
	}
	still := b.invent(0, 3)
	still.q = vector{0.6, 0.1, 0}
	send(still)
	rig.Must(t, b.Order(b.now, control.Stand))
	for range 160 {
		send(still)
	}
	rig.Must(t, b.Order(b.now, control.Arm))
	var frames past
	for tick := range 5 {
		s := b.invent(tick, 3)
		order := []int{2, 1, 0}
		frames = append(frames, []vector{minus(gather(s.q, order), vector{0.3, 0.1, 0.6}), times(0.05, clamp(gather(s.dq, order), -2, 2))})
		a := p.act(slices.Concat(times(-2, s.gyro), s.gravity(), frames.stack(2, false), vector{s.command[0], 2 * s.command[1], 3 * s.command[2]}))
		command := send(s)
		b.near(fmt.Sprint("tick ", tick), command.Action, vector{0.1 + a[0]/2, 0.6 + a[1]/4})
		b.near("kp", command.Kp, vector{40, 50})
	}
}

func TestMjlabsPeriodComesFromItsRunsFolder(t *testing.T) {
	p := probe{inputs: 3, actions: 2, metadata: map[string]string{"observation_names": "base_ang_vel"}}
	b := drafted(t, "", p.folder(t, "run", "params/env.yaml", "decimation: 5\nsim: {mujoco: {timestep: 0.002}}"))
	if b.cfg.Loop.Period != 10*time.Millisecond {
		t.Errorf("got\n%s", b.text)
	}
}

func TestPoliciesOfDifferentPeriodsAreRefused(t *testing.T) {
	slow := holosomaWalker()
	slow.metadata["step_dt"] = "0.04"
	_, err := Robot([]string{holosomaWalker().folder(t, "a"), slow.folder(t, "b")}, "unitree-g1", filepath.Abs)
	rig.Refused(t, err, "40ms", "one period")
}

func TestACopiedPresetKeepsItsChangesAndItsMistakesAreNamed(t *testing.T) {
	original, err := PresetText("unitree-g1")
	rig.Must(t, err)
	dir, path := holosomaWalker().folder(t, "walk"), filepath.Join(t.TempDir(), "mine.yaml")
	rig.Write(t, path, string(original)+"http: {listen: '127.0.0.1:9750'} # for the dashboard\n")
	if b := drafted(t, path, dir); b.cfg.HTTP.Listen != "127.0.0.1:9750" || !strings.Contains(b.text, "# for the dashboard") {
		t.Errorf("got\n%s", b.text)
	}
	for old, want := range map[string]string{"imu_body": "mine.yaml:", "tolerance": "standing."} {
		rig.Write(t, path, strings.Replace(string(original), old+":", old+"x:", 1))
		_, err = Robot([]string{dir}, path, filepath.Abs)
		rig.Refused(t, err, want, old+"x")
	}
}

// The text is each of the things that init reads in turn.
func FuzzAnyFileGivesADraftOrAnError(f *testing.F) {
	places := slices.Concat([]string{"params/deploy.yaml", "params/env.yaml", "IO_descriptors.yaml", "preset.yaml"},
		slices.Sorted(maps.Keys(mjlabMetadata)))
	preset, err := PresetText("unitree-go2")
	rig.Must(f, err)
	deploy := strings.Replace(deployYAML(shuffled(12), everyJoint, gyroOnly+"\n  scan: {params: {}}"), asJSON(ramp(12, 0.002)), "-0.0", 1)
	for i, text := range []string{deploy, go2Env, go2Descriptors(), string(preset), "1;2,inf"} {
		f.Add(uint8(i), text)
	}
	f.Fuzz(func(t *testing.T, which uint8, text string) {
		place := places[int(which)%len(places)]
		p := probe{inputs: 60, actions: 12}
		if mjlabMetadata[place] != "" {
			p = probe{inputs: 21, actions: 2, metadata: maps.Clone(mjlabMetadata)}
			p.metadata[place] = text
		}
		dir := p.folder(t, "run", place, text)
		for _, preset := range []string{"", "ros2", "unitree-go2", filepath.Join(dir, "preset.yaml")} {
			_, _ = Robot([]string{dir}, preset, filepath.Abs) // a draft has been checked, and a panic fails
		}
	})
}
