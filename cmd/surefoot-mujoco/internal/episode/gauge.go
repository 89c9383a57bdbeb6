//go:build mujoco

package episode

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/num/quat"

	"github.com/surefoot-robotics/surefoot/cmd/internal/rehearsal"
	"github.com/surefoot-robotics/surefoot/cmd/surefoot-mujoco/internal/physics"
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/rotation"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// gauge reads one channel from the model.
type gauge struct {
	source string
	// read writes the channel's true values, in SI units.
	read func(values []float64)
	// factors then gives each its sign, and degrees if the channel is in those.
	factors []float64
	// mounted says that the values are in the frame of a sensor of the model's, and not the body's.
	mounted bool
}

// matchChannels makes a gauge for each channel.
func (r *robot) matchChannels(cfg control.Config) error {
	var problems []error
	r.gauges = make([][]gauge, len(cfg.Sensors))
	for i, sensor := range cfg.Sensors {
		for _, c := range sensor.Channels {
			quantity := r.infer(cfg, c)
			g, err := r.newGauge(c, quantity)
			if err != nil {
				problems = append(problems, fmt.Errorf("channel %s: %w", c.Name, err))
			}
			g.factors = factorsOf(c)
			if slices.Min(g.factors) < 0 {
				g.source += ", with the signs of its scale"
			}
			r.gauges[i] = append(r.gauges[i], g)
			r.matches = append(r.matches, rehearsal.Match{Name: c.Name, Measures: quantity, Source: g.source})
		}
	}
	return errors.Join(problems...)
}

// factorsOf keeps only the sign of a sensor's scale, so that a wrong one shows. A
// setpoint is what the operator means, whichever way the stick counts.
func factorsOf(c control.Channel) []float64 {
	factors := slices.Repeat([]float64{1}, c.Len())
	if c.Setpoint {
		return factors
	}
	for k := range factors {
		if c.Kind == "degrees" {
			factors[k] = 180 / math.Pi
		}
		if len(c.Scale) > 0 {
			factors[k] = math.Copysign(factors[k], c.Scale[k%len(c.Scale)])
		}
	}
	return factors
}

func (r *robot) newGauge(c control.Channel, quantity string) (gauge, error) {
	if name, ok := strings.CutPrefix(quantity, sensorPrefix); ok {
		return r.sensorGauge(c, name)
	}
	choices := append(slices.Sorted(maps.Keys(usualNames)), sensorPrefix+"NAME")
	switch quantity {
	case jointPosition:
		return r.jointGauge(c, func(j physics.Joint) float64 { return r.data.Qpos[j.Qpos] })
	case jointVelocity:
		return r.jointGauge(c, func(j physics.Joint) float64 { return r.data.Qvel[j.Dof] })
	case jointEffort:
		return r.jointGauge(c, r.data.Effort)
	case orientation, euler, gravity, angularVelocity, acceleration:
		return r.imuGauge(c, quantity)
	case linearVelocity:
		return partsGauge(c, "the body "+r.base.Name, xyz, func(v []float64) {
			_, linear := r.base.IMUVelocity()
			writeInFrame(v, r.base.Orientation(), linear)
		})
	case height:
		return partsGauge(c, "the body "+r.base.Name, []string{"z height"}, func(v []float64) { v[0] = r.base.Height() })
	case velocityCommand:
		r.steered = true
		return partsGauge(c, "--target", commandParts, func(v []float64) { copy(v, r.target[:]) })
	case heldSetpoint:
		defaults, err := config.Spread("default", c.Default, c.Len(), 0)
		return gauge{source: "its default", read: func(v []float64) { copy(v, defaults) }}, err
	case "":
		return gauge{}, fmt.Errorf("cannot tell what it is: add the key measures, with one of %s", strings.Join(choices, ", "))
	}
	return gauge{}, fmt.Errorf("measures: unknown quantity %q; %s", quantity, text.Suggest(quantity, choices))
}

func (r *robot) jointGauge(c control.Channel, value func(physics.Joint) float64) (gauge, error) {
	joints, source, err := r.channelJoints(c)
	read := func(values []float64) {
		for k, j := range joints {
			values[k] = value(j)
		}
	}
	return gauge{source: source, read: read}, err
}

func (r *robot) sensor(name string) ([]float64, error) {
	return r.data.Lookup([]string{"sensor", name}, nil)
}

func (r *robot) sensorGauge(c control.Channel, name string) (gauge, error) {
	live, err := r.sensor(name)
	if err != nil {
		return gauge{}, err
	}
	parts := make([]string, len(live))
	switch len(live) {
	case 3:
		parts = xyz
	case 4:
		parts = wxyz
	}
	g, err := partsGauge(c, "the model's sensor", parts, func(v []float64) { copy(v, live) })
	g.mounted = true
	return g, err
}

func (r *robot) imuGauge(c control.Channel, quantity string) (gauge, error) {
	b := r.base
	parts := xyz
	var read func([]float64)
	switch quantity {
	case orientation:
		parts = wxyz
		read = func(v []float64) { rotation.WXYZ.Write(v, b.IMUOrientation()) }
		_, named := placesByName(c.ValueNames(), wxyz)
		if !named {
			r.note("%s does not name its values, so it is sent as w, x, y, z; labels says how your robot sends it", c.Name)
		}
	case euler:
		read = func(v []float64) { rotation.RPY.Write(v, b.IMUOrientation()) }
	case gravity:
		read = func(v []float64) { writeInFrame(v, b.IMUOrientation(), [3]float64{0, 0, -1}) }
	case acceleration:
		read = func(v []float64) { writeInFrame(v, b.IMUOrientation(), b.IMUAcceleration()) }
	case angularVelocity:
		read = func(v []float64) {
			angular, _ := b.IMUVelocity()
			writeInFrame(v, b.IMUOrientation(), angular)
		}
	}
	if b.IMU == "" {
		return partsGauge(c, "the body "+b.Name, parts, read)
	}
	g, err := partsGauge(c, "the site "+b.IMU, parts, read)
	g.mounted = true
	return g, err
}

// writeInFrame writes a vector of the world's in a frame's axes.
func writeInFrame(values []float64, frame quat.Number, vector [3]float64) {
	turned := rotation.Rotate(quat.Conj(frame), vector)
	copy(values, turned[:])
}
