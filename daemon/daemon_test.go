package daemon

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestTheWallClockDrivesTheRobotAndShutdownSendsTheSafeAction(t *testing.T) {
	w := newWorld(t, wallClock).start("standby").arm()
	active := w.command("active")
	w.stop()
	safe := w.command("standby")
	w.status("offline")
	if active.Action[0] != 3 || safe.Action[0] != -1 || safe.Seq <= active.Seq || safe.Boot != active.Boot || active.TTL != 20 {
		t.Errorf("got %+v, then %+v", active, safe)
	}
}

func TestEachSimulatedTriggerGetsExactlyOneCommandFromItsOwnReadings(t *testing.T) {
	w := newWorld(t, simulated).start("standby").arm()
	const burst = 900 // under Mosquitto's own queue limit for a client
	for round := range 4 {
		for n := range burst / 2 {
			w.Send("bot/left/x", fmt.Sprint(n))
			w.Send("bot/clock", "")
		}
		for n := range burst / 2 {
			if c := w.command("active"); c.Seq != uint64(round*burst/2+n+1) || c.Action[0] != float32(2*n) {
				t.Fatalf("trigger %d gave %+v", n, c)
			}
		}
	}
}

func TestATriggerTicksAtOnceButOnlyOnceAPeriod(t *testing.T) {
	w := newWorld(t, "{period: 1h, trigger: bot/clock}").start("standby").arm()
	w.Send("bot/right/x", "4")
	w.Send("bot/clock", "")
	if c := w.command("active"); c.Action[0] != 8 {
		t.Errorf("got %+v", c)
	}
	w.Send("bot/clock", "")
	w.order(`{"op": "ping"}`, true)
	w.order(`{"op": "estop"}`, true)
	if c := w.command("estop"); c.Seq != 2 {
		t.Errorf("a second trigger within the hour made a tick: %+v", c)
	}
}

func TestALateTriggerDoesNotStopTheTicks(t *testing.T) {
	w := newWorld(t, "{period: 5ms, trigger: bot/clock}").start("standby")
	rig.Await(w.Client, commands, func(c protocol.Command) bool { return c.Seq > 5 })
}

func TestOrdersAreAcknowledgedByIDAndOnlyAStopOutlivesItsExpiry(t *testing.T) {
	w := newWorld(t, wallClock).start("standby")
	w.Send("bot/left/x", "1")
	if ack := w.order(`{"op": "arm", "id": 12, "expires": 5}`, false); string(ack.ID) != "12" || !strings.Contains(ack.Reason, "expired") {
		t.Errorf("got %+v", ack)
	}
	w.order(`{"op": "fly"}`, false)
	w.order(`arm`, false)
	w.order(`{"op": "estop", "expires": "never"}`, true)
	w.order(`{"op": "estop", "expires": 5}`, true)
}

func TestRetainedMessagesAreIgnoredExceptAStop(t *testing.T) {
	w := newWorld(t, wallClock)
	w.Retain("bot/left/x", "1")
	w.Retain(orders, `{"op": "estop"}`)
	w.start("estop")
	rig.Await[protocol.Ack](w.Client, acks, nil)
	w.stop()
	w.status("offline")

	w.Retain(orders, `{"op": "unlatch"}`)
	w.start("estop")
	w.order(`{"op": "reset"}`, false)
	w.order(`{"op": "unlatch"}`, true)
	if ack := w.order(`{"op": "arm"}`, false); !strings.Contains(ack.Reason, "has not yet given x") {
		t.Errorf("got %+v", ack)
	}
}

func TestAStoredOrUnreadableStopHoldsAtStart(t *testing.T) {
	fixture, err := os.ReadFile("testdata/state-v1.json")
	rig.Must(t, err)
	for name, content := range map[string][]byte{"version 1": fixture, "cut short": fixture[:9]} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, wallClock)
			rig.Must(t, os.Mkdir(w.cfg.StateDir, 0o700))
			rig.Write(t, filepath.Join(w.cfg.StateDir, "state.json"), content)
			w.start("estop")
		})
	}
}

func TestItStartsWithoutABrokerAndALostLinkIsAFault(t *testing.T) {
	w := newWorld(t, wallClock)
	w.broker.Stop()
	w.launch()
	w.broker.Start()
	w.connect()
	w.status("standby")
	w.arm().broker.Stop()
	w.broker.Start()
	w.connect()
	if first := rig.Await[protocol.Command](w.Client, commands, nil); first.State != "fault" || !strings.Contains(w.status("fault").Reason, "link") {
		t.Errorf("the first command on the new link is %+v", first)
	}
	w.order(`{"op": "reset"}`, true)
	w.arm()
}

func TestAMistakeInTheRobotFileIsRefusedWithItsFileLineAndKey(t *testing.T) {
	for _, c := range [][3]string{
		{"timeout: 1h", "timeot: 1h", "robot.yaml:4: sensors[0].timeot: unknown key"},
		{"5ms", "5", "robot.yaml:2: loop.period: 5 has no unit"},
		{"5ms", "5ns", "robot.yaml:2: loop.period: must be from"},
		{"5ms", "5ms, simulated: true", "loop.simulated: needs loop.trigger"},
		{"{name: x}", "{name: x, size: 2}", "robot.yaml:8: policy.observation: gives 2 values, but policy.onnx takes 1"},
		{"{name: x}", "{name: x, rate_of: y}", "robot.yaml:4: sensors[0].channels[0].rate_of"},
		{"{name: x}", "{name: x, path: a..b}", "sensors[0].channels[0].path"},
		{"name: bot", "name: a/#", "robot.yaml:1: name"},
		{"bot/+/x", "bot/#", "covers the daemon's own topic"},
		{", safe: -1", "", "robot.yaml:9: action.safe: is required"},
		{"safe: -1", "safe: limp", "must be values, release, damp or hold"},
		{"policy.onnx", "robot.yaml", "robot.yaml:7: policy.model"},
	} {
		cfg, err := LoadConfig(writeRobot(t, strings.Replace(fmt.Sprintf(robotFile, wallClock), c[0], c[1], 1)))
		if err == nil {
			_, err = cfg.Controller()
		}
		rig.Refused(t, err, c[2])
	}
}

func TestAMistakeInAnotherSectionDoesNotHideTheRobotsIdentity(t *testing.T) {
	good := fmt.Sprintf(robotFile, wallClock) + "mqtt:\n  broker: tcp://127.0.0.1:7\n"
	for _, change := range [][2]string{{"period", "perod"}, {"loop:", "lop:"}, {"safe: -1}", "safe: [-1"}, {"belief:", "belief: 1\nbelief:"}} {
		cfg, err := LoadIdentity(writeRobot(t, strings.Replace(good, change[0], change[1], 1)))
		if err != nil || cfg.Name != "bot" || cfg.MQTT.Broker != "tcp://127.0.0.1:7" {
			t.Errorf("after %q: %+v, %v", change, cfg.MQTT, err)
		}
	}
	_, err := LoadIdentity(writeRobot(t, strings.Replace(good, "broker", "brokr", 1)))
	rig.Refused(t, err, "robot.yaml:13: mqtt.brokr: unknown key")
}
