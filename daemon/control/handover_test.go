package control

import (
	"fmt"
	"testing"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/policy"
)

// reload replaces the bench's controller with one made from its own config, changed.
func (b *bench) reload(t *testing.T, change func(*Config)) {
	t.Helper()
	cfg := b.Config()
	change(&cfg)
	next, err := New(cfg)
	rig.Must(t, err)
	rig.Must(t, next.Succeed(b.Controller))
	b.Controller = next
}

func TestANewPolicyTakesOverWithoutAJumpAndWithFeedbackAtOnce(t *testing.T) {
	b := newBench(t, func(c *Config) { c.Action.Ramp = 4 * period }).arm(t)
	b.settle()
	next, err := b.NewPilot(doubler(t))
	rig.Must(t, err)
	b.Switch(next)
	// The offset of −1 fades by quarters, and a change in x counts double from the start.
	for _, step := range [][2]string{{"1", "1.25"}, {"2", "3.5"}, {"2", "3.75"}, {"2", "4"}, {"2", "4"}} {
		same(t, b.tick(step[0]), "active ["+step[1]+" 7]")
	}
}

func TestAReloadThatChangesThePolicyIsRampedAndALongerRampMovesNothing(t *testing.T) {
	b := newBench(t, func(c *Config) { c.Action.Ramp = 2 * period }).arm(t)
	b.settle()
	b.reload(t, func(c *Config) { c.Action.Scale = []float64{3, 1} })
	same(t, b.tick("1"), "active [2 7]")
	same(t, b.tick("1"), "active [3 7]")
	b.reload(t, func(c *Config) { c.Action.Ramp = 100 * period })
	same(t, b.tick("1"), "active [3 7]")
}

func TestAReloadKeepsTheBeliefAndTheMemoryThatItDoesNotChange(t *testing.T) {
	withMemory := elaborate(t)
	change := func(c *Config) {
		withMemory(c)
		c.Belief.Gate = new(5.0)
	}
	b, undisturbed := newBench(t, change).arm(t), newBench(t, change).arm(t)
	for n := range 40 {
		if n%10 == 5 {
			b.reload(t, func(c *Config) {
				c.Belief.Gate = new(5.0)
				c.Safety.MaxOverruns = n
			})
		}
		reading := fmt.Sprint(float64(n*n%7) / 10)
		same(t, b.tick(reading), undisturbed.tick(reading))
	}
}

func TestAnEstimateOutsideItsRangeSurvivesAChangeOfBelief(t *testing.T) {
	b := newBench(t, func(c *Config) {
		c.Belief.Model = belief.Kinematic
		c.Sensors[0].Channels[0].Range = []float64{1, 5}
	}).arm(t)
	for n := range 41 {
		b.tick(fmt.Sprint(1 + float64(n)/10))
	}
	b.tick()
	if x := b.Estimate().Mean()[0]; x <= 5 {
		t.Fatalf("the estimate of %g has not left the range", x)
	}
	b.reload(t, func(c *Config) { c.Belief.Model = belief.Hold })
	same(t, b.tick(), "active [5 7]")
}

func TestASetpointFallsBackToADefaultThatItsRangeExcludes(t *testing.T) {
	b := newBench(t, func(c *Config) { c.Sensors[1].Channels[0].Range = []float64{1, 3} }).arm(t)
	same(t, b.tick("1", "2"), "active [1 2]")
	same(t, b.tick("1", "7"), "active [1 2]") // from the stick, it is out of range like any other
	b.settle()
	same(t, b.tick("1"), "active [1 7]")
}

func TestTheSlewIsPerSecondWhenTicksComeEarly(t *testing.T) {
	b := newBench(t, func(c *Config) {
		c.Policy.Observation = []policy.Term{{Term: "constant", Value: []float64{9, -1}}}
		c.Action.Slew = []float64{50}
	}).arm(t)
	same(t, b.tick(), "active [0 -1]")
	b.now -= period * 3 / 4
	same(t, b.tick(), "active [0.25 -1]")
	b.now += 2 * period // a late one makes no larger step
	same(t, b.tick(), "active [1.25 -1]")
}
