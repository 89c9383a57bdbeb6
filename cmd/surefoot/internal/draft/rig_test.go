package draft

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/sensors"
)

type (
	vector = []float64
	object = map[string]any
)

// The remote's chords, from the bits in Unitree's own header.
const (
	pressStand = 1<<5 | 1<<12
	pressArm   = 1<<0 | 1<<10
	pressDamp  = 1<<5 | 1<<9
	pressR1A   = 1<<0 | 1<<8
)

// g1Motors are in the order of Unitree's documentation.
func g1Motors() []string {
	var motors []string
	limb := func(prefix, joints string) {
		for joint := range strings.FieldsSeq(joints) {
			motors = append(motors, prefix+joint+"_joint")
		}
	}
	const leg = "hip_pitch hip_roll hip_yaw knee ankle_pitch ankle_roll"
	const arm = "shoulder_pitch shoulder_roll shoulder_yaw elbow wrist_roll wrist_pitch wrist_yaw"
	limb("left_", leg)
	limb("right_", leg)
	limb("waist_", "yaw roll pitch")
	limb("left_", arm)
	limb("right_", arm)
	return motors
}

// probe stands for a policy. It is linear, and each input has weights of its own, so that
// a value which is wrong or misplaced shows in the actions.
type probe struct {
	inputs, actions int
	metadata        map[string]string
	// tables are a motion that it looks up by time_step.
	tables map[string][]vector
}

func weight(input, action int) float32 {
	return float32(0.05 * math.Sin(float64((input+1)*(input+7*action+3))))
}

func (p probe) act(obs vector) vector {
	action := make(vector, p.actions)
	for i, x := range obs {
		for k := range action {
			action[k] += x * float64(weight(i, k))
		}
	}
	return action
}

func (p probe) encode() []byte {
	b := onnx.NewBuilder("probe")
	var weights []float32
	for i := range p.inputs * p.actions {
		weights = append(weights, weight(i/p.actions, i%p.actions))
	}
	b.Output("actions", b.Node("MatMul", b.Input("obs", 1, p.inputs), b.Constant(weights, p.inputs, p.actions)), 1, p.actions)
	if p.tables != nil {
		b.Input("time_step", 1, 1)
	}
	for name, rows := range p.tables {
		table := b.Constant(float32s(rows), len(rows), len(rows[0]))
		b.Output(name, b.Node("Gather", table, b.Ints(0)), 1, len(rows[0]))
	}
	model := b.Model()
	model.Metadata = p.metadata
	// An exporter's outputs come straight from their lookups.
	nodes := model.Graph.Nodes
	for i := 1; i < len(nodes); i++ {
		if nodes[i].Op == "Identity" && nodes[i-1].Op == "Gather" {
			nodes[i].Op, nodes[i].Inputs = "Gather", nodes[i-1].Inputs
		}
	}
	return model.Encode()
}

func float32s(rows []vector) (values []float32) {
	for _, x := range slices.Concat(rows...) {
		values = append(values, float32(x))
	}
	return values
}

// folder writes a training run, with files given as names and texts in turn.
func (p probe) folder(t testing.TB, name string, files ...string) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), name)
	for file := range slices.Chunk(append(files, "exported/policy.onnx", string(p.encode())), 2) {
		path := filepath.Join(dir, file[0])
		rig.Must(t, os.MkdirAll(filepath.Dir(path), 0o750))
		rig.Write(t, path, file[1])
	}
	return dir
}

func npzOf(t *testing.T, arrays map[string][]vector) string {
	t.Helper()
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for name, rows := range arrays {
		w, err := archive.Create(name + ".npy")
		rig.Must(t, err)
		header := fmt.Sprintf("{'descr': '<f4', 'fortran_order': False, 'shape': (%d, %d), }\n", len(rows), len(rows[0]))
		_, err = w.Write(append([]byte{0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0, byte(len(header)), 0}, header...))
		rig.Must(t, err)
		rig.Must(t, binary.Write(w, binary.LittleEndian, float32s(rows)))
	}
	rig.Must(t, archive.Close())
	return file.String()
}

// bench is a drafted robot file in the real controller.
type bench struct {
	*testing.T
	*control.Controller
	text string
	cfg  daemon.Config
	now  time.Duration
	rng  *rand.Rand
}

func drafted(t *testing.T, preset string, paths ...string) *bench {
	t.Helper()
	text, err := Robot(paths, preset, filepath.Abs)
	rig.Must(t, err)
	b := &bench{T: t, text: text, rng: rand.New(rand.NewPCG(1, 2))}
	b.cfg, err = daemon.LoadConfig(rig.Write(t, filepath.Join(t.TempDir(), "robot.yaml"), text))
	if err == nil {
		_, err = b.cfg.Controller()
	}
	if err == nil {
		for i := range b.cfg.Sensors { // the same paths lead into JSON, which is easier to write
			b.cfg.Sensors[i].Encoding = sensors.Encoding{}
		}
		b.Controller, err = control.New(b.cfg.Config)
	}
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return b
}

// asks checks that the draft has one TODO for each of some words, and no other.
func (b *bench) asks(words ...string) {
	b.Helper()
	missing := slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(b.text, word) })
	if missing || strings.Count(b.text, "TODO") != len(words) {
		b.Fatalf("want TODOs of %q in\n%s", words, b.text)
	}
}

// state is a robot at one tick, with its joints in the motors' order.
type state struct {
	q, dq, gyro, command vector
	roll, pitch, yaw     float64
	buttons              uint16
}

func draw(rng *rand.Rand, n int, size float64) vector {
	values := make(vector, n)
	for i := range values {
		values[i] = size * (2*rng.Float64() - 1)
	}
	return values
}

// invent returns a state whose sticks are at rest for ticks 0, 1, 5 and 6 of every ten.
func (b *bench) invent(tick, motors int) state {
	angles := draw(b.rng, 3, 0.4)
	s := state{
		q: draw(b.rng, motors, 1), dq: draw(b.rng, motors, 5), gyro: draw(b.rng, 3, 2),
		roll: angles[0], pitch: angles[1], yaw: 1 + angles[2], command: vector{0.75, -0.5, 0.25},
	}
	if tick%5 < 2 {
		s.command = vector{0, 0, 0}
	}
	return s
}

func (s state) gravity() vector {
	return vector{math.Sin(s.pitch), -math.Sin(s.roll) * math.Cos(s.pitch), -math.Cos(s.roll) * math.Cos(s.pitch)}
}

// quaternion returns w, x, y and z.
func quaternion(roll, pitch, yaw float64) vector {
	sr, cr := math.Sincos(roll / 2)
	sp, cp := math.Sincos(pitch / 2)
	sy, cy := math.Sincos(yaw / 2)
	return vector{cr*cp*cy + sr*sp*sy, sr*cp*cy - cr*sp*sy, cr*sp*cy + sr*cp*sy, cr*cp*sy - sr*sp*cy}
}

func (s state) lowState() object {
	remote := make([]byte, 40)
	binary.LittleEndian.PutUint16(remote[2:], s.buttons)
	for at, x := range map[int]float64{20: s.command[0], 4: -s.command[1], 8: -s.command[2]} {
		binary.LittleEndian.PutUint32(remote[at:], math.Float32bits(float32(x)))
	}
	var numbers []int
	for _, x := range remote {
		numbers = append(numbers, int(x))
	}
	motors := slices.Repeat([]object{{"q": 0, "dq": 0}}, 35)
	for i := range s.q {
		motors[i] = object{"q": s.q[i], "dq": s.dq[i]}
	}
	imu := object{"quaternion": quaternion(s.roll, s.pitch, s.yaw), "gyroscope": s.gyro}
	return object{"motor_state": motors, "imu_state": imu, "wireless_remote": numbers}
}

// send gives each sensor its message, in order, and ticks.
func (b *bench) send(messages ...object) control.Command {
	b.Helper()
	b.now += b.cfg.Loop.Period
	for i, message := range messages {
		payload, err := json.Marshal(message)
		rig.Must(b, err)
		rig.Must(b, b.Receive(b.now, i, payload))
	}
	return b.Step(b.now)
}

// standUp works the remote of a Unitree that lies at q, and follows its commands. It returns the last.
func (b *bench) standUp(q vector) control.Command {
	b.Helper()
	s := state{q: slices.Clone(q), dq: make(vector, len(q)), gyro: vector{0, 0, 0}, command: vector{0, 0, 0}}
	var command control.Command
	for tick := range 160 {
		s.buttons = map[int]uint16{2: pressStand}[tick]
		command = b.send(s.lowState())
		for i, target := range command.Action {
			if math.Abs(float64(target)-s.q[i]) > 0.05 {
				b.Fatalf("at tick %d motor %d jumps from %v to %v", tick, i, s.q[i], target)
			}
			s.q[i] = float64(target)
		}
	}
	if command.State != control.Standing {
		b.Fatalf("it is not standing: %+v", command)
	}
	return command
}

// follows arms a Unitree, and compares its commands with a deployment's. It returns the last.
func (b *bench) follows(motors int, deployment func(tick int, s state) vector) (command control.Command) {
	b.Helper()
	b.standUp(make(vector, motors))
	for tick := range 12 {
		s := b.invent(tick, motors)
		if tick == 0 {
			s.buttons = pressArm
			s.q = b.cfg.Standing.Pose
			if len(s.q) == 1 {
				s.q = slices.Repeat(s.q, motors)
			}
		}
		command = b.send(s.lowState())
		b.near(fmt.Sprint("tick ", tick), command.Action, deployment(tick, s))
	}
	return command
}

func (b *bench) near(what string, got []float32, want vector) {
	b.Helper()
	if !slices.EqualFunc(got, want, func(x float32, y float64) bool { return math.Abs(float64(x)-y) < 1e-5 }) {
		b.Fatalf("%s: got %v, want %v from\n%s", what, got, want, b.text)
	}
}

func each(values vector, f func(i int, x float64) float64) vector {
	out := make(vector, len(values))
	for i, x := range values {
		out[i] = f(i, x)
	}
	return out
}

func times(k float64, v vector) vector {
	return each(v, func(_ int, x float64) float64 { return k * x })
}
func plus(a, b vector) vector  { return each(a, func(i int, x float64) float64 { return x + b[i] }) }
func minus(a, b vector) vector { return plus(a, times(-1, b)) }

func clamp(v vector, low, high float64) vector {
	return each(v, func(_ int, x float64) float64 { return max(low, min(high, x)) })
}

func gather(v vector, places []int) vector {
	return each(make(vector, len(places)), func(i int, _ float64) float64 { return v[places[i]] })
}

func scatter(v vector, places []int, size int) vector {
	out := make(vector, size)
	for i, place := range places {
		out[place] = v[i]
	}
	return out
}

// ramp returns n numbers that differ, and that three decimals can hold.
func ramp(n int, step float64) vector {
	return each(make(vector, n), func(i int, _ float64) float64 { return step * float64(i+1) })
}

func asJSON(value any) string {
	data, _ := json.Marshal(value)
	return string(data)
}

func commas(value any) string {
	return strings.NewReplacer("[", "", "]", "", `"`, "").Replace(asJSON(value))
}

// past holds each tick's terms.
type past [][]vector

// stack lays out the last frames, oldest first, with the first in the place of those before it.
func (p past) stack(length int, byFrame bool) vector {
	var obs vector
	terms := len(p[0])
	for i := range terms * length {
		term, frame := i/length, i%length
		if byFrame {
			term, frame = i%terms, i/terms
		}
		obs = append(obs, p[max(0, len(p)-length+frame)][term]...)
	}
	return obs
}
