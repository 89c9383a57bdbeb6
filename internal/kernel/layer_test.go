package kernel

import (
	"math"
	"slices"
	"testing"
)

// layerShapes are m, n and k: whole strips and not, over one block and several.
var layerShapes = [][3]int{
	{0, 64, 3}, {3, 64, 0}, {1, 64, 1}, {4, 64, 3}, {13, 128, 64}, {271, 64, 17}, {7, 16, 256}, {7, 64, 300}, {9, 5, 7}, {70, 1, 70},
}

func TestLayerIsAProductPlusABiasAndThenARelu(t *testing.T) {
	eachFence(t, func(t *testing.T, take func(i, n int) []float32) {
		for _, shape := range layerShapes {
			for _, relu := range []bool{false, true} {
				m, n, k := shape[0], shape[1], shape[2]
				x, w, bias, y := take(0, m*k), take(1, k*n), take(2, n), take(3, m*n)
				Layer(m, n, k, x, w, bias, y, relu)
				for at, got := range y {
					want, tolerance := product(k, x[at/n*k:], 1, w[min(at%n, len(w)):], n)
					want += float64(bias[at%n])
					if relu {
						want = max(want, 0)
					}
					if !within(got, want, tolerance) {
						t.Fatalf("%v, relu %v: value %d is %v, not %v", shape, relu, at, got, want)
					}
				}
			}
		}
	})
}

func TestGatedProductIsZeroWhereItsGateIs(t *testing.T) {
	eachFence(t, func(t *testing.T, take func(i, n int) []float32) {
		for _, shape := range layerShapes {
			m, n, k := shape[0], shape[1], shape[2]
			a, b, gate, c := take(0, m*k), take(1, k*n), take(2, m*n), take(3, m*n)
			Relu(gate, gate)
			GatedProduct(m, n, k, a, b, gate, c)
			for at, got := range c {
				want, tolerance := product(k, a[at/n*k:], 1, b[min(at%n, len(b)):], n)
				if gate[at] == 0 {
					want, tolerance = 0, 0
				}
				if !within(got, want, tolerance) {
					t.Fatalf("%v: value %d is %v, not %v", shape, at, got, want)
				}
			}
		}
	})
}

func TestLayersReluKeepsANaN(t *testing.T) {
	eachLevel(t, func(t *testing.T) {
		y := make([]float32, 64)
		Layer(1, 64, 1, []float32{float32(math.NaN())}, random(64), random(64), y, true)
		if slices.ContainsFunc(y, func(v float32) bool { return !math.IsNaN(float64(v)) }) {
			t.Errorf("got %v", y)
		}
	})
}
