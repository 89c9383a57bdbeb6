package draft

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"
)

// clip is an invented motion of twenty frames.
type clip struct{ q, dq, angles []vector }

func newClip() (c clip) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 20 {
		c.q = append(c.q, draw(rng, 29, 0.5))
		c.dq = append(c.dq, draw(rng, 29, 2))
		c.angles = append(c.angles, draw(rng, 3, 0.5))
	}
	return c
}

// tables picks each frame's orientation from w, x, y, z and a fifth value of 1.
func (c clip) tables(name string, layout ...int) map[string][]vector {
	tables := map[string][]vector{"joint_pos": c.q, "joint_vel": c.dq}
	for _, a := range c.angles {
		tables[name] = append(tables[name], gather(append(quaternion(a[0], a[1], a[2]), 1), layout))
	}
	return tables
}

// turns multiplies rotations about the named axes.
func turns(axes string, angles ...float64) *mat.Dense {
	product := mat.NewDense(3, 3, vector{1, 0, 0, 0, 1, 0, 0, 0, 1})
	for i, axis := range axes {
		s, c := math.Sincos(angles[i])
		product.Mul(product, mat.NewDense(3, 3, map[rune]vector{
			'x': {1, 0, 0, 0, c, -s, 0, s, c}, 'y': {c, 0, s, 0, 1, 0, -s, 0, c}, 'z': {c, -s, 0, s, c, 0, 0, 0, 1},
		}[axis]))
	}
	return product
}

// tracking returns what gives a frame's orientation in the frame of the G1's torso. With
// throughWaist, the motion's orientation is of the pelvis.
func (c clip) tracking(throughWaist bool) func(frame int, s state) vector {
	heading := math.NaN()
	return func(frame int, s state) vector {
		torso := turns("zyxzxy", s.yaw, s.pitch, s.roll, s.q[12], s.q[13], s.q[14])
		if math.IsNaN(heading) {
			heading = math.Atan2(torso.At(1, 0), torso.At(0, 0)) - c.angles[0][2]
		}
		a, waist := c.angles[frame], vector{0, 0, 0}
		if throughWaist {
			waist = c.q[frame][12:]
		}
		var r mat.Dense
		r.Mul(torso.T(), turns("zyxzxy", heading+a[2], a[1], a[0], waist[0], waist[1], waist[2]))
		return vector{r.At(0, 0), r.At(0, 1), r.At(1, 0), r.At(1, 1), r.At(2, 0), r.At(2, 1)}
	}
}

func holosomaTracker(c clip) probe {
	p := holosomaWalker()
	p.inputs = 154
	p.metadata["command_ranges"] = "null"
	p.tables = c.tables("ref_quat_xyzw", 1, 2, 3, 0)
	return p
}

func TestHolosomasTrackerSeesItsMotionATickLate(t *testing.T) {
	c := newClip()
	p, orientation, action := holosomaTracker(c), c.tracking(false), make(vector, 29)
	b := drafted(t, "unitree-g1", p.folder(t, "dance"))
	b.asks()
	b.follows(29, func(tick int, s state) vector {
		frame := max(0, tick-1)
		action = p.act(slices.Concat(action, s.gyro, minus(s.q, holosomaPose), s.dq, c.q[frame], c.dq[frame], orientation(frame, s)))
		return plus(holosomaPose, action)
	})
}

func TestUnitreesMimicTracksItsNPZThroughTheWaistAndKeepsAFrameTogether(t *testing.T) {
	c := newClip()
	p, orientation := probe{inputs: 2 * 64, actions: 29}, c.tracking(true)
	b := drafted(t, "unitree-g1", p.folder(t, "dance", "params/dance.npz", npzOf(t, c.tables("body_quat_w", 0, 1, 2, 3, 4, 4, 4, 4)),
		"params/deploy.yaml", deployYAML(span(0, 29), "", `
  motion_command: {params: {}, history_length: 2}
  motion_anchor_ori_b: {params: {}, history_length: 2}`)))
	b.asks()
	var frames past
	b.follows(29, func(tick int, s state) vector {
		frames = append(frames, []vector{slices.Concat(c.q[tick], c.dq[tick]), orientation(tick, s)})
		return deployTargets(p.act(frames.stack(2, false)), span(0, 29))
	})
}

func TestMjlabsTrackerFollowsTheBodyThatItsMetadataNames(t *testing.T) {
	c := newClip()
	orientation := c.tracking(false)
	p := probe{inputs: 64 + 29, actions: 29, tables: c.tables("body_quat_w", 4, 4, 4, 4, 0, 1, 2, 3), metadata: map[string]string{
		"joint_names": commas(g1Motors()), "default_joint_pos": commas(holosomaPose), "action_scale": "0.5",
		"joint_stiffness": commas(ramp(29, 1)), "joint_damping": commas(ramp(29, 0.5)),
		"observation_names": "command,motion_anchor_ori_b,joint_pos", "anchor_body_name": "torso_link", "body_names": "pelvis,torso_link",
	}}
	b := drafted(t, "unitree-g1", p.folder(t, "dance"))
	b.asks()
	b.follows(29, func(tick int, s state) vector {
		return plus(holosomaPose, times(0.5, p.act(slices.Concat(c.q[tick], c.dq[tick], orientation(tick, s), minus(s.q, holosomaPose)))))
	})
}

func TestButtonsSwitchBetweenPoliciesAndAMotionHandsBack(t *testing.T) {
	b := drafted(t, "unitree-g1", holosomaWalker().folder(t, "walk/v0"), holosomaTracker(newClip()).folder(t, "dance"),
		holosomaWalker().folder(t, "walk"))
	b.asks()
	if b.cfg.Action.Ramp != 200*time.Millisecond || b.cfg.Policies[1].Name != "walk_2" {
		t.Fatalf("got\n%s", b.text)
	}
	b.standUp(holosomaPose)
	for i, step := range []struct {
		buttons uint16
		ticks   int
		want    string
	}{{pressArm, 2, "walk"}, {pressR1A, 2, "dance"}, {pressArm, 2, "walk"}, {pressR1A, 19, "dance"}, {0, 3, "walk"}} {
		s := b.invent(0, 29)
		s.q, s.buttons = holosomaPose, step.buttons
		for range step.ticks {
			b.send(s.lowState())
		}
		if got := b.Driving(); got != step.want {
			t.Fatalf("after step %d %s drives, want %s", i, got, step.want)
		}
	}
}
