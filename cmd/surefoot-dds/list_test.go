//go:build dds

package main

import (
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot-dds/internal/cyclone"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestTheListShowsAnotherProgramsTopics(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	startGo2Peer(t, "robot")
	table := expectExit(t, command(t, nil, "surefoot-dds", "--list"), 0)
	rows := []string{
		"rt/lowstate unitree_go::msg::dds_::LowState_ writer reliable",
		"rt/lowcmd unitree_go::msg::dds_::LowCmd_ reader best effort",
	}
	if !saysAll(strings.Join(strings.Fields(table), " "), rows) {
		t.Errorf("got\n%s", table)
	}
}

func TestAnEmptyListSaysThatNoPeerAnswers(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	expectExit(t, command(t, nil, "surefoot-dds", "--list"), 1, "no DDS peer answers on domain 0 through the interface lo")
}

func TestAnEmptyListSaysThatThePeersHaveNoTopics(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	idle, err := cyclone.Join(cyclone.Options{})
	rig.Must(t, err)
	defer idle.Close()
	expectExit(t, command(t, nil, "surefoot-dds", "--list"), 1, "DDS domain 0 has peers, but they have no topics")
}
