package control

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/policy"
)

func TestPassingAChannelsLimitIsAFaultAndForbidsArming(t *testing.T) {
	b := newBench(t, func(c *Config) {
		c.Sensors[0].Channels[0].Min, c.Sensors[0].Channels[0].Max = []float64{-2}, []float64{3}
	}).arm(t)
	same(t, b.tick("3"), "active [3 7]")
	same(t, b.tick("3.1"), "fault [-1 -1]")
	b.faulted(t, "x is above its max of 3")
	rig.Must(t, b.Order(b.now, Reset))
	b.tick("-2.5")
	rig.Refused(t, b.Order(b.now, Arm), "x is below its min of -2")
}

func TestSlewLimitsThePolicyButNotTheSafeAction(t *testing.T) {
	b := newBench(t, func(c *Config) { c.Action.Slew = []float64{50, 200} }).arm(t)
	for _, want := range []string{"active [0 3]", "active [1 7]", "active [2 7]", "active [2 7]"} {
		same(t, b.tick("2"), want)
	}
	rig.Must(t, b.Order(b.now, Estop))
	same(t, b.tick("2"), "estop [-1 -1]")
}

func TestTheRampStartsFromWhereAReleasedRobotIs(t *testing.T) {
	b := newBench(t, func(c *Config) {
		c.Sensors[0].Channels[0].Names = []string{"knee", "hip"}
		c.Policy.Observation = []policy.Term{{Term: "constant", Value: []float64{0, 8}}}
		c.Action = Action{Safe: Safe{Mode: "release"}, Ramp: 4 * period, Position: "x", Shaping: policy.Shaping{Names: []string{"hip", "knee"}}}
	})
	same(t, b.tick(`{"x": {"hip": 4, "knee": 0}}`), "standby released")
	rig.Must(t, b.Order(b.now, Arm))
	for _, want := range []string{"active [3 2]", "active [2 4]", "active [1 6]", "active [0 8]", "active [0 8]"} {
		same(t, b.tick(), want)
	}
}

func TestAMissedHeartbeatIsAFault(t *testing.T) {
	b := newBench(t, func(c *Config) { c.Safety.Heartbeat = 2 * period })
	b.tick("1")
	rig.Refused(t, b.Order(b.now, Arm), "no operator heartbeat")
	rig.Must(t, b.Order(b.now, Heartbeat))
	same(t, b.arm(t).tick("1"), "active [1 7]")
	b.tick("1")
	b.faulted(t, "no operator heartbeat for 40ms")
}

func TestOneLateTickIsForgivenButRepeatedOnesAreAFault(t *testing.T) {
	b := newBench(t, nil).arm(t)
	for n := range 500 {
		if n%100 == 0 {
			b.now += 5 * period
		}
		same(t, b.tick("1"), "active [1 7]")
	}
	for range 15 {
		b.now += period
		b.tick("1")
	}
	b.faulted(t, "repeated overruns")
}

func TestFearOverItsThresholdIsAFault(t *testing.T) {
	m := onnx.NewBuilder("afraid")
	obs := m.Input("obs", 1, 2)
	m.Output("out", obs, 1, 2)
	m.Output("fear", m.Node("MatMul", obs, m.Constant([]float32{0.5, 0}, 2, 1)), 1, 1)
	cfg := baseConfig(t)
	cfg.Safety.MaxFear.Value = new(0.8)
	_, err := New(cfg)
	rig.Refused(t, err, "safety.max_fear: could never trip")

	b := newBench(t, func(c *Config) {
		c.Policy.Model, c.Safety = rig.Write(t, filepath.Join(t.TempDir(), "m.onnx"), m.Model().Encode()), cfg.Safety
	}).arm(t)
	same(t, b.tick("1.5"), "active [1.5 7]")
	same(t, b.tick("1.7"), "fault [-1 -1]")
	b.faulted(t, "too much fear")
}

func TestArmingAtStartAndRecoveryHappenOnlyAsAskedAndNeverUndoAStop(t *testing.T) {
	b := newBench(t, func(c *Config) { c.Safety = Safety{ArmAtStart: true, Recover: 2 * period} })
	same(t, b.tick(), "standby [-1 -1]")
	same(t, b.tick("1"), "active [1 7]")
	b.Trip("the link was lost")
	for _, step := range [][2]string{{"", "fault"}, {"", "fault"}, {"", "fault"}, {"", "fault"}, {"1", "fault"}, {"1", "fault"}, {"1", "active"}} {
		same(t, b.tick(step[0])[:len(step[1])], step[1])
	}
	for _, op := range []Op{Estop, Unlatch} {
		rig.Must(t, b.Order(b.now, op))
		for range 10 {
			same(t, b.tick("1"), map[Op]string{Estop: "estop", Unlatch: "standby"}[op]+" [-1 -1]")
		}
	}
}

func doubler(t testing.TB) string {
	return rig.WriteLinear(t, t.TempDir(), [][]float32{{2, 0}, {0, 1}})
}

func TestAShadowIsMeasuredButDrivesOnlyOnceSwitchedTo(t *testing.T) {
	b := newBench(t, nil).arm(t)
	first := b.Pilot()
	next, err := b.NewPilot(doubler(t))
	rig.Must(t, err)
	b.Shadow(next)
	same(t, b.tick("3"), "active [3 7]")
	same(t, b.tick("1"), "active [1 7]")
	if got, want := b.Disagreement(), (ShadowStatus{Ticks: 2, RMS: math.Sqrt(2.5), Max: 3, Last: 1}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	b.Switch(next)
	same(t, b.tick(), "active [2 7]")
	b.Switch(first)
	same(t, b.tick(), "active [1 7]")

	_, err = b.NewPilot(rig.WriteLinear(t, t.TempDir(), [][]float32{{1}, {1}}))
	rig.Refused(t, err, "commands 1 values, but the robot takes 2")
	_, err = b.NewPilot(rig.WriteLinear(t, t.TempDir(), [][]float32{{float32(math.NaN()), 0}, {0, 0}}))
	rig.Refused(t, err, "trial run")
}

// elaborate uses everything that has a memory.
func elaborate(t testing.TB) func(*Config) {
	model := rig.WriteLinear(t, t.TempDir(), [][]float32{{3, 1}, {-1, 0.5}, {0.9, 0}, {0, 2}, {1, 1}, {0, -0.5}})
	return func(c *Config) {
		c.Belief.Model, c.Sensors[0].Timestamp, c.Sensors[0].Channels[0].Max = belief.Kinematic, Timestamp{Path: "t"}, []float64{50}
		c.Policy.Model, c.Policy.Observation[1] = model, policy.Term{Term: "last_command"}
		c.Policy.History = policy.History{Length: 2, Layout: "frame", Order: "newest_first", Fill: "first"}
		c.Action.Slew, c.Action.Ramp, c.Safety.Recover = []float64{100}, 3*period, 4*period
	}
}

// upset draws one thing that can happen to a robot.
func upset(r *rapid.T) func(*bench) {
	op := rapid.SampledFrom([]Op{Arm, Arm, Arm, Reset, Reset, Unlatch, Unlatch, Disarm, Estop, Heartbeat, "fly"}).Draw(r, "op")
	wait := time.Duration(rapid.IntRange(0, 400).Draw(r, "ms")) * time.Millisecond
	x := rapid.OneOf(rapid.Float64Range(-5, 5), rapid.Float64Range(-5, 5), rapid.Float64()).Draw(r, "x")
	garbage := rapid.SliceOfN(rapid.SampledFrom([]byte(`{}[]":,xt-1e9NaN`)), 0, 12).Draw(r, "garbage")
	reading := func(b *bench) {
		_ = b.Receive(b.now, 0, fmt.Appendf(nil, `{"x": %g, "t": %g}`, x, (b.now-wait/8).Seconds()))
	}
	return rapid.SampledFrom([]func(*bench){
		reading, reading, reading, reading, reading, reading,
		func(b *bench) { _ = b.Order(b.now, op) },
		func(b *bench) { _ = b.Order(b.now, op) },
		func(b *bench) { _ = b.Receive(b.now, len(garbage)%2, garbage) },
		func(b *bench) { b.now += wait },
		func(b *bench) { b.Trip("a hazard") },
	}).Draw(r, "event")
}

func TestNothingThatHappensGetsAnUnsafeCommandOrLeavesAStop(t *testing.T) {
	change, seen := elaborate(t), map[State]int{}
	rapid.Check(t, func(r *rapid.T) {
		b, before := newBench(t, change).arm(t), []float32{-1, -1}
		for range 100 {
			was, _ := b.State()
			upset(r)(b)
			if now, reason := b.State(); was == Stopped && now != Stopped && reason != reasons[Unlatch] {
				r.Fatalf("left a stop: %s", reason)
			}
			b.now += period
			c := b.Step(b.now)
			for k, x := range c.Action {
				if !(x >= -9 && x <= 9) || c.State == Active && math.Abs(float64(x-before[k])) > 2.00001 {
					r.Fatalf("commanded %v after %v", c, before)
				}
			}
			if _, reason := b.State(); c.State != Active && !slices.Equal(c.Action, []float32{-1, -1}) || reason == "" {
				r.Fatalf("commanded %v because %q", c, reason)
			}
			seen[c.State]++
			copy(before, c.Action)
		}
	})
	if len(seen) != 4 {
		t.Errorf("only these states were reached: %v", seen)
	}
}

func TestARestoredControllerContinuesExactly(t *testing.T) {
	change := elaborate(t)
	rapid.Check(t, func(r *rapid.T) {
		b, twin := newBench(t, change).arm(t), newBench(t, change)
		for range rapid.IntRange(0, 30).Draw(r, "ticks") {
			b.tick()
			upset(r)(b)
		}
		state, err := b.MarshalBinary()
		rig.Must(t, err)
		rig.Must(t, twin.UnmarshalBinary(state))
		twin.now = b.now
		for range 30 {
			if got, want := twin.tick(), b.tick(); got != want {
				r.Fatalf("got %s, want %s", got, want)
			}
			event := upset(r)
			event(b)
			event(twin)
		}
	})
}

func TestALoneSpikeTripsNoLimitOnUncertainty(t *testing.T) {
	b := newBench(t, func(c *Config) {
		c.Belief.Model = belief.Kinematic
		c.Sensors[0].Channels[0].Noise, c.Sensors[0].Channels[0].MaxStd = []float64{0.01}, []float64{0.5}
	}).arm(t)
	b.settle()
	same(t, b.tick("300"), "active [1 7]")
}
