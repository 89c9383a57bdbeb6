package control

import (
	"fmt"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/policy"
	"github.com/surefoot-robotics/surefoot/sensors"
)

// Config is the part of a robot file that decides what is commanded.
type Config struct {
	Loop    Loop          `key:"loop"`
	Sensors []Sensor      `key:"sensors,required"`
	Belief  Belief        `key:"belief"`
	Policy  policy.Config `key:"policy"`
	Action  Action        `key:"action"`
	Safety  Safety        `key:"safety"`
}

// defaultTimeout is how long a reading or a tick may be missed, unless the file says.
func (c Config) defaultTimeout() time.Duration { return max(10*c.Loop.Period, 250*time.Millisecond) }

// Safety sets the supervisor's rules.
type Safety struct {
	// Heartbeat, if set, makes it a fault to go this long without that order.
	Heartbeat time.Duration `key:"heartbeat"`
	// MaxOverruns is how many periods the loop may fall behind; zero means ten,
	// and at least 250 ms of them.
	MaxOverruns int `key:"max_overruns"`
	// MaxFear, if set, makes a greater fear output a fault.
	MaxFear Threshold `key:"max_fear"`
	// ArmAtStart arms once, as soon as that is allowed, unless an order comes first.
	ArmAtStart bool `key:"arm_at_start"`
	// Recover, if set, arms again after a fault, once that has been allowed for this long.
	Recover time.Duration `key:"recover"`
}

// Threshold is a Value, or the Mode auto for the one in the policy's file.
type Threshold struct {
	Mode  string   `key:",text"`
	Value *float64 `key:",numbers"`
}

// Loop says when to tick.
type Loop struct {
	Period time.Duration `key:"period,required"`
	// Trigger is a topic whose messages start a tick.
	Trigger string `key:"trigger"`
	// Simulated advances time by one period for each trigger, and never otherwise.
	Simulated bool `key:"simulated"`
}

// Sensor is one stream of messages.
type Sensor struct {
	Topic            string `key:"topic,required"`
	sensors.Encoding `key:",squash"`
	// Timeout is how long a value may go unseen; zero means ten periods, and at
	// least 250 ms.
	Timeout  time.Duration `key:"timeout"`
	Channels []Channel     `key:"channels,required"`
	// Timestamp lets a late message be fused at its own time.
	Timestamp Timestamp `key:"timestamp"`
	// Latency is the least time from a measurement to its message's arrival.
	Latency time.Duration `key:"latency"`
}

// Topics lists each sensor's topic filter.
func Topics(sensors []Sensor) []string {
	var filters []string
	for _, sensor := range sensors {
		filters = append(filters, sensor.Topic)
	}
	return filters
}

// InputTopics lists the filters that a daemon reads: each sensor's, and then the
// trigger's if there is one.
func (c Config) InputTopics() []string {
	filters := Topics(c.Sensors)
	if c.Loop.Trigger != "" {
		filters = append(filters, c.Loop.Trigger)
	}
	return filters
}

// Decoder returns what reads the sensor's channels end to end, and then its timestamp if it has one.
func (s Sensor) Decoder() (*sensors.Decoder, error) {
	var fields []sensors.Field
	for _, c := range s.Channels {
		fields = append(fields, c.Field())
	}
	if s.Timestamp.Path != "" {
		stamp := sensors.Field{Path: s.Timestamp.Path, Stamp: true, StampUnit: stampUnits[s.Timestamp.Unit]}
		fields = append(fields, stamp)
	}
	return sensors.NewDecoder(s.Encoding, fields)
}

// Timestamp is where a message says when it was measured, on any clock.
type Timestamp struct {
	Path string `key:"path"`
	// Unit is s, ms, us or ns; empty means s. A ROS stamp or a date needs none.
	Unit string `key:"unit"`
	// MaxDrift is the share by which the clock may run slow; zero means 0.02. A
	// sensor that loses time any faster is falling behind.
	MaxDrift float64 `key:"max_drift"`
}

// stampUnits holds the seconds in each.
var stampUnits = map[string]float64{"": 1, "s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

// Channel is a quantity, and where a sensor's messages carry it.
type Channel struct {
	belief.Channel `key:",squash"`
	// Path to Offset are those of sensors.Field.
	Path      string    `key:"path"`
	Names     []string  `key:"names"`
	NamesPath string    `key:"names_path"`
	Scale     []float64 `key:"scale"`
	Offset    []float64 `key:"offset"`
	// Wrap, if set, is the counts after which a counter starts again, in the
	// units that are sent. The reading then counts on.
	Wrap []float64 `key:"wrap"`
	// Stuck, if set, makes it a fault for a value to stay exactly the same this long.
	Stuck time.Duration `key:"stuck"`
	// Min and Max, if set, make an estimate beyond them a fault, and two readings in a row.
	Min []float64 `key:"min"`
	Max []float64 `key:"max"`
	// MaxStd, if set, makes a greater uncertainty a fault.
	MaxStd []float64 `key:"max_std"`
}

// Len returns the number of values in the channel.
func (c Channel) Len() int {
	if c.Size == 0 {
		return max(len(c.Names), 1)
	}
	return c.Size
}

// Field says where a message carries the channel.
func (c Channel) Field() sensors.Field {
	return sensors.Field{
		Name: c.Name, Path: c.Path, Size: c.Size, Names: c.Names, NamesPath: c.NamesPath,
		Scale: c.Scale, Offset: c.Offset, Wraps: len(c.Wrap) > 0,
	}
}

// Label names one of the channel's values.
func (c Channel) Label(k int) string {
	if c.Len() == 1 {
		return c.Name
	}
	return fmt.Sprintf("%s.%d", c.Name, k)
}

// Belief chooses the estimator.
type Belief struct {
	// Model is hold, kinematic or a file. Empty means the policy's own, or else kinematic.
	Model string `key:"model"`
	// Gate replaces the default of belief.Spec's; zero keeps every reading.
	Gate *float64 `key:"gate"`
	// MaxLag drops a stamped message that arrives this much later than the sensor's
	// fastest ones; zero means ten periods.
	MaxLag time.Duration `key:"max_lag"`
}

// Action says what to command, and where.
type Action struct {
	Topic string `key:"topic,required"`
	// Format is json, csv or binary; empty means json.
	Format         string `key:"format"`
	policy.Shaping `key:",squash"`
	Safe           Safe `key:"safe,required"`
	// Slew is the most that each value may change in a second while active.
	Slew []float64 `key:"slew"`
	// Ramp blends into the policy's action over this time after arming.
	Ramp time.Duration `key:"ramp"`
	// Position names the channel that measures what is commanded. A released
	// robot's ramp and slew start from there.
	Position string `key:"position"`
}

// Safe is what is commanded whenever the state is not Active: either a mode or values.
type Safe struct {
	// Mode is release, for no action at all, or hold, for the last command.
	Mode   string    `key:",text"`
	Values []float64 `key:",numbers"`
}
