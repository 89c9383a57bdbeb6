//go:build dds

package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

const go2Deploy = `joint_ids_map: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]
step_dt: %g
stiffness: [25, 25, 25, 25, 25, 25, 25, 25, 25, 25, 25, 25]
damping: [0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5]
default_joint_pos: &pose [0, 0.75, -1.5, 0, 0.75, -1.5, 0, 1, -1.5, 0, 1, -1.5]
commands:
  base_velocity:
    ranges: {lin_vel_x: [-1, 1], lin_vel_y: [-1, 1], ang_vel_z: [-1, 1], heading: null}
actions:
  JointPositionAction:
    joint_names: [.*]
    scale: [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]
    offset: *pose
observations:
  velocity_commands: {params: {command_name: base_velocity}, scale: [1, 1, 1], history_length: 1}
  joint_pos_rel: {params: {}, scale: [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1], history_length: 1}
`

const go2Period = 20 * time.Millisecond

var go2Pose = []float64{0, 0.75, -1.5, 0, 0.75, -1.5, 0, 1, -1.5, 0, 1, -1.5}

// Chords, from the bits of Unitree's remote.
const (
	standChord  = 1<<5 | 1<<12 // L2 + up
	armChord    = 1<<0 | 1<<10 // R1 + X
	disarmChord = 1<<5 | 1<<9  // L2 + B
)

// writeGo2 drafts a robot file from the preset. Its policy aims the first
// motor at that motor's own angle, and adds the forward stick to the second's pose.
func writeGo2(t testing.TB, period time.Duration) string {
	dir := t.TempDir()
	rig.Must(t, os.Mkdir(filepath.Join(dir, "params"), 0o750))
	rig.Must(t, os.Mkdir(filepath.Join(dir, "exported"), 0o750))
	rig.Write(t, filepath.Join(dir, "params", "deploy.yaml"), fmt.Sprintf(go2Deploy, period.Seconds()))
	weights := make([][]float32, 3+12)
	for i := range weights {
		weights[i] = make([]float32, 12)
	}
	weights[3][0] = 1
	weights[0][1] = 1
	rig.WriteLinear(t, filepath.Join(dir, "exported"), weights)
	config := filepath.Join(dir, "go2.yaml")
	expectExit(t, command(t, nil, "surefoot", "init", dir, "--robot", "unitree-go2", "-o", config), 0)
	return config
}

// go2 is the idlc peer and its station.
type go2 struct {
	*station
	robot *rig.Peer
}

// startGo2 returns once the robot is damped and the daemon hears it. The preset's
// timeouts are made longer, so that a busy machine does not stop the robot.
func startGo2(t testing.TB, env ...string) *go2 {
	config := writeGo2(t, go2Period)
	rig.Write(t, config, strings.Replace(read(t, config), "timeout: 150ms", "timeout: 10s", 1))
	g := &go2{robot: startGo2Peer(t, "robot")}
	env = append([]string{"SUREFOOT_ACTION_TTL=1s", "SUREFOOT_STANDING_TIME=100ms"}, env...)
	g.station = startStation(t, "go2", config, env...)
	g.stays(damped, 1)
	g.awaitReadings()
	g.awaitReady()
	return g
}

func startGo2Peer(t testing.TB, args ...string) *rig.Peer {
	robot := rig.StartPeer(t, append([]string{rig.DDSPeer(t, "go2")}, args...)...)
	for joint, angle := range go2Pose {
		robot.Tell("q %d %g", joint, angle)
	}
	robot.Tell("q 2 -1.25") // so that only the end of standing up has the pose
	return robot
}

// A posture is a kind of command.
type posture struct {
	name    string
	matches func(rig.PeerReport) bool
}

var (
	damped   = posture{"damped", func(c rig.PeerReport) bool { return all(c.Kp, 0) && all(c.Kd, 3) && all(c.Tau, 0) && all(c.Dq, 0) }}
	walking  = posture{"walking", func(c rig.PeerReport) bool { return all(c.Kp, 25) && all(c.Kd, 0.5) }}
	standing = posture{"standing", func(c rig.PeerReport) bool {
		return near(c.Q, go2Pose) && near(c.Kp, slices.Repeat([]float64{60, 80, 80}, 4))
	}}
)

func all(values []float64, want float64) bool {
	return near(values, slices.Repeat([]float64{want}, 12))
}

func near(got, want []float64) bool {
	return slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-5 })
}

// next returns the robot's oldest unread command, which must be sound.
func (g *go2) next() rig.PeerReport {
	g.t.Helper()
	c := g.robot.Next()
	if c.Fault != "" {
		g.t.Fatalf("a command has the wrong %s", c.Fault)
	}
	return c
}

func (g *go2) becomes(p posture) {
	g.t.Helper()
	deadline := time.Now().Add(rig.Patience)
	for c := g.next(); !p.matches(c); c = g.next() {
		if time.Now().After(deadline) {
			g.t.Fatalf("the robot is not %s: %+v", p.name, c)
		}
	}
}

// stays checks the commands that have come, and so many more.
func (g *go2) stays(p posture, more int) {
	g.t.Helper()
	for range len(g.robot.Lines) + more {
		c := g.next()
		if !p.matches(c) {
			g.t.Fatalf("the robot should be %s: %+v", p.name, c)
		}
	}
}

// stand presses each chord for one message only, as walk does.
func (g *go2) stand() {
	g.t.Helper()
	g.robot.Tell("tap %d", standChord)
	g.becomes(standing)
	g.stays(standing, 50)
}

func (g *go2) walk() {
	g.t.Helper()
	g.stand()
	g.robot.Tell("tap %d", armChord)
	g.becomes(walking)
}
