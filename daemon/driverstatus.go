package daemon

import (
	"encoding/json"
	"fmt"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

// handleDriverStatus acts on what the driver reports. An empty or damaged report says that all is well,
// since the driver keeps the robot safe whether or not the daemon knows why.
func (l *loop) handleDriverStatus(payload []byte) {
	const mostProblems = 8
	var status protocol.DriverStatus
	_ = json.Unmarshal(payload, &status)
	l.driverProblems = nil
	for _, problem := range status.Problems[:min(len(status.Problems), mostProblems)] {
		l.driverProblems = append(l.driverProblems, fmt.Sprintf("the driver: %.500s", problem))
	}
	l.setDoubt(control.OtherWriter, status.OtherWriter)
	l.setDoubt(control.DriverUnready, status.Unready)
	if status.Stopped != "" && l.isDriven() {
		reason := fmt.Sprintf("the driver stopped the robot: %.200s", status.Stopped)
		l.controller.Trip(reason)
		l.recorder.Trip(l.clock.now(), reason)
	}
	l.haltAtOnce()
}
