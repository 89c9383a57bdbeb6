//go:build !linux

package kernel

// weightMemory returns n zeros that start on a cache line.
func weightMemory(n int) []float32 { return aligned(n, cacheLine) }
