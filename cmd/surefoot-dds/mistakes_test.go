//go:build dds

package main

import (
	"strings"
	"testing"
)

func TestAWrongDomainIsNamedInTheDaemonsWarnings(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	startGo2Peer(t, "-d", "1", "robot")
	s := startStation(t, "go2", writeGo2(t, go2Period))
	s.awaitStatus("the driver: nothing arrives on rt/lowstate", "the driver: nobody reads rt/lowcmd", "set the domain to 1")
}

func TestAWrongTypeIsNamedInTheDaemonsWarnings(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	startGo2Peer(t, "robot")
	s := startStation(t, "ros", writeRobot(t, strings.Replace(rosRobot, "dds: /imu", "dds: /lowstate", 1)+arrayCommand))
	s.awaitStatus("rt/lowstate has the type unitree_go::msg::dds_::LowState_, not sensor_msgs::msg::dds_::Imu_")
}

func TestWrongFlagsAndKeysAreExplained(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	withFile := func(more string) []string { return []string{"--config", writeRobot(t, rosRobot+more)} }
	withKey := func(key string) []string {
		return withFile(strings.Replace(arrayCommand, "dds: {", "dds: {"+key+", ", 1))
	}
	for _, c := range []struct {
		args []string
		code int
		says string
	}{
		{[]string{"--help"}, 0, "Usage: surefoot-dds"},
		{[]string{"--version"}, 0, "surefoot-dds version"},
		{nil, 2, "--config is required"},
		{[]string{"--lsit"}, 2, "unknown flag: --lsit"},
		{[]string{"robot.yaml"}, 2, `unexpected argument "robot.yaml"`},
		{[]string{"--config", "absent.yaml"}, 1, "absent.yaml"},
		{withFile(""), 1, "the robot file has no dds.command"},
		{withKey("domain: 233"), 1, "robot.yaml:20: dds.domain"},
		{withKey("interface: eth9"), 1, `there is no network interface "eth9"`},
	} {
		expectExit(t, command(t, nil, "surefoot-dds", c.args...), c.code, c.says)
	}
}
