package draft

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

const go2Env = `sim: {dt: 0.005}
decimation: 4
scene:
  robot:
    init_state:
      joint_pos: {.*L_hip_joint: 0.125, .*R_hip_joint: -0.125, "F[LR]_thigh_joint": 0.75, .*_calf_joint: -1.5}
    actuators:
      legs:
        joint_names_expr: [.*]
        stiffness: {F.*: 25.0, R.*: 30.0}
        damping: 0.5
observations:
  policy:
    concatenate_terms: true
    history_length: 2
    lin: null
    spin:
      func: isaaclab.envs.mdp.observations:base_ang_vel
      clip: !!python/tuple
      - -1.0
      - 1.0
      scale: 0.25
    wish: {func: "isaaclab.envs.mdp.observations:generated_commands", params: {command_name: base_velocity}}
    joint_pos: {func: "isaaclab.envs.mdp.observations:joint_pos_rel", params: {}}
    actions: {func: "isaaclab.envs.mdp.observations:last_action"}
actions:
  joint_pos:
    class_type: isaaclab.envs.mdp.actions.joint_actions:JointPositionAction
    joint_names: [.*]
    scale: 0.25
    offset: 0.0
    use_default_offset: true
commands:
  base_velocity:
    ranges: {lin_vel_x: [-0.4, 0.6], lin_vel_y: [-0.3, 0.3], ang_vel_z: [-1, 1]}
`

// Isaac Lab has the Go2's hips first, each in the order FL, FR, RL, RR. The motors go FR, FL, RR, RL.
var (
	go2MotorOf = []int{3, 0, 9, 6, 4, 1, 10, 7, 5, 2, 11, 8}
	go2Pose    = vector{0.125, -0.125, 0.125, -0.125, 0.75, 0.75, 0, 0, -1.5, -1.5, -1.5, -1.5}
)

func go2Descriptors() string {
	var joints []string
	for _, part := range []string{"hip", "thigh", "calf"} {
		for _, leg := range []string{"FL", "FR", "RL", "RR"} {
			joints = append(joints, leg+"_"+part+"_joint")
		}
	}
	return fmt.Sprintf(`actions:
- {full_path: isaaclab.envs.mdp.actions.joint_actions.JointPositionAction, joint_names: %s, offset: %s, scale: 0.25, clip: null}
articulations:
  robot: {joint_names: %[1]s, default_joint_pos: %[2]s, default_joint_stiffness: 0}
observations:
  policy:
  - {name: base_ang_vel, shape: [3], overloads: {clip: [-1, 1], scale: 0.25, history_length: 2}}
  - {name: generated_commands, shape: [3], overloads: {history_length: 2}}
  - {name: joint_pos_rel, shape: [12], joint_names: %[1]s, joint_pos_offsets: %[2]s, overloads: {history_length: 2}}
  - {name: last_action, shape: [12], overloads: {history_length: 2}}
scene: {decimation: 4, dt: 0.02}
`, asJSON(joints), asJSON(go2Pose))
}

func TestBothOfIsaacLabsDescriptionsDriveAGo2(t *testing.T) {
	p := probe{inputs: 60, actions: 12}
	for _, more := range [][]string{nil, {"io_descriptors/IO_descriptors.yaml", go2Descriptors()}} {
		b := drafted(t, "unitree-go2", p.folder(t, "run", append(more, "params/env.yaml", go2Env, "params/agent.yaml", "clip_actions: 0.125")...))
		b.asks()
		var frames past
		action := make(vector, 12)
		last := b.follows(12, func(_ int, s state) vector {
			frames = append(frames, []vector{
				times(0.25, clamp(s.gyro, -1, 1)), withinRanges(s.command), minus(gather(s.q, go2MotorOf), go2Pose), action,
			})
			action = clamp(p.act(frames.stack(2, false)), -0.125, 0.125)
			return scatter(plus(go2Pose, times(0.25, action)), go2MotorOf, 12)
		})
		b.near("kp", last.Kp, slices.Concat(slices.Repeat(vector{25}, 6), slices.Repeat(vector{30}, 6)))
	}
}

func TestWhatIsaacLabsFilesLeaveOutIsAskedFor(t *testing.T) {
	p := probe{inputs: 60, actions: 12}
	drafted(t, "unitree-go2", p.folder(t, "run", "IO_descriptors.yaml", go2Descriptors())).asks("the gains of training")
	dir := p.folder(t, "run", "params/env.yaml", go2Env)
	if b := drafted(t, "ros2", dir); !strings.Contains(b.text, "TODO: env.yaml does not list the joints") {
		t.Errorf("got\n%s", b.text)
	}
	_, err := Robot([]string{dir}, "unitree-g1", filepath.Abs)
	rig.Refused(t, err, "env.yaml:6", "another robot")
}
