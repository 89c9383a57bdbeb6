package e2e

import (
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestTheExampleRobotObeysALastWillAndSendsWithoutDelay(t *testing.T) {
	t.Parallel()
	python := rig.NeedPython(t, "paho", "python3-paho-mqtt")
	succeed(t, []string{"PYTHONPATH=../examples"}, python, "-B", "testdata/robot_checks.py")
}
