package draft

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

var holosomaPose = vector{
	-0.312, 0, 0, 0.669, -0.363, 0, -0.312, 0, 0, 0.669, -0.363, 0, 0, 0, 0,
	0.2, 0.2, 0, 0.6, 0, 0, 0, 0.2, -0.2, 0, 0.6, 0, 0, 0,
}

func holosomaWalker() probe {
	return probe{inputs: 100, actions: 29, metadata: map[string]string{
		"dof_names": asJSON(g1Motors()), "kp": asJSON(ramp(29, 3)), "kd": asJSON(ramp(29, 0.5)),
		"command_ranges": `{"lin_vel_x": [-0.4, 0.6], "lin_vel_y": [-0.3, 0.3], "ang_vel_yaw": [-1.0, 1.0]}`,
	}}
}

func TestHolosomasWalkerIsFollowedAtRestAndMoving(t *testing.T) {
	p := holosomaWalker()
	b := drafted(t, "unitree-g1", p.folder(t, "walk"))
	b.asks()
	action, phase, standing := make(vector, 29), vector{0, math.Pi}, false
	last := b.follows(29, func(_ int, s state) vector {
		phase = plus(phase, vector{2 * math.Pi / 50, 2 * math.Pi / 50})
		if s.command[0] == 0 {
			phase, standing = vector{math.Pi, math.Pi}, true
		} else if standing {
			phase, standing = vector{0, math.Pi}, false
		}
		c := withinRanges(s.command)
		action = p.act(slices.Concat(action, times(0.25, s.gyro), c[2:], c[:2], vector{math.Cos(phase[0]), math.Cos(phase[1])},
			minus(s.q, holosomaPose), times(0.05, s.dq), s.gravity(), vector{math.Sin(phase[0]), math.Sin(phase[1])}))
		return plus(holosomaPose, times(0.25, action))
	})
	b.near("kp", last.Kp, ramp(29, 3))
	if !strings.Contains(b.text, "deadband: 0.1 ") {
		t.Errorf("the sticks lack holosoma's dead band:\n%s", b.text)
	}
	if b.cfg.Action.Kp.Mode != "model" || b.cfg.Action.Kd.Mode != "model" {
		t.Errorf("the gains would not follow a promotion:\n%s", b.text)
	}
}

func TestAPolicyForAnotherRobotIsRefused(t *testing.T) {
	p := holosomaWalker()
	p.metadata["dof_names"] = strings.Replace(p.metadata["dof_names"], "waist_roll_joint", "Head_pitch", 1)
	_, err := Robot([]string{p.folder(t, "walk")}, "unitree-g1", filepath.Abs)
	rig.Refused(t, err, "another robot", "Head_pitch")
}
