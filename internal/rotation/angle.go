// Package rotation is the arithmetic of angles that wrap, and of quaternions.
package rotation

import "math"

// FullTurn returns one turn in the unit "radians" or "degrees". For any other
// kind of value it returns zero, since that does not wrap.
func FullTurn(unit string) float64 {
	switch unit {
	case "radians":
		return 2 * math.Pi
	case "degrees":
		return 360
	}
	return 0
}
