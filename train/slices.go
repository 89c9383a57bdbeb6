package train

import "math"

// rowOf returns one row of a row-major table.
func rowOf[T any](table []T, row, cols int) []T { return table[row*cols:][:cols] }

// allocate gives each buffer n zeros of its own.
func allocate[T any](n int, buffers ...*[]T) {
	for _, buffer := range buffers {
		*buffer = make([]T, n)
	}
}

func finite(values []float32) bool {
	for _, v := range values {
		if !(math.Abs(float64(v)) <= math.MaxFloat32) {
			return false
		}
	}
	return true
}

// argmax returns the index of the greatest value, and the first such in a tie.
func argmax(values []float32) (best int) {
	for k, v := range values {
		if v > values[best] {
			best = k
		}
	}
	return best
}
