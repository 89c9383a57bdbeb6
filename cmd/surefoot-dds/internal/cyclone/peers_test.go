//go:build dds

package cyclone_test

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot-dds/internal/cyclone"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

const (
	lowState  = "unitree_go::msg::dds_::LowState_"
	lowCmd    = "unitree_go::msg::dds_::LowCmd_"
	bytesType = "test::Bytes"
)

func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	deadline := time.Now().Add(15 * time.Second)
	for !condition() {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting until %s", what)
		}
		time.Sleep(10 * time.Millisecond)
	}
}

func discover(t *testing.T, p *cyclone.Participant, endpoints int) {
	t.Helper()
	eventually(t, "the peer is discovered", func() bool { return len(p.Endpoints()) >= endpoints })
}

// cdr gives a header to values that need no padding between them.
func cdr(values ...any) []byte {
	payload := []byte{0, 1, 0, 0}
	for _, value := range values {
		payload, _ = binary.Append(payload, binary.LittleEndian, value) // each has a fixed size
	}
	return payload
}

// deliver repeats a payload until the peer reports, since it may not have discovered w yet.
func deliver(t *testing.T, w *cyclone.Writer, payload []byte, peer *rig.Peer) rig.PeerReport {
	t.Helper()
	eventually(t, "the peer reports", func() bool {
		rig.Must(t, w.Write(payload))
		return len(peer.Lines) > 0
	})
	return peer.Next()
}

func TestAGo2sStateArrivesAndItsCommandIsRead(t *testing.T) {
	if !rig.InOwnNetwork(t) {
		return
	}
	robot := rig.StartPeer(t, rig.DDSPeer(t, "go2"), "robot")
	robot.Tell("buttons %d", 0x1234)
	robot.Tell("sticks 1 4 2 3")
	p := join(t, cyclone.Options{})
	states := subscribe(t, p, "rt/lowstate", lowState)
	remote := cdr(uint16(0x1234), []float32{1, 2, 3, 0, 4})[4:]
	eventually(t, "the remote is in a state", func() bool { return bytes.Contains(next(t, states), remote) })

	// An empty command with its known checksum. The CDR has four bytes less padding than the struct.
	commands := publish(t, p, "rt/lowcmd", lowCmd)
	report := deliver(t, commands, cdr(make([]byte, 804), uint32(0x4b5a4880)), robot)
	if report.Fault != "head" {
		t.Errorf("the robot found the fault %q, want a good checksum and a bad head", report.Fault)
	}

	want := []cyclone.Endpoint{
		{Topic: "rt/lowcmd", Type: lowCmd},
		{Topic: "rt/lowstate", Type: lowState, Writer: true, Reliable: true},
	}
	if !slices.Equal(p.Endpoints(), want) || commands.WhyUnheard() != "" {
		t.Errorf("got the endpoints %v and %q, want %v", p.Endpoints(), commands.WhyUnheard(), want)
	}
}

func TestTheGo2TimesABareEcho(t *testing.T) {
	if !rig.InOwnNetwork(t) {
		return
	}
	rig.StartPeer(t, rig.DDSPeer(t, "go2"), "echo")
	report := rig.StartPeer(t, rig.DDSPeer(t, "go2"), "-n", "100", "time").Next()
	t.Logf("%+v", report)
	if report.Trips != 100 || report.MedianMicros <= 0 {
		t.Errorf("got %+v, want 100 round trips", report)
	}
}

func talkToROS(t *testing.T, p *cyclone.Participant, robot *rig.Peer) {
	t.Helper()
	joints := next(t, subscribe(t, p, "rt/joint_states", "sensor_msgs::msg::dds_::JointState_"))
	if !bytes.Contains(joints, []byte("knee")) || !bytes.Contains(joints, cdr([]float64{0.25, -0.5})[4:]) {
		t.Errorf("got the joint state %q", joints)
	}
	imu := next(t, subscribe(t, p, "rt/imu", "sensor_msgs::msg::dds_::Imu_"))
	if !bytes.HasSuffix(imu, cdr(9.81, make([]float64, 9))[4:]) {
		t.Errorf("got the IMU message %q", imu)
	}

	data := []float64{1, 2, 3, 4, 5, 6.5}
	twists := publish(t, p, "rt/cmd_vel", "geometry_msgs::msg::dds_::Twist_")
	report := deliver(t, twists, cdr(data), robot)
	if report.Topic != "/cmd_vel" || !slices.Equal(report.Data, data) {
		t.Errorf("the robot got %+v for a twist", report)
	}
	// No dimensions, an offset of 0, the length, and padding.
	array := cdr([]uint32{0, 0, 6, 0}, data)
	arrays := publish(t, p, "rt/commands", "std_msgs::msg::dds_::Float64MultiArray_")
	for report.Topic == "/cmd_vel" {
		report = deliver(t, arrays, array, robot)
	}
	if report.Topic != "/commands" || !slices.Equal(report.Data, data) {
		t.Errorf("the robot got %+v for an array", report)
	}
}

func TestFastDDSIsUnderstoodBothWays(t *testing.T) {
	if !rig.InOwnNetwork(t) {
		return
	}
	robot := rig.StartPeer(t, rig.DDSPeer(t, "ros2"))
	talkToROS(t, join(t, cyclone.Options{}), robot)
}

func TestMulticastFindsRobotsOnAnotherMachine(t *testing.T) {
	if !rig.InOwnNetwork(t) {
		return
	}
	machine := rig.NewNeighbour(t)
	robot := rig.StartPeer(t, machine.Command(rig.DDSPeer(t, "ros2"))...)
	rig.StartPeer(t, machine.Command(rig.DDSPeer(t, "go2"), "robot")...)
	p := join(t, cyclone.Options{Interface: machine.Interface})
	talkToROS(t, p, robot)
	next(t, subscribe(t, p, "rt/lowstate", lowState))
}

func TestLargeSamplesComeBackWholeAndOversizedOnesAreCounted(t *testing.T) {
	if !rig.InOwnNetwork(t) {
		return
	}
	mirror := rig.StartPeer(t, rig.DDSPeer(t, "mirror"))
	p := join(t, cyclone.Options{})
	pongs := subscribe(t, p, "rt/pong", bytesType)
	pings := publish(t, p, "rt/ping", bytesType)
	for _, size := range []int{0, 1, 1337, 20_001, 100_000, 256<<10 - 8} {
		data := make([]byte, size)
		_, _ = rand.NewChaCha8([32]byte{}).Read(data) // it cannot fail
		ping := cdr(uint32(size), data)
		eventually(t, "the sample comes back", func() bool {
			rig.Must(t, pings.Write(ping))
			pings.Flush(time.Second)
			for len(pongs) > 0 {
				pong := <-pongs
				if bytes.HasPrefix(pong[4:], ping[4:]) {
					return true
				}
			}
			return false
		})
	}

	eventually(t, "an oversized sample is counted", func() bool {
		mirror.Tell("send %d", 256<<10-7)
		return p.Oversized() > 0
	})
	says(t, p.WhySilent("rt/pong", bytesType), "over 256 KiB")
	for len(pongs) > 0 {
		pong := <-pongs
		if len(pong) > 256<<10 {
			t.Errorf("%d bytes were delivered", len(pong))
		}
	}
}

func TestAFrozenReaderBlocksNoWrite(t *testing.T) {
	if !rig.InOwnNetwork(t) {
		return
	}
	mirror := rig.StartPeer(t, rig.DDSPeer(t, "mirror"))
	p := join(t, cyclone.Options{})
	pongs := subscribe(t, p, "rt/pong", bytesType)
	pings := publish(t, p, "rt/ping", bytesType)
	ping := cdr(uint32(1000), make([]byte, 1000))
	eventually(t, "the mirror answers", func() bool {
		rig.Must(t, pings.Write(ping))
		return len(pongs) > 0
	})
	rig.Must(t, mirror.Process.Signal(syscall.SIGSTOP))
	// A write that would have to wait fails instead.
	allocations := testing.AllocsPerRun(10_000, func() { rig.Must(t, pings.Write(ping)) })
	if allocations > 0 {
		t.Errorf("a write allocates %v times", allocations)
	}
	pings.Flush(10 * time.Millisecond)
}

func TestReceivingDoesNotAllocate(t *testing.T) {
	if !rig.InOwnNetwork(t) {
		return
	}
	rig.StartPeer(t, rig.DDSPeer(t, "go2"), "-r", "2000", "robot")
	heard := make(chan bool, 1)
	rig.Must(t, join(t, cyclone.Options{}).Subscribe("rt/lowstate", lowState, func([]byte) {
		select {
		case heard <- true:
		default:
		}
	}))
	eventually(t, "a state arrives", func() bool { return len(heard) > 0 })
	allocations := testing.AllocsPerRun(500, func() { <-heard })
	if allocations > 0 {
		t.Errorf("a sample allocates %v times", allocations)
	}
}

func TestNothingIsReceivedAfterClose(t *testing.T) {
	if !rig.InOwnNetwork(t) {
		return
	}
	rig.StartPeer(t, rig.DDSPeer(t, "go2"), "-r", "5000", "robot")
	command := cdr(make([]byte, 808))
	for range 10 {
		p := join(t, cyclone.Options{})
		commands := publish(t, p, "rt/lowcmd", lowCmd)
		var closed atomic.Bool
		var received atomic.Int64
		rig.Must(t, p.Subscribe("rt/lowstate", lowState, func([]byte) {
			received.Add(1)
			_ = commands.Write(command)  // it fails once Close has begun
			time.Sleep(time.Millisecond) // so that Close finds a call under way
			if closed.Load() {
				t.Error("receive ran after Close")
			}
		}))
		eventually(t, "states arrive", func() bool { return received.Load() > 20 })
		p.Close()
		closed.Store(true)
	}
}
