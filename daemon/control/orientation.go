package control

import (
	"fmt"
	"math"

	"github.com/surefoot-robotics/surefoot/internal/rotation"
)

// orientation watches a channel of four values, for as long as the layout takes it
// for a quaternion. A reload can change that, and keep the sensor.
type orientation struct {
	index   int // of its first value, among the sensor's
	check   rotation.QuaternionCheck
	invalid string // written ahead, since a tick may not allocate
}

func newOrientation(topic string, c Channel, index int) orientation {
	return orientation{index: index, invalid: fmt.Sprintf("sensor %s gives no valid quaternion for %s", topic, c.Name)}
}

// orientationChannels names the channels that the tilt limit or any policy reads as an orientation.
func (c Config) orientationChannels() map[string]bool {
	names := map[string]bool{c.Safety.Tilt.Channel: true}
	for _, p := range c.allPolicies() {
		for _, name := range p.Orientations() {
			names[name] = true
		}
	}
	return names
}

// dropInvalidQuaternions turns their values to NaN. isQuaternion is by input.
func (s *sensor) dropInvalidQuaternions(values []float64, isQuaternion []bool) {
	for i := range s.orientations {
		o := &s.orientations[i]
		if !isQuaternion[s.first+o.index] {
			continue
		}
		valid := o.check.Valid([4]float64(values[o.index:]))
		if valid {
			continue
		}
		for k := o.index; k < o.index+4; k++ {
			if !math.IsNaN(values[k]) {
				s.dropInvalid(values, k, notQuaternion)
			}
		}
	}
}

// invalidQuaternion names a sensor whose latest quaternion was invalid, or returns "".
func (in *inbox) invalidQuaternion(isQuaternion []bool) string {
	for _, s := range in.sensors {
		for i := range s.orientations {
			o := &s.orientations[i]
			if o.check.Failing() && isQuaternion[s.first+o.index] && s.values[o.index].isRequired() {
				return o.invalid
			}
		}
	}
	return ""
}
