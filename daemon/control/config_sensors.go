package control

import (
	"cmp"
	"fmt"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/sensors"
)

// Sensor is one stream of messages.
type Sensor struct {
	Topic            string `key:"topic,required"`
	sensors.Encoding `key:",squash"`
	// DDS is the topic from which surefoot-dds passes messages on to Topic.
	DDS string `key:"dds"`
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
	Index     []int     `key:"index"`
	Unpack    string    `key:"unpack"`
	Scale     []float64 `key:"scale"`
	Offset    []float64 `key:"offset"`
	// Labels names the values, where the message does not.
	Labels []string `key:"labels"`
	// Measures tells a rehearsal what the channel is, where its name does not.
	Measures string `key:"measures"`
	// Mount is the sensor's roll, pitch and yaw on the body, in radians. The reading,
	// a vector or a quaternion with named values, is turned into the body's frame.
	Mount []float64 `key:"mount"`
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

	// Deadband makes a setpoint's reading zero while it is smaller than this.
	Deadband []float64 `key:"deadband"`
	// Smooth is the time constant of a low-pass filter on a setpoint.
	Smooth time.Duration `key:"smooth"`
	// Orders makes a setpoint's values buttons, which are down when they are not zero.
	// With Bits, which names them from the lowest, the buttons are the bits of its one value.
	Orders []ButtonOrder `key:"orders"`
	Bits   []string      `key:"bits"`
}

// ButtonOrder is given at the moment that all the buttons of Press are down.
type ButtonOrder struct {
	// Press lists buttons by name, or by number from 0.
	Press []string `key:"press,required"`
	// Order lists ops, each of which is carried out if it applies. Policy is for Switch.
	Order  []string `key:"order,required"`
	Policy string   `key:"policy"`
}

// Len returns the number of values in the channel.
func (c Channel) Len() int {
	if c.Size == 0 {
		return cmp.Or(len(c.Names), len(c.Labels), len(c.Index), 1)
	}
	return c.Size
}

// ValueNames returns the channel's Labels, or else its Names.
func (c Channel) ValueNames() []string {
	if len(c.Labels) > 0 {
		return c.Labels
	}
	return c.Names
}

// Field says where a message carries the channel.
func (c Channel) Field() sensors.Field {
	f := sensors.Field{
		Name: c.Name, Path: c.Path, Size: c.Size, Names: c.Names, NamesPath: c.NamesPath,
		Index: c.Index, Unpack: c.Unpack, Scale: c.Scale, Offset: c.Offset, Wraps: len(c.Wrap) > 0,
	}
	if len(c.Labels) > 0 {
		f.Size = c.Len()
	}
	return f
}

// Label names one of the channel's values.
func (c Channel) Label(k int) string {
	if c.Len() == 1 {
		return c.Name
	}
	return fmt.Sprintf("%s.%d", c.Name, k)
}
