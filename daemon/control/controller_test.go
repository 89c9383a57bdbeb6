package control

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/policy"
)

const period = 20 * time.Millisecond

// bench is a robot that commands its position and its goal, on a fake clock.
type bench struct {
	*Controller
	now time.Duration
}

func baseConfig(t testing.TB) Config {
	return Config{
		Loop: Loop{Period: period},
		Sensors: []Sensor{
			{Topic: "arm", Channels: []Channel{{Channel: belief.Channel{Name: "x"}}}},
			{Topic: "stick", Timeout: 100 * time.Millisecond, Channels: []Channel{{Channel: belief.Channel{Name: "goal", Setpoint: true, Default: []float64{7}}}}},
		},
		Belief: Belief{Model: belief.Hold},
		Policy: policy.Config{Network: policy.Network{
			Model: rig.WriteIdentity(t, t.TempDir(), 2), Feed: policy.Feed{Observation: []policy.Term{{Channel: "x"}, {Channel: "goal"}}},
		}},
		Action: Action{Shaping: policy.Shaping{Min: []float64{-9}, Max: []float64{9}}, Safe: Safe{Values: []float64{-1}}},
	}
}

func newBench(t testing.TB, change func(*Config)) *bench {
	t.Helper()
	cfg := baseConfig(t)
	if change != nil {
		change(&cfg)
	}
	c, err := New(cfg)
	rig.Must(t, err)
	return &bench{Controller: c}
}

// tick delivers a payload to each sensor that has one, and returns the command as text.
func (b *bench) tick(payloads ...string) string {
	b.now += period
	for i, payload := range payloads {
		if payload != "" {
			_ = b.Receive(b.now, i, []byte(payload))
		}
	}
	command := b.Step(b.now)
	if command.Action == nil {
		return string(command.State) + " released"
	}
	return fmt.Sprint(command.State, " ", command.Action)
}

func (b *bench) arm(t testing.TB) *bench {
	t.Helper()
	b.tick("1")
	rig.Must(t, b.Order(b.now, Arm))
	return b
}

func same(t testing.TB, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestEveryOrderInEveryStateGoesWhereTheDesignSays(t *testing.T) {
	ops := []Op{Arm, Disarm, Estop, Unlatch, Reset, "fly", hazard}
	for from, want := range map[State][]State{ // "" is a refusal
		Standby: {Active, Standby, Stopped, "", "", "", ""},
		Active:  {"", Standby, Stopped, "", "", "", ""},
		Fault:   {"", Fault, Stopped, "", Standby, "", ""},
		Stopped: {"", Stopped, Stopped, Standby, "", "", ""},
	} {
		for i, op := range ops {
			b := newBench(t, nil)
			b.tick("1")
			b.supervisor.state = from
			err := b.Order(b.now, op)
			if got, _ := b.State(); (err != nil) != (want[i] == "") || err == nil && got != want[i] || err != nil && got != from {
				t.Errorf("%q in %s gave %s, %v", op, from, got, err)
			}
		}
	}
}

func TestArmingNeedsEverySensorButNoSetpoint(t *testing.T) {
	b := newBench(t, nil)
	b.tick(`{"x": null}`)
	rig.Refused(t, b.Order(b.now, Arm), "sensor arm has not yet given x")
	same(t, b.tick("3"), "standby [-1 -1]")
	rig.Must(t, b.Order(b.now, Arm))
	same(t, b.tick("30"), "active [9 7]")
}

func TestASilentSensorIsFilledInUntilItsTimeoutAndIsThenAFaultThatStays(t *testing.T) {
	b := newBench(t, nil).arm(t)
	for range 12 { // 240 ms of the default 250
		same(t, b.tick("{bad"), "active [1 7]")
	}
	same(t, b.tick(), "fault [-1 -1]")
	same(t, b.tick("1"), "fault [-1 -1]")
	if _, reason := b.State(); !strings.Contains(reason, "arm gave no x for 250ms") || b.Sensors(b.now)[0].Bad != 12 {
		t.Errorf("reason %q, sensors %+v", reason, b.Sensors(b.now))
	}
}

func TestASetpointFallsBackToItsDefaultWithoutAFault(t *testing.T) {
	b := newBench(t, nil).arm(t)
	same(t, b.tick("1", "2"), "active [1 2]")
	for range 5 {
		same(t, b.tick("1"), "active [1 2]")
	}
	same(t, b.tick("1"), "active [1 7]")
}

func TestHoldAndReleaseAreSafeActions(t *testing.T) {
	for mode, want := range map[string]string{"hold": "standby [2 7]", "release": "standby released"} {
		b := newBench(t, func(c *Config) { c.Action.Safe = Safe{Mode: mode} })
		same(t, b.tick("1"), "standby released")
		b.arm(t).tick("2")
		rig.Must(t, b.Order(b.now, Disarm))
		same(t, b.tick("3"), want)
	}
}

func TestAnOutputThatOverflowsIsAFault(t *testing.T) {
	b := newBench(t, func(c *Config) { c.Policy.Observation[0].Scale = []float64{1e30} }).arm(t)
	same(t, b.tick("1e30"), "fault [-1 -1]")
}

func TestASafeActionOutsideTheLimitsIsRefused(t *testing.T) {
	cfg := baseConfig(t)
	cfg.Action.Safe.Values = []float64{10}
	_, err := New(cfg)
	rig.Refused(t, err, "action.safe: 10 is outside")
}

func TestATickDoesNotAllocateEvenAsItFaults(t *testing.T) {
	b := newBench(t, func(c *Config) { c.Belief.Model = belief.Kinematic }).arm(t)
	payload, states := []byte(`{"x": 0.5}`), make([]State, 0, 100)
	allocations := testing.AllocsPerRun(1, func() {
		_ = b.Receive(b.now, 0, payload)
		b.supervisor.state = Active
		for range 20 {
			b.now += period
			states = append(states, b.Step(b.now).State)
		}
	})
	if allocations != 0 || !slices.Contains(states, Active) || !slices.Contains(states, Fault) {
		t.Errorf("%v allocations through %v", allocations, slices.Compact(states))
	}
}
