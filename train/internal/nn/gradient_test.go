package nn

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

func normals(rng *rand.Rand, n int) []float32 {
	values := make([]float32, n)
	for i := range values {
		values[i] = float32(rng.NormFloat64())
	}
	return values
}

// A problem records a network on x, and returns its loss and parameters.
type problem func(x *Node, rng *rand.Rand) (loss func() float32, params []*Param)

const testRows, testCols = 7, 3

func regress(y *Node, rng *rand.Rand) func() float32 {
	target := normals(rng, testRows*y.Cols)
	return func() float32 { return SquaredError(y, target) }
}

func layer(f func(*Node) *Node) problem {
	return func(x *Node, rng *rand.Rand) (func() float32, []*Param) { return regress(f(x), rng), nil }
}

// ppoLoss has old log-probabilities far enough off that some ratios are clipped.
func ppoLoss(x *Node, d Distribution, rng *rand.Rand) func() float32 {
	const bonus = 0.3
	actions, old := make([]float32, testRows*d.Width()), make([]float32, testRows)
	x.graph.Forward(testRows)
	d.Sample(actions, old, rng)
	for i := range old {
		old[i] += []float32{-0.5, 0.05, 0.5}[i%3]
	}
	advantage, logProb, grad := normals(rng, testRows), make([]float32, testRows), make([]float32, testRows)
	return func() float32 {
		entropy := d.LogProb(logProb, actions)
		loss := ClippedSurrogate(grad, logProb, old, advantage, 0.2, nil)
		d.Backward(actions, grad, -bonus)
		return loss - bonus*entropy
	}
}

var problems = map[string]problem{
	"tanh":    layer(Tanh),
	"relu":    layer(Relu),
	"elu":     layer(Elu),
	"sigmoid": layer(Sigmoid),
	"clip":    layer(func(x *Node) *Node { return Clip(x, 1) }),
	"rescale": layer(func(x *Node) *Node { return Rescale(x, []float32{1, 0, -1}, []float32{0.5, -1, 2}) }),
	"mlp": func(x *Node, rng *rand.Rand) (func() float32, []*Param) {
		m := NewMLP("m", testCols, []int{17, 5}, 2, TanhUnits, 1, rng)
		return regress(m.Apply(x), rng), m.Params()
	},
	"a layer used twice, and a node read twice": func(x *Node, rng *rand.Rand) (func() float32, []*Param) {
		l := NewLinear("l", testCols, testCols, 1, rng)
		h := l.Apply(x)
		first, second := regress(h, rng), regress(l.Apply(Tanh(h)), rng)
		return func() float32 { return first() + second() }, l.Params()
	},
	"squashed": func(x *Node, rng *rand.Rand) (func() float32, []*Param) {
		const temperature = 0.3
		l := NewLinear("l", testCols, 4, 0.5, rng)
		d, weights, logProb := NewSquashed(l.Apply(x)), normals(rng, testRows*2), make([]float32, testRows)
		return func() (loss float32) {
			for j, action := range d.Sample(logProb, rand.New(rand.NewPCG(1, 2))) {
				loss += weights[j]*action + temperature*logProb[j/2]/2
			}
			d.Backward(weights, temperature)
			return loss
		}, l.Params()
	},
	"logistic loss": func(x *Node, _ *rand.Rand) (func() float32, []*Param) {
		labels := slices.Repeat([]float32{0, 1, 0.3}, testRows)
		return func() float32 { return LogisticLoss(x, labels) }, nil
	},
	"discrete PPO": func(x *Node, rng *rand.Rand) (func() float32, []*Param) {
		return ppoLoss(x, NewCategorical(x), rng), nil
	},
	"continuous PPO": func(x *Node, rng *rand.Rand) (func() float32, []*Param) {
		logStd := NewParam("log_std", testCols)
		copy(logStd.Value, []float32{-0.4, 0.1, 0.5})
		return ppoLoss(x, NewGaussian(x, logStd), rng), []*Param{logStd}
	},
}

func TestGradientsAgreeWithFiniteDifferences(t *testing.T) {
	const h = 4e-3
	for name, build := range problems {
		for seed := range uint64(5) {
			t.Run(fmt.Sprint(name, "/", seed), func(t *testing.T) {
				rng, g := rand.New(rand.NewPCG(seed, 0)), NewGraph(testRows+2)
				x := g.Variable("x", testCols)
				// Odd multiples of 0.05 keep clear of the kinks at 0 and ±1.
				for i, v := range normals(rng, testRows*testCols) {
					x.value[i] = float32(math.Floor(float64(v)*10)/10 + 0.05)
				}
				loss, params := build(x, rng)
				lossAt := func(v *float32, offset float32) float64 {
					defer func(saved float32) { *v = saved }(*v)
					*v += offset
					g.Forward(testRows)
					return float64(loss())
				}

				g.Forward(testRows)
				loss()
				g.Backward()
				checks := []Param{{"x", x.Value(), slices.Clone(x.Grad())}}
				for _, p := range params {
					checks = append(checks, Param{p.Name, p.Value, slices.Clone(p.Grad)})
				}
				for _, p := range checks {
					for i := range p.Value {
						want := (lossAt(&p.Value[i], h) - lossAt(&p.Value[i], -h)) / (2 * h)
						near(t, fmt.Sprintf("d/d%s[%d]", p.Name, i), float64(p.Grad[i]), want, 2e-4+2e-3*math.Abs(want))
					}
				}
			})
		}
	}
}

func TestAReluNetworksLossAndGradientsAgreeWithGorgonia(t *testing.T) {
	const rows, cols = 37, 5
	rng, g := rand.New(rand.NewPCG(3, 0)), NewGraph(rows)
	m := NewMLP("m", cols, []int{64, 19}, 2, ReluUnits, 1, rng)
	for _, l := range m.layers {
		copy(l.b.Value, normals(rng, l.out))
	}
	x, target := g.Input("x", cols), normals(rng, rows*2)
	y := m.Apply(x)
	g.Forward(x.Set(normals(rng, rows*cols)))
	loss := SquaredError(y, target)
	g.Backward()

	peer, must := gorgonia.NewGraph(), gorgonia.Must
	matrix := func(name string, r, c int, values []float32) *gorgonia.Node {
		backing := tensor.New(tensor.WithShape(r, c), tensor.WithBacking(slices.Clone(values)))
		return gorgonia.NewMatrix(peer, tensor.Float32, gorgonia.WithName(name), gorgonia.WithShape(r, c), gorgonia.WithValue(backing))
	}
	h := matrix("x", rows, cols, x.Value())
	var learned gorgonia.Nodes
	for i, l := range m.layers {
		if i > 0 {
			h = must(gorgonia.Rectify(h))
		}
		w, b := matrix(l.w.Name, l.in, l.out, l.w.Value), matrix(l.b.Name, 1, l.out, l.b.Value)
		h = must(gorgonia.BroadcastAdd(must(gorgonia.Mul(h, w)), b, nil, []byte{0}))
		learned = append(learned, w, b)
	}
	twice := must(gorgonia.Mean(must(gorgonia.Square(must(gorgonia.Sub(h, matrix("target", rows, 2, target)))))))
	grads, err := gorgonia.Grad(twice, learned...)
	if err != nil {
		t.Fatal(err)
	}
	want := make([]gorgonia.Value, len(grads)+1)
	for i, node := range append(grads, twice) {
		gorgonia.Read(node, &want[i])
	}
	if err := gorgonia.NewTapeMachine(peer).RunAll(); err != nil {
		t.Fatal(err)
	}

	near(t, "the loss", float64(loss), float64(want[len(grads)].Data().(float32))/2, 1e-4)
	for i, p := range m.Params() {
		for j, v := range want[i].Data().([]float32) {
			near(t, p.Name, float64(p.Grad[j]), float64(v)/2, 1e-4)
		}
	}
}
