package daemon

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// What every simulated robot has in common.
const (
	simPeriod = 50 * time.Millisecond
	simLimit  = 4.0
	simSlew   = 10.0
	// simOperatorLag is the longest that a repeated stop takes to reach a connected daemon.
	simOperatorLag = 240 * time.Millisecond
)

// simRobot is the choices that make one robot file.
type simRobot struct {
	trigger, belief, safe, recover, ramp string
	// ahead is the keys by which it acts ahead.
	ahead      string
	armAtStart bool
	scale      float64
	// readEvery is how often its sensor reports.
	readEvery time.Duration
}

var aheadKeys = []string{"", "", "latency: 100ms, plan: 150ms", "plan: 200ms, echo: bot/applied", "latency: auto, echo: bot/applied"}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func drawRobot(random *rand.Rand) simRobot {
	return simRobot{
		trigger: pick(random, "", "bot/x"), belief: pick(random, "hold", "kinematic"),
		safe: pick(random, "-1", "-1", "release", "hold"), recover: pick(random, "0s", "100ms", "100ms"),
		ramp: pick(random, "0s", "200ms"), armAtStart: random.IntN(3) > 0, scale: 1,
		readEvery: pick(random, simPeriod, simPeriod, simPeriod*2/5, simPeriod*3/2),
		ahead:     pick(random, aheadKeys...),
	}
}

// edited returns the robot after someone has changed its file, perhaps for the worse.
func (r simRobot) edited(random *rand.Rand) simRobot {
	r.scale = pick(random, 1.0, 1, -2)
	r.ramp = pick(random, r.ramp, "0s", "400ms")
	r.belief = pick(random, r.belief, "hold", "kinematic")
	r.ahead = pick(random, r.ahead, pick(random, aheadKeys...))
	if r.safe == "-1" {
		r.safe = pick(random, "-1", "-1", "-2", "130") // the last is outside the limits
	}
	r.recover = pick(random, r.recover, r.recover, r.recover, "no duration")
	return r
}

func (r simRobot) isValid() bool { return r.safe != "130" && r.recover != "no duration" }

func (r simRobot) isSafe(action []float32) bool {
	switch r.safe {
	case "release":
		return action == nil
	case "hold":
		return action == nil || len(action) == 1 && -simLimit <= action[0] && action[0] <= simLimit
	}
	return slices.Equal(action, []float32{-1}) || slices.Equal(action, []float32{-2})
}

func (r simRobot) file() string {
	return fmt.Sprintf(`name: bot
loop: {period: %v, trigger: %q}
sensors: [{topic: bot/x, channels: [{name: x}]}]
belief: {model: %s}
policy: {model: policy.onnx, observation: [{channel: x, scale: %g}]}
action: {topic: bot/command, safe: %s, min: %g, max: %g, slew: %g, ramp: %s, %s}
safety: {arm_at_start: %t, recover: %s}
state_dir: state
model_dir: models
record: {dir: recordings}
`, simPeriod, r.trigger, r.belief, r.scale, r.safe, -simLimit, simLimit, simSlew, r.ramp, r.ahead, r.armAtStart, r.recover)
}

// gainModel returns a model that multiplies its one input.
func gainModel(gain float32) []byte {
	b := onnx.NewBuilder("gain")
	b.Output("out", b.Node("Mul", b.Input("obs", 1, 1), b.Constant([]float32{gain}, 1, 1)), 1, 1)
	return b.Model().Encode()
}
