//go:build !amd64

package kernel

func fusedLayer(_, _, _ int, _, _, _, _ []float32, _ bool) bool { return false }

func fusedGatedProduct(_, _, _ int, _, _, _, _ []float32) bool { return false }
