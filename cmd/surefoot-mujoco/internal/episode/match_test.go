//go:build mujoco

package episode

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/cmd/internal/rehearsal"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestEachQuantityReadsWhatPhysicsSays(t *testing.T) {
	log := logged(t, trotter(t, withChannels(
		"{name: acc, size: 3}",
		"{name: down, size: 3, measures: gravity}",
		"{name: last, path: imu.quat, names: [x, y, z, w]}",
		"{name: tall, measures: height, scale: 0.001, offset: 5}",
		"{name: place, names: [z, x]}",
		"{name: linvel, size: 3}",
		"{name: rpy, size: 3, kind: degrees}",
		"{name: knee, labels: [rear_left_knee_joint], measures: joint_position, scale: -2}",
		"{name: tau, size: 8}",
		"{name: mode, setpoint: true, default: 7}",
	)...))
	wantNear(t, "the accelerometer", log["acc.2"][atRest], 9.81, 0.3)
	wantNear(t, "gravity", log["down.2"][atRest], -1, 0.01)
	wantNear(t, "w, when it comes last", log["last.3"][atRest], 1, 0.01)
	wantNear(t, "the height", log["tall"][atRest], 0.24*math.Cos(0.6)+0.015, 0.015)
	wantNear(t, "the model's sensor", log["place.0"][atRest], log["tall"][atRest], 1e-6)
	wantNear(t, "a knee with a negative scale", log["knee"][atRest], -log["q.5"][atRest], 0)
	wantNear(t, "a setpoint", log["mode"][atRest], 7, 0)
	wantNear(t, "the pitch", log["rpy.1"][80], math.Asin(log["down.0"][80])*180/math.Pi, 1e-3)
	wantNear(t, "the PD law", log["tau.1"][atRest], 30*(log["action.1"][atRest-1]-log["q.1"][atRest])-0.8*log["dq.1"][atRest], 0.02)
	var travelled float64
	for _, speed := range log["linvel.0"] {
		travelled += 0.02 * speed
	}
	wantNear(t, "the velocity's integral", travelled, log["place.1"][len(log["place.1"])-1], 0.06)
}

func TestAVelocityCommandIsFoundOnSticksOrInParts(t *testing.T) {
	job := trotter(t, "target, size: 3,", "target, unpack: float32, index: [20, 4, 8], scale: [1, -1, -1], path: remote,")
	sticks := logged(t, job)
	job = trotter(t, "target, size: 3, setpoint: true}", "target, names: [y, x], setpoint: true}\n      - {name: turn, setpoint: true}")
	parts := logged(t, job)
	for part, stick := range map[string]string{"target.1": "target.0", "target.0": "target.1", "turn": "target.2"} {
		if got, want := parts[part][80], sticks[stick][80]; got != want || got == 0 {
			t.Errorf("%s is %g, want %g", part, got, want)
		}
	}
}

func TestAMountMustAgreeWithTheModelsIMU(t *testing.T) {
	upsideDown := []string{`<site name="imu"/>`, `<site name="imu" quat="0 1 0 0"/>`}
	mounted := []string{"kind: quaternion", "kind: quaternion, mount: [3.14159, 0, 0]"}
	wantFailure(t, rehearse(t, editModel(t, trotter(t), upsideDown...)), "fell")
	wantFailure(t, rehearse(t, trotter(t, mounted...)), "fell")
	wantUpright(t, rehearse(t, editModel(t, trotter(t, mounted...), upsideDown...)))
}

func TestAMistakeInTheRobotFileShows(t *testing.T) {
	const kneesFirst = "names: [front_left_knee, front_left_hip, front_right_knee, front_right_hip, " +
		"rear_left_knee, rear_left_hip, rear_right_knee, rear_right_hip]\n  order: *joints\n  offset"
	for name, edit := range map[string][]string{
		"joint order":      {"names: *joints\n  offset", kneesFirst},
		"sign":             {"path: motors.*.q\n", "path: motors.*.q\n        scale: -1\n"},
		"quaternion order": {"order: wxyz", "order: xyzw"},
		"weak gains":       {"kp: 30\n", "kp: 0.5\n"},
	} {
		t.Run(name, func(t *testing.T) { wantAstray(t, rehearse(t, trotter(t, edit...))) })
	}
}

func TestJointsAreFoundByNameInAnyOrderOfTheModels(t *testing.T) {
	const hip = `<motor name="front_left_hip" joint="front_left_hip_joint"/>`
	shuffled := rehearse(t, editModel(t, trotter(t), hip, "", "</actuator>", hip+"</actuator>"))
	if usual := rehearse(t, trotter(t)); *shuffled.Tracking != *usual.Tracking {
		t.Errorf("got %+v, want %+v", shuffled.Tracking, usual.Tracking)
	}
	if !strings.Contains(fmt.Sprint(shuffled.Notes), "another order") {
		t.Errorf("the notes are %q", shuffled.Notes)
	}
}

func TestEverythingThatCannotBeMatchedIsToldAtOnce(t *testing.T) {
	edits := withChannels("{name: volts}", "{name: a, measures: gravty}", "{name: b, measures: 'sensor:plaice'}", "{name: linvel, size: 2}")
	_, err := Run(t.Context(), trotter(t, append(edits, "rear_left_knee,", "rear_left_kne,")...))
	rig.Refused(t, err, "action: the model has no actuated joint named rear_left_kne", "channel q:", "channel dq:",
		"channel volts: cannot tell what it is: add the key measures", `did you mean "gravity"`, "sensor.place", "labels from x, y, z")
}

// servos is a replacement that gives the model position actuators.
var servos = []string{"<motor name", `<position kp="30" forcelimited="true" forcerange="-12 12" ctrlrange="-3 3" name`, `damping="0.05"`, `damping="0.8"`}

// noGains is a replacement that takes them out of the robot file.
var noGains = []string{"  kp: 30\n  kd: 0.8\n  safe: damp\n  damping: 0.1", "  safe: release", ", kp: 30, kd: 0.8", ""}

func TestPositionsNeedGainsOrServos(t *testing.T) {
	_, err := Run(t.Context(), trotter(t, noGains...))
	rig.Refused(t, err, "torque motors", "action.kp")
	wantUpright(t, rehearse(t, editModel(t, trotter(t, noGains...), servos...)))
}

func TestGainsReplaceAServosOwnAndKeepItsLimit(t *testing.T) {
	wantAstray(t, rehearse(t, editModel(t, trotter(t, "kp: 30\n", "kp: 0.5\n"), servos...)))
	for _, weak := range [][]string{{"-12 12", "-0.2 0.2"}, slices.Concat(servos, []string{"-12 12", "-0.2 0.2"})} {
		log := logged(t, editModel(t, trotter(t, withChannels("{name: tau, size: 8}")...), weak...))
		wantNear(t, "the greatest torque", slices.Max(log["tau.1"]), 0.2, 1e-6)
	}
}

func TestAnArmWithAFixedBaseIsDrivenByTorque(t *testing.T) {
	dir := t.TempDir()
	rig.WriteLinear(t, dir, [][]float32{{-4}, {-1}})
	job := rehearsal.Job{Episodes: 1, Seconds: 3, Target: make([]float64, 3)}
	job.Model = rig.Write(t, filepath.Join(dir, "arm.xml"), `<mujoco><worldbody><body><joint name="elbow" axis="0 0 1"/>
		<geom size="0.1" pos="0.2 0 0" mass="1"/></body></worldbody><actuator><motor joint="elbow"/></actuator></mujoco>`)
	job.Config = rig.Write(t, filepath.Join(dir, "arm.yaml"), `{name: arm, loop: {period: 15ms},
  sensors: [{topic: s, channels: [{name: elbow}, {name: rate, rate_of: elbow}]}],
  policy: {model: policy.onnx, observation: [{channel: elbow, offset: 2}, {channel: rate}]}, action: {topic: a, safe: 0}}`)
	angles := logged(t, job)["elbow"]
	wantNear(t, "the last angle", angles[len(angles)-1], 2, 0.01)
	if r := rehearse(t, job); r.Falls != 0 || r.Tracking != nil {
		t.Errorf("want no fall and no tracking, but got %+v", r)
	}
	job.Sets = []string{"shoves.speed=1"}
	_, err := Run(t.Context(), job)
	rig.Refused(t, err, "free joint")
}
