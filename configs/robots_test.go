package configs

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// All three policies were trained at 50 Hz.
const period = 20 * time.Millisecond

// lstmSize is the number of values in each recurrent port of the B2W's policy.
const lstmSize = 256

// published is what a policy's authors say of it. Nothing in it comes from our robot files.
type published struct {
	file            string // the robot file that claims to fit the policy
	output          string // the port of the actions; each policy's input is named obs
	inputs, actions int
	lstm            bool // whether it has the ports h_in, c_in, h_out and c_out
	// history is how many ticks of each term the input holds, oldest first.
	history int
	// sense invents one tick of the robot. It returns the messages by topic, and the
	// terms that the authors' own code would make of them.
	sense func(rng *rand.Rand, lastAction []float64) (messages map[string]any, terms [][]float64)
	// command is what the authors' own code sends to the motors for an action.
	command func(action []float64) []float64
}

type object = map[string]any

// The source is mujoco_playground: sim2sim/play_go1_joystick.py, and the Go1's MJCF
// for the keyframe "home" and each motor's ctrlrange.
func go1() published {
	pose := []float64{0.1, 0.9, -1.8, -0.1, 0.9, -1.8, 0.1, 0.9, -1.8, -0.1, 0.9, -1.8}
	hipThighCalf := [3][2]float64{{-0.863, 0.863}, {-0.686, 4.501}, {-2.818, -0.888}}
	return published{
		file: "go1-playground", output: "continuous_actions", inputs: 48, actions: 12, history: 1,
		sense: func(rng *rand.Rand, lastAction []float64) (map[string]any, [][]float64) {
			linvel, gyro, gravity, target := draw(rng, 3), draw(rng, 3), draw(rng, 3), draw(rng, 3)
			fromPose, dq := draw(rng, 12), draw(rng, 12)
			messages := object{
				"go1/base":     object{"velocity": linvel, "imu": object{"gyro": gyro, "gravity": gravity}},
				"go1/joints":   object{"position": plus(pose, fromPose), "velocity": dq},
				"go1/joystick": object{"twist": target},
			}
			return messages, [][]float64{linvel, gyro, gravity, fromPose, dq, lastAction, target}
		},
		command: func(action []float64) []float64 {
			targets := plus(pose, times(0.5, action))
			for i := range targets {
				limits := hipThighCalf[i%3]
				targets[i] = min(max(targets[i], limits[0]), limits[1])
			}
			return targets
		},
	}
}

// The source is unitree_rl_lab: velocity/v0/params/deploy.yaml. The motors are in
// the order of unitree_mujoco's g1_29dof.xml.
func g1() published {
	var motors []string
	limb := func(prefix string, joints ...string) {
		for _, joint := range joints {
			motors = append(motors, prefix+joint+"_joint")
		}
	}
	leg := []string{"hip_pitch", "hip_roll", "hip_yaw", "knee", "ankle_pitch", "ankle_roll"}
	arm := []string{"shoulder_pitch", "shoulder_roll", "shoulder_yaw", "elbow", "wrist_roll", "wrist_pitch", "wrist_yaw"}
	limb("left_", leg...)
	limb("right_", leg...)
	limb("waist_", "yaw", "roll", "pitch")
	limb("left_", arm...)
	limb("right_", arm...)
	motorOf := []int{0, 6, 12, 1, 7, 13, 2, 8, 14, 3, 9, 15, 22, 4, 10, 16, 23, 5, 11, 17, 24, 18, 25, 19, 26, 20, 27, 21, 28}
	pose := []float64{
		-0.1, -0.1, 0, 0, 0, 0, 0, 0, 0, 0.3, 0.3, 0.3, 0.3, -0.2, -0.2,
		0.25, -0.25, 0, 0, 0, 0, 0.97, 0.97, 0.15, -0.15, 0, 0, 0, 0,
	}
	return published{
		file: "g1-isaac-lab", output: "actions", inputs: 480, actions: 29, history: 5,
		sense: func(rng *rand.Rand, lastAction []float64) (map[string]any, [][]float64) {
			gyro, target, fromPose, dq := draw(rng, 3), draw(rng, 3), draw(rng, 29), draw(rng, 29)
			orientation, gravity := tilt(rng)
			messages := object{
				"g1/imu": object{"angular_velocity": xyz(gyro), "orientation": orientation},
				"g1/joint_states": object{
					"name": motors, "position": scatter(plus(pose, fromPose), motorOf), "velocity": scatter(dq, motorOf),
				},
				"g1/target": target,
			}
			return messages, [][]float64{times(0.2, gyro), gravity, target, fromPose, times(0.05, dq), lastAction}
		},
		command: func(action []float64) []float64 { return scatter(plus(pose, times(0.25, action)), motorOf) },
	}
}

// The source is sru-robot-deployment: b2w_controllers.cpp and b2w_controllers.yaml.
func b2w() published {
	// Its messages go leg by leg, and its policy goes hips first.
	var joints []string
	for _, leg := range []string{"FL", "FR", "RL", "RR"} {
		joints = append(joints, leg+"_hip_joint", leg+"_thigh_joint", leg+"_calf_joint", leg+"_foot_joint")
	}
	placeOf := []int{0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15}
	pose := []float64{0, 0, 0, 0, 0.4, 0.4, 0.4, 0.4, -1.3, -1.3, -1.3, -1.3, 0, 0, 0, 0}
	return published{
		file: "b2w-lstm", output: "actions", inputs: 60, actions: 16, history: 1, lstm: true,
		sense: func(rng *rand.Rand, lastAction []float64) (map[string]any, [][]float64) {
			linvel, gyro, drive, turn := draw(rng, 3), draw(rng, 3), draw(rng, 3), draw(rng, 3)
			orientation, gravity := tilt(rng)
			// The policy sees a wheel's angle within ±2π, so two whole turns make no difference.
			fromPose := slices.Concat(draw(rng, 12), times(2*math.Pi, draw(rng, 4)))
			turned := slices.Concat(make([]float64, 12), []float64{0, 4 * math.Pi, -4 * math.Pi, 8 * math.Pi})
			q, dq := plus(plus(pose, fromPose), turned), draw(rng, 16)
			messages := object{
				"b2w/odom": object{
					"twist": object{"twist": object{"linear": xyz(linvel), "angular": xyz(gyro)}},
					"pose":  object{"pose": object{"orientation": orientation}},
				},
				"b2w/joint_states": object{"name": joints, "position": scatter(q, placeOf), "velocity": scatter(dq, placeOf)},
				"b2w/cmd_vel":      object{"linear": xyz(drive), "angular": xyz(turn)},
			}
			return messages, [][]float64{linvel, gyro, gravity, drive[:2], turn[2:], fromPose, dq, lastAction}
		},
		command: func(action []float64) []float64 {
			return plus(pose, slices.Concat(times(0.5, action[:12]), times(5, action[12:])))
		},
	}
}

func TestEachExampleRobotFeedsItsPolicyAndCommandsItsMotorsAsPublished(t *testing.T) {
	for _, p := range []published{go1(), g1(), b2w()} {
		t.Run(p.file, func(t *testing.T) {
			bias := times(0.3, draw(rand.New(rand.NewPCG(1, 1)), p.actions))
			for first := 0; first < p.inputs; first += p.actions {
				drive(t, probe{published: p, first: min(first, p.inputs-p.actions), bias: bias})
			}
		})
	}
}

func TestTheGo1sCommandsStopAtItsMotorsRanges(t *testing.T) {
	for _, far := range []float64{-20, 20} {
		drive(t, probe{published: go1(), bias: slices.Repeat([]float64{far}, 12)})
	}
}

// probe takes the place of a policy, which is other people's work. It has the same
// ports, and shows a run of its input in its action:
//
//	action[i] = bias[i] + inputGain × obs[first+i] + 0.01 h + 0.1 c
//
// With an LSTM's ports, h grows by 1 at each tick and c by 2.
type probe struct {
	published
	first int
	bias  []float64
}

// inputGain keeps the Go1's commands within their limits.
const inputGain = 0.5

func (p probe) encode() []byte {
	b := onnx.NewBuilder(p.file)
	weights := make([]float32, p.inputs*p.actions)
	bias := make([]float32, p.actions)
	for i := range p.actions {
		weights[(p.first+i)*p.actions+i] = inputGain
		bias[i] = float32(p.bias[i])
	}
	action := b.Node("MatMul", b.Input("obs", 1, p.inputs), b.Constant(weights, p.inputs, p.actions))
	action = b.Node("Add", action, b.Constant(bias, 1, p.actions))
	remember := func(name string, growth, gain float32) {
		state := b.Input(name+"_in", 1, 1, lstmSize)
		b.Output(name+"_out", b.Node("Add", state, b.Constant([]float32{growth}, 1)), 1, 1, lstmSize)
		shown := make([]float32, lstmSize*p.actions)
		copy(shown, slices.Repeat([]float32{gain}, p.actions))
		row := b.Node("Reshape", state, b.Ints(1, lstmSize))
		action = b.Node("Add", action, b.Node("MatMul", row, b.Constant(shown, lstmSize, p.actions)))
	}
	if p.lstm {
		remember("h", 1, 0.01)
		remember("c", 2, 0.1)
	}
	b.Output(p.output, action, 1, p.actions)
	return b.Model().Encode()
}

// act returns what the encoded model gives at a tick.
func (p probe) act(tick int, obs []float64) []float64 {
	action := plus(p.bias, times(inputGain, obs[p.first:][:p.actions]))
	if p.lstm {
		h, c := float64(tick), 2*float64(tick)
		return plus(action, slices.Repeat([]float64{0.01*h + 0.1*c}, p.actions))
	}
	return action
}

// drive runs the robot file with the probe as its policy, until the history has
// filled and moved on. Each command must be the one that the authors' code would send.
func drive(t *testing.T, p probe) {
	t.Helper()
	cfg, err := daemon.LoadConfig(filepath.Join("robots", p.file+".yaml"))
	rig.Must(t, err)
	if cfg.Loop.Period != period || cfg.Policy.Period != period {
		t.Fatalf("the loop runs every %v and the policy every %v, want %v", cfg.Loop.Period, cfg.Policy.Period, period)
	}
	cfg.Policy.Model = rig.Write(t, filepath.Join(t.TempDir(), "policy.onnx"), p.encode())
	cfg.Belief.Model = belief.Hold // so that each reading reaches the policy as it was sent
	controller, err := cfg.Controller()
	rig.Must(t, err)

	rng := rand.New(rand.NewPCG(2, 2))
	action := make([]float64, p.actions)
	var frames [][][]float64 // by tick, then term
	for tick := -1; tick < p.history+2; tick++ {
		now := time.Duration(tick+2) * period
		messages, terms := p.sense(rng, action)
		for i, sensor := range cfg.Sensors {
			payload, err := json.Marshal(messages[sensor.Topic])
			rig.Must(t, err)
			rig.Must(t, controller.Receive(now, i, payload))
		}
		got := controller.Step(now)
		if tick < 0 { // the robot can be armed once it has heard its sensors
			rig.Must(t, controller.Order(now, control.Arm))
			continue
		}
		frames = append(frames, terms)
		obs := stack(frames, p.history)
		if len(obs) != p.inputs || len(got.Action) != p.actions {
			t.Fatalf("tick %d has %d inputs and the command %+v", tick, len(obs), got)
		}
		action = p.act(tick, obs)
		for motor, want := range p.command(action) {
			if !(math.Abs(float64(got.Action[motor])-want) < 2e-5) {
				t.Fatalf("at tick %d, with obs[%d:%d] as the action, motor %d gets %v, want %v",
					tick, p.first, p.first+p.actions, motor, got.Action[motor], want)
			}
		}
	}
}

// stack lays out a history as Isaac Lab does: term by term, oldest first, with the
// first tick in the place of those before it.
func stack(frames [][][]float64, history int) []float64 {
	var obs []float64
	for term := range frames[0] {
		for tick := len(frames) - history; tick < len(frames); tick++ {
			obs = append(obs, frames[max(tick, 0)][term]...)
		}
	}
	return obs
}

// tilt invents a roll, a pitch and a yaw. It returns them as a ROS quaternion, and
// the direction of gravity in the body's frame, which it works out from the angles.
func tilt(rng *rand.Rand) (orientation object, gravity []float64) {
	angles := times(0.4, draw(rng, 3))
	roll, pitch, yaw := angles[0], angles[1], angles[2]
	sr, cr := math.Sincos(roll / 2)
	sp, cp := math.Sincos(pitch / 2)
	sy, cy := math.Sincos(yaw / 2)
	orientation = object{
		"w": cr*cp*cy + sr*sp*sy,
		"x": sr*cp*cy - cr*sp*sy,
		"y": cr*sp*cy + sr*cp*sy,
		"z": cr*cp*sy - sr*sp*cy,
	}
	return orientation, []float64{math.Sin(pitch), -math.Sin(roll) * math.Cos(pitch), -math.Cos(roll) * math.Cos(pitch)}
}

// draw returns n distinct values between -1 and 1.
func draw(rng *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = 2*rng.Float64() - 1
	}
	return values
}

func xyz(v []float64) object { return object{"x": v[0], "y": v[1], "z": v[2]} }

// scatter puts values[i] at places[i].
func scatter(values []float64, places []int) []float64 {
	out := make([]float64, len(values))
	for i, place := range places {
		out[place] = values[i]
	}
	return out
}

func plus(a, b []float64) []float64 {
	sum := slices.Clone(a)
	for i := range sum {
		sum[i] += b[i]
	}
	return sum
}

func times(factor float64, values []float64) []float64 {
	product := slices.Clone(values)
	for i := range product {
		product[i] *= factor
	}
	return product
}
