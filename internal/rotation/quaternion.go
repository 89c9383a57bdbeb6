package rotation

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/num/quat"
)

// Order says how an orientation's values are laid out.
type Order string

// The orders. RPY is roll, pitch and yaw in radians: about x, then the fixed y, then the fixed z.
const (
	WXYZ Order = "wxyz"
	XYZW Order = "xyzw"
	RPY  Order = "rpy"
)

// OrderOf returns the order that a quaternion's names spell out, or "".
func OrderOf(names []string) Order {
	order := Order(strings.ToLower(strings.Join(names, "")))
	if len(names) == 4 && slices.Contains([]Order{WXYZ, XYZW}, order) {
		return order
	}
	return ""
}

// Size returns the number of values, or zero if o is no order.
func (o Order) Size() int {
	switch o {
	case WXYZ, XYZW:
		return 4
	case RPY:
		return 3
	}
	return 0
}

// Read returns the orientation in v. A quaternion keeps its length, which no
// function of this package depends on.
func (o Order) Read(v []float64) quat.Number {
	switch o {
	case XYZW:
		return quat.Number{Real: v[3], Imag: v[0], Jmag: v[1], Kmag: v[2]}
	case RPY:
		return quat.Mul(About('z', v[2]), quat.Mul(About('y', v[1]), About('x', v[0])))
	}
	return quat.Number{Real: v[0], Imag: v[1], Jmag: v[2], Kmag: v[3]}
}

// Write is the reverse of Read.
func (o Order) Write(v []float64, q quat.Number) {
	switch o {
	case XYZW:
		v[0], v[1], v[2], v[3] = q.Imag, q.Jmag, q.Kmag, q.Real
	case RPY:
		v[0], v[1], v[2] = euler(q)
	default:
		v[0], v[1], v[2], v[3] = q.Real, q.Imag, q.Jmag, q.Kmag
	}
}

// About returns a turn about the axis 'x', 'y' or 'z', in radians.
func About(axis byte, angle float64) quat.Number {
	sin, cos := math.Sincos(angle / 2)
	switch axis {
	case 'x':
		return quat.Number{Real: cos, Imag: sin}
	case 'y':
		return quat.Number{Real: cos, Jmag: sin}
	}
	return quat.Number{Real: cos, Kmag: sin}
}

// Rotate takes a vector from the frame whose orientation is q to the frame that q is given in.
func Rotate(q quat.Number, v [3]float64) [3]float64 {
	turned := quat.Mul(quat.Mul(q, quat.Number{Imag: v[0], Jmag: v[1], Kmag: v[2]}), quat.Inv(q))
	return [3]float64{turned.Imag, turned.Jmag, turned.Kmag}
}

// Gravity returns the world's "down" in the frame of a body with the orientation q.
// That is the last row of its rotation matrix, negated.
func Gravity(q quat.Number) [3]float64 {
	w, x, y, z := q.Real, q.Imag, q.Jmag, q.Kmag
	squaredLength := w*w + x*x + y*y + z*z
	return [3]float64{
		2 * (w*y - x*z) / squaredLength,
		-2 * (w*x + y*z) / squaredLength,
		2*(x*x+y*y)/squaredLength - 1,
	}
}

// Tilt returns the angle between a body's z axis and the world's, from gravity in the
// body's frame. It is NaN if that has no direction.
func Tilt(gravity [3]float64) float64 {
	if gravity == [3]float64{} {
		return math.NaN()
	}
	return math.Atan2(math.Hypot(gravity[0], gravity[1]), -gravity[2])
}

// Yaw returns the heading of a body's x axis, in radians.
func Yaw(q quat.Number) float64 {
	w, x, y, z := q.Real, q.Imag, q.Jmag, q.Kmag
	return math.Atan2(2*(w*z+x*y), w*w+x*x-y*y-z*z)
}

func euler(q quat.Number) (roll, pitch, yaw float64) {
	down := Gravity(q)
	roll = math.Atan2(-down[1], -down[2])
	pitch = math.Atan2(down[0], math.Hypot(down[1], down[2]))
	return roll, pitch, Yaw(q)
}
