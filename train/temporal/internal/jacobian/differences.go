package jacobian

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
	"github.com/surefoot-robotics/surefoot/internal/policyfile/wiring"
)

const (
	// relativeStep is near the cube root of float32's precision, which balances
	// rounding against curvature.
	relativeStep = 4e-3
	precision    = 0x1p-23 // float32's machine epsilon
	// tolerance leaves room for the kinks that a difference steps across.
	tolerance = 0.02
)

// columnStds returns each column's standard deviation.
func columnStds(sample [][]float32) []float64 {
	stds := make([]float64, len(sample[0]))
	n := float64(len(sample))
	for j := range stds {
		var sum, squares float64
		for _, x := range sample {
			d := float64(x[j]) - float64(sample[0][j]) // the shift keeps a large mean from cancelling
			sum += d
			squares += d * d
		}
		stds[j] = math.Sqrt(max(0, squares/n-sum*sum/n/n))
	}
	return stds
}

// step returns how far to move input j from x, in that input's own units.
func (f *Function) step(x []float32, j int, scale float64) float64 {
	size := math.Abs(float64(x[j]))
	return scale * relativeStep * max(cmp.Or(f.inputStd[j], size, 1), size/8)
}

// differences writes the Jacobian at x, with steps of scale times the usual size. It takes
// one side where the other lies outside the model's domain.
func (f *Function) differences(matrix, x []float32, scale float64) error {
	centre, err := f.eval(nil, x)
	if err != nil {
		return err
	}
	clear(matrix)
	moved := slices.Clone(x)
	floatOutputs := floatIndices(f.outputs)
	var buffers [2][]float32
	for _, j := range floatIndices(f.inputs) {
		// These hold the input and the result below x, and above it.
		ends := [2]float32{x[j], x[j]}
		results := [2][]float32{centre, centre}
		for side, sign := range [2]float64{-1, 1} {
			moved[j] = x[j] + float32(sign*f.step(x, j, scale))
			buffers[side], err = f.eval(buffers[side], moved)
			if err == nil && finite(buffers[side]) {
				ends[side] = moved[j]
				results[side] = buffers[side]
			}
		}
		moved[j] = x[j]
		if ends[0] == ends[1] {
			continue
		}
		for _, i := range floatOutputs {
			matrix[i*f.In+j] = (results[1][i] - results[0][i]) / (ends[1] - ends[0])
		}
	}
	return nil
}

// floatIndices lists the values of ports, end to end, that are not integers.
func floatIndices(ports []*engine.Value) []int {
	indices := make([]int, 0, wiring.Size(ports...))
	first := 0
	for _, port := range ports {
		for i := range port.Floats {
			indices = append(indices, first+i)
		}
		first += wiring.Size(port)
	}
	return indices
}

// checkGradients compares the methods at three points, and sets Disagreement. The median
// counts, since one point may lie on a kink.
func (f *Function) checkGradients(sample [][]float32) error {
	reference := make([]float32, len(f.matrix))
	var disagreements []float64
	for _, sevenths := range []int{1, 3, 5} {
		x := sample[(len(sample)*sevenths/7+1)%len(sample)]
		d, err := f.disagreementAt(reference, x)
		if err != nil {
			return err
		}
		disagreements = append(disagreements, d)
	}
	slices.Sort(disagreements)
	median := disagreements[1]
	if median > tolerance {
		return fmt.Errorf("gorgonia's slopes differ from them by %.2g%%", 100*median)
	}
	f.Disagreement = median
	return nil
}

// disagreementAt compares the methods at x, with reference as scratch. If they differ, it
// tries a smaller and a larger step, and returns the least difference.
func (f *Function) disagreementAt(reference, x []float32) (float64, error) {
	if err := f.tape.pullback(f.matrix, nil, f.Out, x); err != nil {
		return 0, err
	}
	least := math.Inf(1)
	for _, scale := range []float64{1, 1.0 / 16, 16} {
		if err := f.differences(reference, x, scale); err != nil {
			return 0, err
		}
		d := f.relativeError(reference, x, scale)
		if d < least { // unlike min, this passes over a NaN
			least = d
		}
		if least <= tolerance {
			break
		}
	}
	return least, nil
}

// relativeError is the largest relative difference between an output's rows of f.matrix
// and of reference. Slopes too small for a float32 difference to show cannot fail.
func (f *Function) relativeError(reference, x []float32, scale float64) (worst float64) {
	y, _ := f.eval(nil, x) // differences has just run at x
	first := 0
	for _, port := range f.outputs {
		var apart, size, rounding float64 // sums of squares
		for j := range f.In {
			h := f.step(x, j, scale)
			for i := first; i < first+len(port.Floats); i++ {
				// a and b are the output's change over one step, by each method.
				a := h * float64(f.matrix[i*f.In+j])
				b := h * float64(reference[i*f.In+j])
				r := precision * float64(y[i]) / tolerance
				apart += (a - b) * (a - b)
				size += max(a*a, b*b)
				rounding += r * r
			}
		}
		if apart != 0 {
			worst = max(worst, math.Sqrt(apart/max(size, rounding)))
		}
		first += wiring.Size(port)
	}
	return worst
}
