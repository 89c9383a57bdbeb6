//go:build dds

package main

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// The timing peer sweeps its first joint through a radian.
const anyPose = "SUREFOOT_STANDING_TOLERANCE=2"

// BenchmarkStateToCommand times the way through driver, broker and daemon, and a bare
// DDS echo, both at 500 Hz. The two take turns, so that they meet the same machine.
func BenchmarkStateToCommand(b *testing.B) {
	if !inOwnNetwork(b) {
		return
	}
	const turns = 5
	config := writeGo2(b, 2*time.Millisecond)
	var bare, whole []float64
	for range turns {
		bare = append(bare, timeEcho(b))
		whole = append(whole, timeStation(b, config))
	}
	b.Logf("each turn's median in µs: echo %v, whole %v", bare, whole)
	slices.Sort(bare)
	slices.Sort(whole)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(bare[turns/2], "echo-µs")
	b.ReportMetric(whole[turns/2], "whole-µs")
	b.ReportMetric(whole[turns/2]/bare[turns/2], "ratio")
}

func timeEcho(b *testing.B) float64 {
	echo := rig.StartPeer(b, rig.DDSPeer(b, "go2"), "echo")
	defer func() { rig.Must(b, echo.Process.Kill()) }()
	robot := startGo2Peer(b, "-n", "500", "time")
	defer func() { rig.Must(b, robot.Process.Kill()) }()
	return medianTrip(b, robot)
}

func timeStation(b *testing.B, config string) float64 {
	robot := startGo2Peer(b, "-n", "500", "time")
	s := startStation(b, "go2", config, anyPose, "SUREFOOT_STANDING_TIME=100ms",
		"SUREFOOT_LOOP_TRIGGER=go2/lowstate")
	s.startWalking()
	median := medianTrip(b, robot)
	rig.Must(b, s.driver.Process.Kill())
	rig.Must(b, s.daemon.Process.Kill())
	rig.Must(b, robot.Process.Kill())
	s.broker.Stop()
	return median
}

// medianTrip passes over the first batch, in which the loop locks on to its trigger.
func medianTrip(b *testing.B, robot *rig.Peer) float64 {
	robot.Next()
	report := robot.Next()
	if report.Trips == 0 {
		b.Fatalf("the robot got %+v", report)
	}
	return report.MedianMicros
}

func (s *station) startWalking() {
	s.awaitReadings()
	time.Sleep(listenTime)
	s.insist("stand")
	s.insist("arm")
}

// BenchmarkDriverLoad measures the driver under the Go2's preset, with 500 messages a second each way.
func BenchmarkDriverLoad(b *testing.B) {
	if !inOwnNetwork(b) {
		return
	}
	// The heap grows until its first collection, so memory is first read after that.
	const warmUp, span = 10 * time.Second, 20 * time.Second
	startGo2Peer(b, "time")
	s := startStation(b, "go2", writeGo2(b, go2Period), anyPose)
	s.startWalking()
	time.Sleep(warmUp)
	cpuBefore, early := usage(b, s.driver.Process.Pid)
	time.Sleep(span)
	cpuAfter, late := usage(b, s.driver.Process.Pid)
	s.operator.Drain(s.topic("status"))
	s.awaitStatus("state:active")
	b.ReportMetric(0, "ns/op")
	b.ReportMetric((cpuAfter-cpuBefore).Seconds()/span.Seconds(), "cores")
	b.ReportMetric(early, "early-MiB")
	b.ReportMetric(late, "late-MiB")
}

// usage returns a process's CPU time and resident memory, from the fields that proc(5) numbers.
func usage(b *testing.B, pid int) (cpu time.Duration, mebibytes float64) {
	const userTicks, systemTicks, residentPages = 14, 15, 24
	const tick = 10 * time.Millisecond
	fields := strings.Fields(read(b, fmt.Sprintf("/proc/%d/stat", pid)))
	field := func(number int) int {
		value, err := strconv.Atoi(fields[number-1])
		rig.Must(b, err)
		return value
	}
	cpu = time.Duration(field(userTicks)+field(systemTicks)) * tick
	return cpu, float64(field(residentPages)*os.Getpagesize()) / (1 << 20)
}
