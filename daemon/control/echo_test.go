package control

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

const auto = "latency: auto, echo: applied"

func TestAnAutomaticLatencyFollowsTheRoundTrip(t *testing.T) {
	prompt := newCart(t, "").armed().run(30)
	c := newCart(t, auto)
	c.delay = 3
	if d := distance(c.armed().run(33)[3:], prompt); d > 1e-4 {
		t.Errorf("it strayed by %g", d)
	}
	for _, delay := range []int{7, 0} {
		c.delay = delay
		c.run(keptTrips + delay)
		want := float64(delay) * period.Seconds()
		if link := c.Link(); math.Abs(*link.RoundTrip-want) > 1e-9 || math.Abs(link.Latency-want) > 1e-9 {
			t.Errorf("%d periods gave a round trip of %v, and %+v", delay, *link.RoundTrip, link)
		}
	}
}

func TestAnAutomaticLatencyLeavesOutWhatTheSensorsState(t *testing.T) {
	c := newCart(t, auto, "timeout: 2s", "timeout: 2s\n    latency: 40ms")
	c.delay = 5
	if got := c.armed().Link().Latency; got != 0.06 {
		t.Errorf("got %v", got)
	}
}

func TestARobotWhoseLatencyIsUnknownOrTooLongIsNotDriven(t *testing.T) {
	c := newCart(t, auto)
	c.stalled = true
	c.run(200)
	rig.Refused(t, c.Order(c.now, Arm), "has not echoed recent commands on applied")
	if !c.warns("no recent command has been echoed") {
		t.Error("there is no warning")
	}
	c.stalled = false
	c.armed().run(5)
	c.delay = 25
	c.run(100)
	if state, reason := c.State(); state != Fault || !strings.Contains(reason, "slow link: commands take more than 400ms") {
		t.Errorf("it is %s: %s", state, reason)
	}
	rig.Must(t, c.Order(c.now, Reset))
	rig.Refused(t, c.Order(c.now, Arm), "slow link")
	c.delay = 2
	c.armed()
}

func TestALinkSoSlowThatEchoesAreOfForgottenCommandsIsAFault(t *testing.T) {
	c := newCart(t, auto).armed()
	c.delay = 60
	c.run(100)
	if state, reason := c.State(); state != Fault || !strings.Contains(reason, "has not echoed recent commands") {
		t.Errorf("it is %s: %s", state, reason)
	}
}

func TestABacklogOfEchoesDoesNotMoveTheLatency(t *testing.T) {
	c := newCart(t, auto, "max_lag: 400ms", "max_lag: 2s")
	c.run(keptTrips)
	c.stalled = true
	c.run(keptTrips)
	for seq := keptTrips + 1; seq <= 2*keptTrips; seq++ {
		rig.Must(t, c.ReceiveEcho(c.now, fmt.Appendf(nil, `{"seq": %d}`, seq)))
		if link := c.Link(); link.Latency != 0 || link.Missed != 0 {
			t.Fatalf("echo %d gave %+v", seq, link)
		}
	}
}

func TestAnActiveRobotsLatencyBecomesAutoOnlyIfItIsKnown(t *testing.T) {
	next := newCart(t, auto)
	rig.Refused(t, next.Succeed(newCart(t, "latency: 80ms").armed().Controller), "disarm the robot first")
	old := newCart(t, "latency: 80ms, echo: applied")
	old.delay = 2
	rig.Must(t, next.Succeed(old.armed().Controller))
	if got := next.Link().Latency; got != 0.04 {
		t.Errorf("got %v", got)
	}
}

func TestEchoesTellTheBeliefWhatTheRobotDidInAStall(t *testing.T) {
	for action, knows := range map[string]bool{
		"latency: 40ms":                            false,
		"latency: 40ms, echo: applied":             true,
		"latency: 40ms, echo: applied, plan: 60ms": true,
	} {
		c := newCart(t, action)
		c.delay = 2
		c.armed().run(4)
		c.stalled, c.reading = true, silence
		c.run(9)
		c.stalled = false
		c.run(2)
		truth := c.x
		c.tick()
		if miss := math.Abs(c.Estimate().Mean()[0] - truth); (miss < 1e-4) != knows {
			t.Errorf("with %q the belief is off by %g", action, miss)
		}
		if knows && c.Link().Missed != 9 {
			t.Errorf("got %+v", c.Link())
		}
	}
}

func TestBadOrStaleEchoesChangeNothing(t *testing.T) {
	c := newCart(t, auto)
	c.delay = 2
	c.armed().run(3)
	before, err := c.MarshalBinary()
	rig.Must(t, err)
	for _, payload := range []string{`{"seq": 3}`, `{"seq": 21}`, `{"seq": 99999}`} {
		rig.Must(t, c.ReceiveEcho(c.now, []byte(payload)))
	}
	for _, payload := range []string{"", "{}", "nonsense", `{"seq": 0}`, `{"seq": -1}`, `{"seq": 22.5}`, `{"seq": 1e300}`} {
		rig.Refused(t, c.ReceiveEcho(c.now, []byte(payload)), `such as {"seq": 12}`)
	}
	after, err := c.MarshalBinary()
	rig.Must(t, err)
	if string(after) != string(before) || !c.warns("applied has a bad message") {
		t.Errorf("the state has changed, or there is no warning: %q", c.SilenceWarnings(c.now))
	}
}

func TestAStatedLatencyThatTheEchoesContradictIsAWarning(t *testing.T) {
	for delay, warns := range map[int]bool{0: true, 2: false, 4: true} {
		c := newCart(t, "latency: 40ms, echo: applied")
		c.delay = delay
		c.run(100)
		if c.warns("correct action.latency") != warns {
			t.Errorf("%d periods gave %q", delay, c.SilenceWarnings(c.now))
		}
	}
}
