package memory

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

const steps, batch, cols = 5, 3, 2

type trial struct {
	*nn.Graph
	encoder             *Encoder
	x, state, out, next *nn.Node
	rng                 *rand.Rand
}

func newTrial(kind string, layers int) *trial {
	t := &trial{Graph: nn.NewGraph(steps * batch), rng: rand.New(rand.NewPCG(1, 2))}
	t.encoder = New("m", Config{Kind: kind, Size: 4, Layers: layers, Span: 3}, cols, t.rng)
	t.x, t.state = t.Variable("x", cols), t.Variable("state", t.encoder.StateSize())
	t.out, t.next = t.encoder.Apply(t.x, t.state)
	return t
}

func (t *trial) random(n int, scale float64) []float32 {
	values := make([]float32, n)
	for i := range values {
		values[i] = float32(scale * (2*t.rng.Float64() - 1))
	}
	return values
}

// Sequence 0 starts again at step 2, and sequence 2 is padding from step 3.
func masks() (first, padding []bool) {
	first, padding = make([]bool, steps*batch), make([]bool, steps*batch)
	first[2*batch], padding[3*batch+2], padding[4*batch+2] = true, true, true
	return first, padding
}

func TestEveryLayersGradientAgreesWithFiniteDifferences(t *testing.T) {
	first, padding := masks()
	for kind := range kinds {
		for _, layers := range []int{1, 2} {
			g := newTrial(kind, layers)
			x, state := g.random(steps*batch*cols, 2), g.random(batch*g.state.Cols, 0.5)
			outGoal, nextGoal := g.random(steps*batch*g.out.Cols, 1), g.random(steps*batch*g.next.Cols, 1)
			loss := func() float64 {
				g.x.Set(x)
				g.state.Set(state)
				g.ForwardSequences(steps, batch, first, padding)
				return float64(nn.SquaredError(g.out, outGoal)) + float64(nn.SquaredError(g.next, nextGoal))
			}
			loss()
			g.Backward()
			all := append(g.encoder.Params(),
				&nn.Param{Name: "x", Value: x, Grad: slices.Clone(g.x.Grad())}, &nn.Param{Name: "state", Value: state, Grad: slices.Clone(g.state.Grad())})
			for _, p := range all {
				for i, v := range p.Value {
					const h = 2e-3
					p.Value[i] = v + h
					up := loss()
					p.Value[i] = v - h
					want := (up - loss()) / (2 * h)
					p.Value[i] = v
					if !(math.Abs(float64(p.Grad[i])-want) <= 4e-4+0.02*math.Abs(want)) {
						t.Errorf("%d %s: %s[%d] has the gradient %g, want %g", layers, kind, p.Name, i, p.Grad[i], want)
					}
				}
			}
		}
	}
}

func TestASequenceIsItsStepsOneByOneThroughRestartsAndPadding(t *testing.T) {
	first, padding := masks()
	for kind := range kinds {
		g := newTrial(kind, 2)
		x, width := g.random(steps*batch*cols, 1), g.state.Cols
		g.x.Set(x)
		g.ForwardSequences(steps, batch, first, padding)
		whole := slices.Clone(g.next.Value())
		for i := range batch {
			state := make([]float32, width)
			for row := i; row < steps*batch; row += batch {
				if first[row] {
					clear(state)
				}
				g.state.Set(state)
				if g.Forward(g.x.Set(x[row*cols:][:cols])); !padding[row] {
					copy(state, g.next.Value())
				}
				if !slices.EqualFunc(state, whole[row*width:][:width], func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-5 }) {
					t.Fatalf("%s, row %d: got %v, want %v", kind, row, whole[row*width:][:width], state)
				}
			}
		}
	}
}
