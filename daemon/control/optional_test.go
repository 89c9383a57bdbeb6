package control

import (
	"fmt"
	"math"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

var optionalSpeed = []string{"{name: v}", "{name: v, optional: true, max_std: 0.6}"}

func (c *cart) loseSpeed() { c.reading = func() string { return fmt.Sprintf(`{"x": %g}`, c.x) } }

func TestAValueWithNoSensorIsInferred(t *testing.T) {
	want := newCart(t, "").armed().run(200)
	c := newCart(t, "", "{name: v}", "{name: v, optional: true}")
	c.loseSpeed()
	if d := distance(c.armed().run(200), want); d > 1e-3 {
		t.Errorf("it strayed by %g", d)
	}
	if !c.warns("sensor cart gives no v, which is optional") || c.warns("cannot infer") {
		t.Errorf("got %q", c.SilenceWarnings(c.now))
	}
}

func TestAValueWithNoSensorIsNotTooUncertainToArmOn(t *testing.T) {
	for _, safe := range []string{"0", "release"} {
		c := newCart(t, "", append(optionalSpeed, "safe: 0", "safe: "+safe)...)
		c.loseSpeed()
		c.armed().run(50)
		if state, reason := c.State(); state != Active {
			t.Errorf("after %s it is %s: %s", safe, state, reason)
		}
	}
}

func TestOnlyAnOptionalSensorMayDie(t *testing.T) {
	for want, edits := range map[State][]string{Active: optionalSpeed, Fault: nil} {
		c := newCart(t, "", edits...).armed()
		c.run(3)
		if c.warns("optional") {
			t.Errorf("a sensor that works gave %q", c.SilenceWarnings(c.now))
		}
		c.loseSpeed()
		c.run(150)
		if state, reason := c.State(); state != want {
			t.Errorf("it is %s: %s", state, reason)
		}
	}
}

func TestALongDeadSensorsLastReadingIsNotArmedOn(t *testing.T) {
	c := newCart(t, "", "{name: v}", "{name: v, optional: true, max: 50}")
	c.reading = func() string { return `{"x": 0, "v": 80}` }
	c.run(1)
	c.loseSpeed()
	c.run(150)
	c.armed().tick()
	if state, reason := c.State(); state != Active || math.Abs(c.Estimate().Mean()[1]) > 0.1 {
		t.Errorf("it is %s at %v: %s", state, c.Estimate().Mean(), reason)
	}
}

func TestAnOptionalChannelThatNothingCouldInferIsAWarningOrAMistake(t *testing.T) {
	for _, belief := range []string{"hold", "kinematic"} {
		c := newCart(t, "", "BELIEF", belief, "{name: v}", "{name: v, optional: true}")
		c.loseSpeed()
		if got := c.armed().tick(); got.State != Active || !c.warns("v is optional, but the "+belief+" belief cannot infer it") {
			t.Errorf("got %+v and %q", got, c.Warnings())
		}
	}
	optionalPlace := []string{"{name: x}", "{name: x, optional: true}"}
	for _, key := range []string{"position", "relative_to"} {
		_, err := New(cartConfig(t, key+": x", optionalPlace...))
		rig.Refused(t, err, "action."+key, "x is optional")
	}
	_, err := New(cartConfig(t, "", append(optionalPlace, optionalSpeed...)...))
	rig.Refused(t, err, "blind")
}

func TestTheTiltLimitNeedsASensorThatIsNotOptional(t *testing.T) {
	const attitude = "{name: attitude, labels: [w, x, y, z]"
	_, err := New(leggedConfig(t, attitude, attitude+", optional: true"))
	rig.Refused(t, err, "safety.tilt.channel", "attitude is optional")

	cfg := leggedConfig(t, "sensors:\n", "sensors:\n  - {topic: spare, channels: ["+attitude+", optional: true}]}\n")
	c, err := New(cfg)
	rig.Must(t, err)
	rig.Must(t, c.Receive(0, 1, []byte(`{"q": [0, 0], "attitude": [0, 1, 0, 0]}`)))
	rig.Refused(t, c.Order(0, Stand), "tipped over")
	rig.Must(t, c.Receive(0, 1, []byte(`{"q": [0, 0], "attitude": [1, 0, 0, 0]}`)))
	rig.Must(t, c.Order(0, Stand))
}
