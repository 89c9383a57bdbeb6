package control

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/policy"
)

func TestAChannelWithNoValuesSaysWhyInTheStatusTheRefusalAndTheWait(t *testing.T) {
	for payload, want := range map[string]string{
		"":                "no message has come on the topic",
		`{"X": 1}`:        `path "x" matches nothing: in place of "x" the message has the keys "X"`,
		`{"x": "closed"}`: `holds "closed"`,
		`{"x": 6}`:        "outside the range of 0 to 5, such as 6",
		`{"x": [1, 2]}`:   "its messages are bad: x: has 2 values",
	} {
		b := newBench(t, func(c *Config) { c.Safety.ArmAtStart, c.Sensors[0].Channels[0].Range = true, []float64{0, 5} })
		b.tick(payload)
		rig.Refused(t, b.Order(b.now, Arm), want)
		status := b.Sensors(b.now)
		if !strings.Contains(status[0].Problem, want) || !strings.Contains(b.Waiting(b.now), want) || status[1].Problem != "" {
			t.Errorf("%s gave %+v, waiting because %q", payload, status, b.Waiting(b.now))
		}
		b.tick("1")
		same(t, b.Sensors(b.now)[0].Problem, "")
	}
}

func TestLatenessIsNamedThoughAnotherPublisherSpokeLast(t *testing.T) {
	b := newBench(t, func(c *Config) { c.Sensors[0].Timestamp.Path = "t" })
	for n := range 100 {
		b.tick(fmt.Sprintf(`{"x": 1, "t": %g}`, float64(n)*0.011))
		b.tick(`{"other": 1}`)
	}
	rig.Refused(t, b.Order(b.now, Arm), "later than belief.max_lag")
	for range 20 {
		b.tick()
	}
	rig.Refused(t, b.Order(b.now, Arm), "messages have stopped")
}

func TestMessagesThatLackValuesOrAreInvalidDoNotAllocate(t *testing.T) {
	b := newBench(t, imu(t, "quaternion"))
	payloads := [][]byte{[]byte(`{"other": "ON"}`), []byte(`{"x": [1, null, "error 5", 0]}`), []byte(`{"x": [0, 0, 0, 0]}`)}
	allocations := testing.AllocsPerRun(1, func() {
		for _, payload := range payloads {
			_ = b.Receive(b.now, 0, payload)
			b.Step(b.now)
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func imu(t *testing.T, kind string) func(*Config) {
	return func(c *Config) {
		c.Sensors[0].Channels[0].Size = 4
		c.Sensors[0].Channels[0].Kind = kind
		c.Policy.Model = rig.WriteIdentity(t, t.TempDir(), 3)
		c.Policy.Observation = []policy.Term{{Term: "gravity", Channel: "x", Order: "wxyz"}}
	}
}

func TestADeadIMUForbidsArmingAtOnceAndEndsInItsTimeout(t *testing.T) {
	for _, kind := range []string{"quaternion", ""} {
		b := newBench(t, imu(t, kind))
		b.tick("[1, 0, 0, 0]")
		b.tick("[0, 0, 0, 0]")
		rig.Refused(t, b.Order(b.now, Arm), "no valid quaternion for x")
		b.tick("[1, 0, 0, 0]")
		rig.Must(t, b.Order(b.now, Arm))
		upright := b.tick("[1, 0, 0, 0]")
		for range 12 {
			same(t, b.tick("[0, 0, 0, 0]"), upright)
		}
		b.tick("[0, 0, 0, 0]")
		b.faulted(t, "sensor timeout")
		status := b.Sensors(b.now)[0]
		if status.Invalid != 4*14 || !strings.Contains(status.Problem, "quaternion's length") {
			t.Errorf("got %+v", status)
		}
	}
}

func TestFourPlainValuesMayAllBeZero(t *testing.T) {
	b := newBench(t, func(c *Config) {
		imu(t, "")(c)
		c.Policy.Model = rig.WriteIdentity(t, t.TempDir(), 4)
		c.Policy.Observation = []policy.Term{{Channel: "x"}}
	})
	b.tick("[0, 0, 0, 0]")
	rig.Must(t, b.Order(b.now, Arm))
}

// Each case ends within one tick on a good reading, so that no belief sees the others.
func TestTwoReadingsInARowBeyondALimitAreAFault(t *testing.T) {
	for _, c := range []struct {
		kind     string
		readings []string
		want     State
	}{
		{"", []string{"300", "-250"}, Fault},
		{"", []string{"300", "null", "300"}, Fault},
		{"", []string{"300", "1", "300"}, Active},
		{"degrees", []string{"361", "-359"}, Active},
		{"degrees", []string{"460", "-100"}, Fault},
	} {
		b := newBench(t, func(cfg *Config) {
			channel := &cfg.Sensors[0].Channels[0]
			channel.Kind, channel.Min, channel.Max = c.kind, []float64{-50}, []float64{50}
			cfg.Belief.Model = belief.Kinematic
		})
		b.tick("300")
		b.tick("300")
		b.arm(t)
		for _, reading := range c.readings {
			rig.Must(t, b.Receive(b.now, 0, []byte(reading)))
			state, err := b.MarshalBinary()
			rig.Must(t, err)
			b.Controller, err = New(b.cfg)
			rig.Must(t, err)
			rig.Must(t, b.UnmarshalBinary(state))
		}
		b.tick("1")
		state, reason := b.State()
		if state != c.want {
			t.Errorf("%+v gave %s: %s", c, state, reason)
		}
	}
}

func TestACounterIsUnwrappedThroughLateAndLostMessages(t *testing.T) {
	for _, c := range []struct {
		stamp   string
		perTick int
		order   []int
	}{
		{"", 9000, []int{0, 1, 2, 5, 6, 8, 7, 9, 12, 15, 16}},
		{"", -9000, []int{0, 1, 2, 5, 6, 8, 7, 9, 12, 15, 16}},
		{"t", 20000, []int{0, 1, 2, 3, 12, 13, 7, 14, 20, 21}},
	} {
		cfg := baseConfig(t)
		cfg.Sensors[0].Timestamp.Path = c.stamp
		channel := &cfg.Sensors[0].Channels[0]
		channel.Wrap, channel.Scale, channel.Offset = []float64{65536}, []float64{-0.5}, []float64{3}
		reader, err := NewSensorReader(cfg)
		rig.Must(t, err)
		var now time.Duration
		for _, n := range c.order {
			now = max(now, time.Duration(n)*period)
			got, err := reader.Read(now, 0, fmt.Appendf(nil, `{"t": %g, "x": %d}`, float64(n)*0.02, uint16(n*c.perTick)))
			rig.Must(t, err)
			want := 3 - 0.5*float64(n*c.perTick)
			if math.Abs(got[0]-want) > 1e-9 {
				t.Errorf("%+v: message %d gave %g, want %g", c, n, got[0], want)
			}
		}
	}
}

func TestABadWrapOrDriftIsRefusedWithItsKey(t *testing.T) {
	cfg := baseConfig(t)
	cfg.Sensors[0].Timestamp = Timestamp{Path: "t", MaxDrift: 5}
	_, err := New(cfg)
	rig.Refused(t, err, "sensors[0].timestamp.max_drift")
	cfg.Sensors[0].Channels[0].Wrap = []float64{-1}
	_, err = New(cfg)
	rig.Refused(t, err, "sensors[0].channels[0].wrap")
}
