package main

import (
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/operator"
	"github.com/surefoot-robotics/surefoot/daemon/control"
)

func TestTheStatusShowsASensorsProblemAsText(t *testing.T) {
	status := operator.Status{Sensors: []control.SensorStatus{{Topic: "imu", Problem: "x: no such path\x1b[2J"}}}
	got := formatStatuses(map[string]operator.Status{"bot": status}, true)
	if !strings.Contains(got, "bot: sensor imu: ") || !strings.Contains(got, "x: no such path") || strings.Contains(got, "\x1b") {
		t.Errorf("got %q", got)
	}
}
