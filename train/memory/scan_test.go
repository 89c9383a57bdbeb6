package memory

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// The Kalman layer can also be run as a parallel scan. It does twice the work to
// take fewer rounds, which pays only on many cores, so training steps in order.
// The scan is kept here as an independent check on that, and is timed beside it.

// element is what a stretch of steps does to one value's belief, as in "Temporal
// Parallelization of Bayesian Smoothers". b and c of a prefix are its mean and variance.
type element struct {
	a, b, c, eta, j float32
	padding         bool
}

// then is the masked associative operator: padding passes all before it through.
func (e element) then(f element) element {
	if f.padding {
		return e
	}
	d := 1 / (1 + e.c*f.j)
	return element{
		a: f.a * d * e.a, b: f.a*d*(e.b+e.c*f.eta) + f.b, c: f.a*f.a*d*e.c + f.c,
		eta: e.a*d*(f.eta-f.j*e.b) + e.eta, j: e.a*e.a*d*f.j + e.j, padding: e.padding,
	}
}

// scan turns rows of elements into their prefixes, in a logarithmic number of rounds that each use every core.
func scan(elements []element, width int) {
	rows, cores := len(elements)/width, runtime.GOMAXPROCS(0)
	round := func(from, reach int) {
		var all sync.WaitGroup
		for core := range cores {
			all.Go(func() {
				for row := from + 2*reach*core; row < rows; row += 2 * reach * cores {
					for k := row * width; k < (row+1)*width; k++ {
						elements[k] = elements[k-reach*width].then(elements[k])
					}
				}
			})
		}
		all.Wait()
	}
	reach := 1
	for ; reach < rows; reach *= 2 {
		round(2*reach-1, reach)
	}
	for reach /= 2; reach >= 1; reach /= 2 {
		round(3*reach-1, reach)
	}
}

// filtering is one random problem in both forms. Sequence i is padding from step steps − i.
func filtering(steps, batch, size int) (sequential func() (mean, variance []float32), elements []element) {
	g, rng := nn.NewGraph(steps*batch), rand.New(rand.NewPCG(3, 4))
	signals, padding := make([][]float32, 6), make([]bool, steps*batch)
	elements = slices.Repeat([]element{{c: 1}}, batch*size)
	for row := range padding {
		padding[row] = row/batch >= steps-row%batch
		for range size {
			a, q, u, w, r := rng.Float32(), rng.Float32(), rng.Float32()-0.5, 4*rng.Float32()-2, 0.1+rng.Float32()
			for i, x := range []float32{a, a * a, a*a + q, u, w, r} {
				signals[i] = append(signals[i], x)
			}
			s := q + r
			elements = append(elements, element{r / s * a, u + q/s*(w-u), r / s * q, a * (w - u) / s, a * a / s, padding[row]})
		}
	}
	var in [6]*nn.Node
	for i := range in {
		in[i] = g.Input("", size)
		in[i].Set(signals[i])
	}
	next := nn.Recur([]*nn.Node{g.Input("", size), g.Input("", size)}, filterStep{in[0], in[1], in[2], in[3], in[4], in[5]}.step)
	return func() ([]float32, []float32) {
		g.ForwardSequences(steps, batch, nil, padding)
		return next[0].Value(), next[1].Value()
	}, elements
}

func TestTheMaskedScanEqualsTheKalmanLayersSteps(t *testing.T) {
	for _, steps := range []int{1, 6, 37, 64} {
		const batch, size = 5, 3
		sequential, elements := filtering(steps, batch, size)
		mean, variance := sequential()
		scan(elements, batch*size)
		for k, e := range elements[batch*size:] {
			if math.Abs(float64(e.b-mean[k])) > 1e-5 || math.Abs(float64(e.c-1-variance[k])) > 1e-5 {
				t.Fatalf("%d steps, value %d: the scan gives %g ± %g, and the steps %g ± %g", steps, k, e.b, e.c, mean[k], 1+variance[k])
			}
		}
	}
}

func BenchmarkKalmanScan(b *testing.B) {
	for _, steps := range []int{64, 1024} {
		const batch, size = 16, 32
		sequential, elements := filtering(steps, batch, size)
		sequential() // touches its memory
		b.Run(fmt.Sprint(steps, "/in order"), func(b *testing.B) {
			for b.Loop() {
				sequential()
			}
		})
		b.Run(fmt.Sprint(steps, "/scan"), func(b *testing.B) {
			for work := slices.Clone(elements); b.Loop(); copy(work, elements) {
				scan(work, batch*size)
			}
		})
	}
}
