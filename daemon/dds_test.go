package daemon

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/sensors"
)

const ddsRobot = `name: bot
loop: {period: 20ms}
sensors:
  - {topic: bot/x, dds: /x, format: cdr, message: std_msgs/Float64, channels: [{name: x, path: data}]}
policy: {model: policy.onnx, observation: [{channel: x}]}
action: {topic: bot/command, safe: -1}
template: {format: cdr, message: std_msgs/Float64MultiArray, fields: [{path: data, from: action}]}
dds: {command: /commands}
`

func TestMistakesInTheDDSKeysAreNamed(t *testing.T) {
	_, err := LoadConfig(writeRobot(t, ddsRobot))
	rig.Must(t, err)
	for _, c := range []struct{ old, new, where, what string }{
		{"/commands", "/commands, domain: 233", ":8: dds.domain", "from 0 to 232"},
		{"/commands", "/commands, domain: -1", ":8: dds.domain", "from 0 to 232"},
		{"/commands", "/commands, rate: 49", ":8: dds.rate", "at least once in each period"},
		{"/commands", "/commands, rate: -100", ":8: dds.rate", "at least once in each period"},
		{"/commands", "/commands, rate: 10001", ":8: dds.rate", "at most 10000"},
		{"/commands", "/commands, rate: .nan", ":8: dds.rate", ""},
		{"/commands", "/commands, thin: 21ms", ":8: dds.thin", "at most the period"},
		{"/commands", "/commands, thin: -1ms", ":8: dds.thin", ""},
		{"/commands", "/commands, domian: 1", ":8:", "domain"},
		{"/commands", "/cmd-vel", ":8: dds.command", `"/cmd-vel" is no topic`},
		{"template:", "#", ":8: dds.command", "needs a template"},
		{"safe: -1", "safe: -1, format: template", ":6: action.format", "the driver fills the template in"},
		{"dds: /x", "dds: /", ":4: sensors[0].dds", "is no topic"},
		{"topic: bot/x", "topic: bot/+/x", ":4: sensors[0].dds", "no wildcard"},
		{"dds: /x", "dds: rt/commands", ":4: sensors[0].dds", "is the command's topic"},
		{"format: cdr, message: std_msgs/Float64,", "", ":4: sensors[0].dds", "needs `format: cdr`"},
	} {
		_, err := LoadConfig(writeRobot(t, strings.Replace(ddsRobot, c.old, c.new, 1)))
		rig.Refused(t, err, c.where, c.what)
	}
}

func TestASafeActionThatTheTemplateCannotSendIsRefused(t *testing.T) {
	cfg, err := LoadConfig(writeRobot(t, strings.Replace(ddsRobot, "safe: -1", "safe: release", 1)))
	rig.Must(t, err)
	_, err = cfg.Controller()
	rig.Refused(t, err, "safe", "kp")
}

const driverStatuses = "surefoot/bot/driver"

// newDDSWorld's daemon listens to a driver, which the test plays.
func newDDSWorld(t *testing.T) *world {
	w := newWorld(t, wallClock)
	_, command, _ := strings.Cut(ddsRobot, "template:")
	file := fmt.Sprintf(robotFile, wallClock) + "safety: {max_overruns: 100000}\ntemplate:" + command
	var err error
	w.cfg, err = LoadConfig(writeRobot(t, file))
	rig.Must(t, err)
	w.cfg.MQTT.Broker = w.broker.URL
	return w
}

func (w *world) faults(reason string) {
	w.t.Helper()
	got := w.status("fault").Reason
	if !strings.Contains(got, reason) {
		w.t.Errorf("the fault is %q, want %q", got, reason)
	}
}

// driverWarnings waits for a status that has so many, and returns them.
func (w *world) driverWarnings(count int) (warnings []string) {
	w.t.Helper()
	rig.Await(w.Client, statuses, func(s status) bool {
		warnings = slices.DeleteFunc(s.Warnings, func(warning string) bool { return !strings.HasPrefix(warning, "the driver: ") })
		return len(warnings) == count
	})
	return warnings
}

func TestAnotherWriterIsAFaultAndBarsArmingUntilItHasGone(t *testing.T) {
	w := newDDSWorld(t).start("standby").arm()
	w.Send(driverStatuses, `{"other_writer": true}`)
	w.faults("another program is commanding the robot")
	w.order(`{"op": "reset"}`, true)
	w.order(`{"op": "arm"}`, false)
	w.Send(driverStatuses, "") // the driver's will
	w.arm()
}

func TestADriverThatIsNotReadyBarsArming(t *testing.T) {
	w := newDDSWorld(t).start("standby")
	w.Send(driverStatuses, `{"unready": true}`)
	w.Send("bot/left/x", "1.5")
	if ack := w.order(`{"op": "arm"}`, false); !strings.Contains(ack.Reason, "nothing reads its commands") {
		t.Errorf("got %+v", ack)
	}
	w.Send(driverStatuses, "{}")
	w.arm()
}

func TestTheDriversStopIsAFaultOnlyForARobotThatIsDriven(t *testing.T) {
	w := newDDSWorld(t).start("standby")
	w.Send(driverStatuses, `{"stopped": "long ago"}`)
	w.arm()
	w.Send(driverStatuses, `{"stopped": "no command came"}`)
	w.faults("the driver stopped the robot: no command came")
}

func TestADriversRetainedStatusCountsAtTheStart(t *testing.T) {
	w := newDDSWorld(t)
	w.Retain(driverStatuses, `{"other_writer": true, "problems": ["no peer"]}`)
	w.launch()
	w.driverWarnings(1)
	w.Send("bot/left/x", "1.5")
	ack := w.order(`{"op": "arm"}`, false)
	if !strings.Contains(ack.Reason, "another program") {
		t.Errorf("got %+v", ack)
	}
}

func TestADamagedOrOversizeDriverStatusSaysThatAllIsWell(t *testing.T) {
	w := newDDSWorld(t).start("standby").arm()
	oversize := `{"stopped": "` + strings.Repeat("x", 2*sensors.MaxPayload) + `"}`
	for _, payload := range []string{`{"other_writer": true, "stop`, "[1]", oversize} {
		w.Send(driverStatuses, `{"problems": ["no peer"]}`)
		w.driverWarnings(1)
		w.Send(driverStatuses, payload)
		w.driverWarnings(0)
		w.status("active")
	}
}

func TestADriversProblemsAreBounded(t *testing.T) {
	w := newDDSWorld(t).start("standby")
	long := `"` + strings.Repeat("x", 1000) + `", `
	w.Send(driverStatuses, `{"problems": [`+strings.Repeat(long, 20)+`"last"]}`)
	got := w.driverWarnings(8)[0]
	if got != "the driver: "+strings.Repeat("x", 500) {
		t.Errorf("got %q", got)
	}
}
