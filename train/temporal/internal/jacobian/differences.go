package jacobian

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/policyfile/wiring"
)

const (
	// relativeStep is near the cube root of float32's precision, which balances
	// rounding against curvature.
	relativeStep = 4e-3
	precision    = 0x1p-23
	// tolerance leaves room for the kinks that a difference steps across.
	tolerance = 0.02
)

// spreads returns each column's standard deviation.
func spreads(sample [][]float32) []float64 {
	spread, n := make([]float64, len(sample[0])), float64(len(sample))
	for j := range spread {
		var sum, squares float64
		for _, x := range sample {
			d := float64(x[j]) - float64(sample[0][j])
			sum, squares = sum+d, squares+d*d
		}
		spread[j] = math.Sqrt(max(0, squares/n-sum*sum/n/n))
	}
	return spread
}

// step follows each input's own units.
func (f *Function) step(x []float32, j int, scale float64) float64 {
	size := math.Abs(float64(x[j]))
	return scale * relativeStep * max(cmp.Or(f.spread[j], size, 1), size/8)
}

// differences writes the Jacobian at x. It takes one side where the other lies
// outside the model's domain.
func (f *Function) differences(matrix, x []float32, scale float64) error {
	centre, err := f.at(nil, x)
	if err != nil {
		return err
	}
	clear(matrix)
	moved, smooth, first := slices.Clone(x), f.smoothOutputs(), 0
	var buffers [2][]float32
	for _, port := range f.inputs {
		for j := first; j < first+len(port.Floats); j++ {
			ends, results := [2]float32{x[j], x[j]}, [2][]float32{centre, centre}
			for side, sign := range [2]float64{-1, 1} {
				moved[j] = x[j] + float32(sign*f.step(x, j, scale))
				if buffers[side], err = f.at(buffers[side], moved); err == nil && finite(buffers[side]) {
					ends[side], results[side] = moved[j], buffers[side]
				}
			}
			if moved[j] = x[j]; ends[0] == ends[1] {
				continue
			}
			for _, i := range smooth {
				matrix[i*f.In+j] = (results[1][i] - results[0][i]) / (ends[1] - ends[0])
			}
		}
		first += wiring.Size(port)
	}
	return nil
}

// smoothOutputs lists the places of the result that are not integers.
func (f *Function) smoothOutputs() (places []int) {
	first := 0
	for _, port := range f.outputs {
		for i := range port.Floats {
			places = append(places, first+i)
		}
		first += wiring.Size(port)
	}
	return places
}

// check compares the methods at three points. The middle result counts, since
// one point may lie on a kink.
func (f *Function) check(sample [][]float32) error {
	reference, gaps := make([]float32, len(f.matrix)), []float64(nil)
	for _, quarter := range []int{1, 3, 5} {
		x, gap := sample[(len(sample)*quarter/7+1)%len(sample)], math.Inf(1)
		if err := f.tape.pull(f.matrix, nil, f.Out, x); err != nil {
			return err
		}
		for _, scale := range []float64{1, 1.0 / 16, 16} {
			if err := f.differences(reference, x, scale); err != nil {
				return err
			}
			if g := f.gap(reference, x, scale); g < gap {
				gap = g
			}
			if gap <= tolerance {
				break
			}
		}
		gaps = append(gaps, gap)
	}
	if slices.Sort(gaps); gaps[1] > tolerance {
		return fmt.Errorf("gorgonia's slopes differ from them by %.2g%%", 100*gaps[1])
	}
	f.Disagreement = gaps[1]
	return nil
}

// gap is the largest relative difference between an output's rows of f.matrix and
// of reference. Slopes too small for a float32 difference to show cannot fail.
func (f *Function) gap(reference, x []float32, scale float64) (worst float64) {
	y, _ := f.at(nil, x)
	first := 0
	for _, port := range f.outputs {
		var apart, size, rounding float64
		for j := range f.In {
			h := f.step(x, j, scale)
			for i := first; i < first+len(port.Floats); i++ {
				a, b, r := h*float64(f.matrix[i*f.In+j]), h*float64(reference[i*f.In+j]), precision*float64(y[i])/tolerance
				apart, size, rounding = apart+(a-b)*(a-b), size+max(a*a, b*b), rounding+r*r
			}
		}
		if first += wiring.Size(port); apart != 0 {
			worst = max(worst, math.Sqrt(apart/max(size, rounding)))
		}
	}
	return worst
}
