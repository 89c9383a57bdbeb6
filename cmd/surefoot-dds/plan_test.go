//go:build dds

package main

import (
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestUnderAPlanAWriteThatIsStuckHoldsUpNoReading(t *testing.T) {
	var cfg daemon.Config
	cfg.Action.Plan = time.Second
	l := newLink(cfg, nil, nil)
	l.mu.Lock() // as a write to a frozen broker does
	defer l.mu.Unlock()
	payload := []byte{0} // used again, as Cyclone's memory is
	for range maxBacklog + 1 {
		l.send("state", payload)
		payload[0] = 1
	}
	if first := <-l.backlog; first.Payload[0] != 0 {
		t.Errorf("the first reading has become %v", first.Payload)
	}
}

// rises reads commands until the robot, which is standing up, has been given so many new targets.
func (g *go2) rises(targets int) {
	g.t.Helper()
	for range len(g.robot.Lines) {
		g.next()
	}
	seen := map[float64]bool{}
	for len(seen) <= targets {
		c := g.next()
		if damped.matches(c) {
			g.t.Fatalf("the robot was damped after %d targets", len(seen))
		}
		seen[c.Q[2]] = true
	}
}

func TestAFreezeIsRiddenOutForAsLongAsThePlanLasts(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	g := startGo2(t, "SUREFOOT_ACTION_PLAN=2s", "SUREFOOT_ACTION_TTL=100ms", "SUREFOOT_STANDING_TIME=30s")
	g.robot.Tell("tap %d", standChord)
	g.becomes(posture{"stiff", func(c rig.PeerReport) bool { return !damped.matches(c) }})
	for _, frozen := range []*os.Process{g.broker.Process, g.daemon.Process} {
		rig.Must(t, frozen.Signal(syscall.SIGSTOP))
		g.rises(20) // which take four times action.ttl
		rig.Must(t, frozen.Signal(syscall.SIGCONT))
		g.rises(110) // which is more than a plan holds
	}
	rig.Must(t, g.broker.Process.Signal(syscall.SIGSTOP))
	g.becomes(damped)
	rig.Must(t, g.broker.Process.Signal(syscall.SIGCONT))
	g.awaitStatus("state:fault")
	g.stays(damped, manyCommands)
}

func TestTheRemoteStopsAPlanWithoutTheDaemon(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	g := startGo2(t, "SUREFOOT_ACTION_PLAN=1s", "SUREFOOT_ACTION_TTL=300ms")
	watcher := rig.Connect(t, g.broker.URL, g.topic("driver"))
	g.walk()
	rig.Must(t, g.daemon.Process.Signal(syscall.SIGSTOP))
	g.stays(walking, 25)
	g.robot.Tell("tap %d", disarmChord)
	g.becomes(damped)
	status := rig.Await(watcher, g.topic("driver"), func(got protocol.DriverStatus) bool { return got.Stopped != "" })
	if !strings.Contains(status.Stopped, "L2 + B") {
		t.Errorf("the driver stopped because %s", status.Stopped)
	}
	rig.Must(t, g.daemon.Process.Signal(syscall.SIGCONT))
	rig.Await(watcher, g.topic("driver"), func(got protocol.DriverStatus) bool { return got.Stopped == "" })
	g.stays(damped, manyCommands)
	g.walk()
}

func TestEchoesLetARobotWhoseLatencyIsAutoWalkAndWalkAgain(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	g := startGo2(t, "SUREFOOT_ACTION_LATENCY=auto", "SUREFOOT_ACTION_ECHO=go2/echo",
		"SUREFOOT_ACTION_PLAN=200ms", "SUREFOOT_BELIEF_MAX_LAG=1s")
	g.insist("stand")
	g.becomes(standing)
	g.insist("arm")
	g.becomes(walking)
	g.awaitStatus("state:active", "round_trip")
	g.robot.Tell("tap %d", disarmChord)
	g.becomes(damped)
	g.awaitStatus("state:standby")
	g.walk()
}
