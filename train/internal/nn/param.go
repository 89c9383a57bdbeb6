package nn

import "github.com/surefoot-robotics/surefoot/internal/kernel"

// Param is a learned tensor. Grad sums over backward passes until Adam.Step clears it.
type Param struct {
	Name        string // unique within a checkpoint
	Value, Grad []float32
}

// NewParam returns size zeros.
func NewParam(name string, size int) *Param {
	return &Param{Name: name, Value: make([]float32, size), Grad: make([]float32, size)}
}

// Copy sets each of dst to its counterpart in src.
func Copy(dst, src []*Param) {
	for i, p := range src {
		copy(dst[i].Value, p.Value)
	}
}

// Blend is Polyak averaging: it moves each of dst a share of the way to its counterpart in src.
func Blend(dst, src []*Param, share float32) {
	for i, p := range src {
		kernel.Axpy(dst[i].Value, -share, dst[i].Value)
		kernel.Axpy(dst[i].Value, share, p.Value)
	}
}
