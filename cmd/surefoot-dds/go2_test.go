//go:build dds

package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// At the preset's rate, these are half a second's commands.
const manyCommands = 250

func TestAGo2StandsWalksAndSinksByPressesOfOneMessage(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	g := startGo2(t, "SUREFOOT_DDS_THIN=20ms") // which passes on one state in ten
	g.stays(damped, manyCommands)
	g.walk()

	g.robot.Tell("q 0 0.125")
	g.robot.Tell("sticks 0 1 0 0")
	want := slices.Concat([]float64{0.125, 1.75}, go2Pose[2:])
	g.becomes(posture{"following the stick", func(c rig.PeerReport) bool { return near(c.Q, want) }})
	g.stays(walking, manyCommands)

	g.robot.Tell("tap %d", disarmChord)
	g.becomes(damped)
	g.awaitStatus("state:standby")
}

func TestAfterTheDaemonFreezesTheRobotIsDampedUntilItIsStoodAgain(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	g := startGo2(t)
	g.walk()
	rig.Must(t, g.daemon.Process.Signal(syscall.SIGSTOP))
	g.becomes(damped)
	rig.Must(t, g.daemon.Process.Signal(syscall.SIGCONT))
	g.awaitStatus("state:fault", "the driver stopped the robot", "time to live")

	g.robot.Tell("tap %d", armChord)
	g.stays(damped, manyCommands)
	g.walk()
}

func TestARestartedDriverDoesNotJoinAnActiveDaemon(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	g := startGo2(t)
	g.walk()
	rig.Must(t, g.driver.Process.Kill())
	_ = g.driver.Wait() // it says that it was killed

	// A robot that never heard the first driver can tell what the second one sends.
	rig.Must(t, g.robot.Process.Kill())
	g.robot = startGo2Peer(t, "robot")
	g.operator.Drain(g.topic("status"))
	g.awaitStatus("state:active")
	g.driver = g.launch("surefoot-dds")
	g.stays(damped, manyCommands)
	g.awaitStatus("state:fault", "the driver stopped the robot")
	g.walk()
}

func TestSIGTERMDampsTheRobotBeforeTheDriverExits(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	g := startGo2(t)
	g.walk()
	rig.Must(t, g.driver.Process.Signal(syscall.SIGTERM))
	rig.Must(t, g.driver.Wait())
	g.becomes(damped)
	g.stays(damped, 0)
}

func TestTheRobotIsDampedWhenTheBrokerDies(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	g := startGo2(t)
	g.walk()
	g.broker.Stop()
	g.becomes(damped)
	g.stays(damped, manyCommands)
}

func TestAnotherWriterSilencesTheDriverAndKeepsTheDaemonFromStanding(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	g := startGo2(t)
	g.walk()
	other := rig.StartPeer(t, rig.DDSPeer(t, "go2"), "echo")
	g.awaitStatus("state:fault", "another program writes on rt/lowcmd")
	g.order("reset")
	ack := g.order("stand")
	if ack.OK || !strings.Contains(ack.Reason, "another program is commanding the robot") {
		t.Errorf("stand gave %+v", ack)
	}

	// Only the other writer's commands have no gains at all.
	limp := posture{"the other writer's", func(c rig.PeerReport) bool { return all(c.Kd, 0) }}
	for range len(g.robot.Lines) {
		g.next()
	}
	g.stays(limp, manyCommands)

	rig.Must(t, other.Process.Kill())
	g.becomes(damped)
	g.insist("stand")
	g.becomes(standing)
}

func TestTheDaemonWillNotStandARobotThatReadsNoCommands(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	g := startGo2(t)
	rig.Must(t, g.driver.Process.Kill())
	_ = g.driver.Wait() // it says that it was killed
	g.env = append(g.env, "SUREFOOT_DDS_COMMAND=rt/unread")
	g.driver = g.launch("surefoot-dds")
	g.awaitStatus("nobody reads rt/unread")
	if ack := g.order("stand"); ack.OK || !strings.Contains(ack.Reason, "driver") {
		t.Errorf("stand gave %+v", ack)
	}
}

func TestADriverThatIsEndedAsItStartsStillDampsTheRobotThoughTheModelIsGone(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	g := startGo2(t)
	g.walk()
	rig.Must(t, g.driver.Process.Kill())
	_ = g.driver.Wait() // it says that it was killed
	rig.Must(t, os.RemoveAll(filepath.Join(filepath.Dir(g.config), "exported")))

	watcher := rig.Connect(t, g.broker.URL, g.topic("driver"))
	g.driver = g.launch("surefoot-dds")
	rig.Eventually(t, "the new driver's status", func() bool {
		return strings.Contains(string(watcher.Raw(g.topic("driver"))), `"unready":true`)
	})
	rig.Must(t, g.driver.Process.Signal(syscall.SIGTERM))
	rig.Must(t, g.driver.Wait())
	g.becomes(damped)
}
