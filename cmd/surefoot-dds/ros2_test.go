//go:build dds

package main

import (
	"path/filepath"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// rosRobot commands its knee's angle, its hip's and its rate of turn. The peer has the hip first.
const rosRobot = `name: ros
loop: {period: 20ms}
sensors:
  - topic: ros/joints
    dds: /joint_states
    format: cdr
    message: sensor_msgs/JointState
    timeout: 10s
    channels: [{name: q, path: position, names: [knee, hip]}]
  - topic: ros/imu
    dds: /imu
    format: cdr
    message: sensor_msgs/Imu
    timeout: 10s
    channels: [{name: turn, path: angular_velocity.z}]
belief: {model: hold}
policy: {model: policy.onnx, observation: [{channel: q}, {channel: turn}]}
action: {topic: ros/command, safe: [7, 8, 9], ttl: 1s}
`

const (
	arrayCommand = `template: {format: cdr, message: std_msgs/Float64MultiArray, fields: [{path: data, from: action}]}
dds: {command: /commands}
`
	twistCommand = `template:
  format: cdr
  message: geometry_msgs/Twist
  fields:
    - {path: linear.x, from: action, index: [0]}
    - {path: angular.z, from: action, index: [2]}
dds: {command: /cmd_vel}
`
)

func writeRobot(t testing.TB, content string) string {
	dir := t.TempDir()
	rig.WriteIdentity(t, dir, 3)
	return rig.Write(t, filepath.Join(dir, "robot.yaml"), content)
}

func awaitData(t *testing.T, robot *rig.Peer, topic string, want ...float64) {
	t.Helper()
	rig.Eventually(t, "the command on "+topic, func() bool {
		got := robot.Next()
		if got.Topic != topic {
			t.Fatalf("the robot got %+v", got)
		}
		return near(got.Data, want)
	})
}

func driveByArrays(t *testing.T, robot *rig.Peer, env ...string) {
	s := startStation(t, "ros", writeRobot(t, rosRobot+arrayCommand), env...)
	awaitData(t, robot, "/commands", 7, 8, 9)
	s.awaitReadings()
	s.insist("arm")
	awaitData(t, robot, "/commands", -0.5, 0.25, 0.125)
	robot.Tell("position 1 2")
	awaitData(t, robot, "/commands", 2, 1, 0.125)
	rig.Must(t, s.daemon.Process.Kill())
	awaitData(t, robot, "/commands", 7, 8, 9)
}

func TestAFastDDSRobotIsDrivenByArrays(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	driveByArrays(t, rig.StartPeer(t, rig.DDSPeer(t, "ros2")))
}

func TestAFastDDSRobotOnAnotherMachineIsFoundByMulticast(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	neighbour := rig.NewNeighbour(t)
	robot := rig.StartPeer(t, neighbour.Command(rig.DDSPeer(t, "ros2"))...)
	driveByArrays(t, robot, "SUREFOOT_DDS_INTERFACE="+neighbour.Interface)
}

func TestAFastDDSRobotIsDrivenByTwists(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	robot := rig.StartPeer(t, rig.DDSPeer(t, "ros2"))
	s := startStation(t, "ros", writeRobot(t, rosRobot+twistCommand))
	awaitData(t, robot, "/cmd_vel", 7, 0, 0, 0, 0, 9)
	s.awaitReadings()
	s.insist("arm")
	awaitData(t, robot, "/cmd_vel", -0.5, 0, 0, 0, 0, 0.125)
}
