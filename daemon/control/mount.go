package control

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/num/quat"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/rotation"
)

// mount turns a channel's readings from its sensor's frame into the body's.
type mount struct {
	index, size int            // among the sensor's values
	order       rotation.Order // empty for a vector
	onBody      quat.Number    // the sensor's orientation in the body's frame
}

func newMount(c Channel, index int) (mount, error) {
	m := mount{index: index, size: c.Len(), order: rotation.OrderOf(c.ValueNames())}
	switch {
	case len(c.Mount) != 3:
		return m, config.Errorf("mount", "must be [roll, pitch, yaw], in radians")
	case m.size != 3 && m.order == "":
		return m, config.Errorf("mount", "needs a vector of 3, or a quaternion whose names or labels are w, x, y, z")
	case rotation.FullTurn(c.Kind) != 0:
		return m, config.Errorf("mount", "cannot turn Euler angles: read the quaternion")
	}
	m.onBody = rotation.RPY.Read(c.Mount)
	return m, nil
}

// apply takes a sensor's values. Every part of the result depends on every other, so
// one that is missing loses them all.
func (m *mount) apply(values []float64) {
	v := values[m.index : m.index+m.size]
	switch {
	case slices.ContainsFunc(v, math.IsNaN):
		for k := range v {
			v[k] = math.NaN()
		}
	case m.order == "":
		turned := rotation.Rotate(m.onBody, [3]float64(v))
		copy(v, turned[:])
	default:
		m.order.Write(v, quat.Mul(m.order.Read(v), quat.Conj(m.onBody)))
	}
}
