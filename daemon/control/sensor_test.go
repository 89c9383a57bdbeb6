package control

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/policy"
)

func (b *bench) faulted(t *testing.T, cause string) {
	t.Helper()
	if state, reason := b.State(); state != Fault || !strings.Contains(reason, cause) {
		t.Errorf("got %s (%s), want a fault that says %q", state, reason, cause)
	}
}

func stamped(c *Config) {
	c.Belief.Model, c.Sensors[0].Timestamp = belief.Kinematic, Timestamp{Path: "header.stamp"}
}

func rosMessage(n int) []byte {
	return fmt.Appendf(nil, `{"header": {"stamp": {"sec": %d, "nanosec": %d}}, "x": %g}`, 1700000000+n/50, n%50*int(period), math.Sin(float64(n)/9))
}

func TestMessagesOutOfOrderEndInTheSameEstimateAndDoNotAllocate(t *testing.T) {
	var estimates [2]string
	for shuffled := range estimates {
		b := newBench(t, func(c *Config) {
			stamped(c)
			// The belief is told the commands, so they must not depend on what has arrived.
			c.Policy.Observation[0] = policy.Term{Term: "constant", Value: []float64{1}}
		}).arm(t)
		arrivals := make([][][]byte, 100)
		for n := range 95 {
			at := n + shuffled*[]int{0, 0, 3, 1}[n%4]
			arrivals[at] = append(arrivals[at], rosMessage(n))
		}
		next := 0
		if n := testing.AllocsPerRun(98, func() {
			b.now += period
			for _, payload := range arrivals[next] {
				_ = b.Receive(b.now, 0, payload)
			}
			b.Step(b.now)
			next++
		}); n != 0 {
			t.Errorf("%v allocations", n)
		}
		estimates[shuffled] = fmt.Sprint(b.tick(), b.Estimate().Mean(), b.Estimate().Std())
	}
	same(t, estimates[1], estimates[0])
}

func TestASensorThatAlwaysLagsIsCarriedToThePresent(t *testing.T) {
	b := newBench(t, func(c *Config) { c.Belief.Model, c.Sensors[0].Latency = belief.Kinematic, 5*period }).arm(t)
	for n := range 300 {
		b.tick(fmt.Sprint(1 + 0.01*float64(n-5)))
	}
	if got := b.Estimate().Mean()[0]; math.Abs(got-3.99) > 0.005 {
		t.Errorf("got %g, want 3.99", got)
	}
}

func TestTooMuchUncertaintyIsAFaultBeforeTheTimeout(t *testing.T) {
	b := newBench(t, func(c *Config) {
		c.Belief.Model, c.Sensors[0].Timeout, c.Sensors[0].Channels[0].MaxStd = belief.Kinematic, time.Hour, []float64{0.1}
	}).arm(t)
	for n := range 200 {
		if got := b.tick(fmt.Sprint(1 + math.Sin(float64(n)/9))); !strings.HasPrefix(got, "active") {
			t.Fatalf("tick %d gave %s", n, got)
		}
	}
	for range 20 {
		b.tick()
	}
	b.faulted(t, "x is past its max_std of 0.1")
}

func TestAStuckSensorIsAFaultOnlyIfAskedFor(t *testing.T) {
	plain, watched := newBench(t, nil).arm(t), newBench(t, func(c *Config) { c.Sensors[0].Channels[0].Stuck = 5 * period }).arm(t)
	for range 5 {
		same(t, watched.tick("2"), "active [2 7]")
		plain.tick("2")
	}
	same(t, plain.tick("2"), "active [2 7]")
	watched.tick("2")
	watched.faulted(t, "stuck sensor: arm gave the same x for 100ms")
}

func TestAReadingOutOfRangeIsMissing(t *testing.T) {
	b := newBench(t, func(c *Config) { c.Sensors[0].Channels[0].Range = []float64{0, 5} }).arm(t)
	same(t, b.tick("6"), "active [1 7]")
	for range 12 {
		b.tick("-1")
	}
	b.faulted(t, "within its range")
}

func TestTwoSensorsMayReadOneChannel(t *testing.T) {
	b := newBench(t, func(c *Config) {
		c.Sensors = append(c.Sensors, Sensor{Topic: "camera", Channels: c.Sensors[0].Channels})
	})
	b.tick("1", "", "1")
	rig.Must(t, b.Order(b.now, Arm))
	same(t, b.tick("", "4", "3"), "active [3 4]")
}

func TestAFrozenStampEndsInAFaultWithoutPuttingNewValuesInThePast(t *testing.T) {
	b := newBench(t, func(c *Config) { c.Belief.Model, c.Sensors[0].Timestamp = belief.Kinematic, Timestamp{Path: "t"} }).arm(t)
	for n := range 120 {
		x := math.Sin(float64(n) / 9)
		b.tick(fmt.Sprintf(`{"t": %g, "x": %g}`, 7.003+float64(min(n, 100))*period.Seconds(), x))
		if got := b.Estimate().Mean()[0]; n > 100 && n <= 110 && math.Abs(got-x) > 0.01 {
			t.Errorf("tick %d: %g for %g", n, got, x)
		}
	}
	b.faulted(t, "timeout")
}

func TestOneGlitchDoesNotSendAStampedCounterRunning(t *testing.T) {
	b := newBench(t, func(c *Config) {
		c.Sensors[0].Timestamp, c.Sensors[0].Channels[0].Wrap = Timestamp{Path: "t"}, []float64{65536}
	})
	for n := range 100 {
		count := map[bool]int{false: 10 * n, true: 25000}[n == 50]
		if n == 51 || n == 52 {
			b.tick()
		} else {
			b.tick(fmt.Sprintf(`{"t": %g, "x": %d}`, 7.003+float64(n)*period.Seconds(), count))
		}
	}
	if got := b.Estimate().Mean()[0]; got != 990 {
		t.Errorf("the count is %g, want 990", got)
	}
}

func TestAFirstReadingBeyondALimitIsNeverBelievedOnItsOwn(t *testing.T) {
	b := newBench(t, func(c *Config) { c.Belief.Model, c.Sensors[0].Channels[0].Max = belief.Kinematic, []float64{500} }).arm(t)
	b.settle()
	b.reload(t, func(c *Config) {
		c.Sensors = slices.Clone(c.Sensors)
		c.Sensors[0].Channels = slices.Clone(c.Sensors[0].Channels)
		c.Sensors[0].Channels[0].Max = []float64{50}
	})
	same(t, b.tick("300"), "active [1 7]") // though a value that has never changed is otherwise believed
	same(t, b.tick("1"), "active [1 7]")
	b.tick("300")
	same(t, b.tick("300"), "fault [-1 -1]")
}
