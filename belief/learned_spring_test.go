package belief

import (
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/surefoot-robotics/surefoot/internal/ekf"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// spring is a linear-Gaussian system of two values. Its change is linear in the
// values, their past changes, and the action. Every constant is exact in float32.
type spring struct {
	past      int
	forgetful bool
	x         []float64 // the values now, then at each past step
	rng       *rand.Rand
}

var (
	springSlopes = [][]float64{{-0.0625, 0.25, 0.125, 0, -0.0625, 0.03125}, {-0.25, -0.25, 0.0625, -0.125, 0, 0.125}}
	springPush   = []float64{0, 0.5}
	springRoot   = [][]float64{{0.0625, 0}, {0.03125, 0.125}} // of the noise's covariance
	springSensor = []float64{0.125, 0.25}
)

func newSpring(past int) *spring {
	return &spring{past: past, x: make([]float64, 2*(past+1)), rng: rand.New(rand.NewPCG(1, 2))}
}

func springSpec() Spec {
	return Spec{Period: 20 * time.Millisecond, Actions: 1, Channels: []Channel{{Name: "x"}, {Name: "v"}}}
}

func springNoise(i, j int) float64 {
	return springRoot[i][0]*springRoot[j][0] + springRoot[i][1]*springRoot[j][1]
}

func (s *spring) model(t testing.TB) *Model {
	h := ekf.Header{
		Version: 1, Form: "linear", Period: 0.02, Past: s.past, Forgetful: s.forgetful, Actions: []float64{0},
		Channels: []policyfile.Channel{{Name: "x", Size: 1}, {Name: "v", Size: 1}},
		Values:   []ekf.Value{{Spread: 1, Step: 0.3, Noise: springSensor[0]}, {Spread: 1, Step: 0.3, Noise: springSensor[1]}},
	}
	size := len(s.x)
	weights, jacobian, noise := make([]float32, 2*h.Features()), make([]float32, 2*size), make([]float32, 4)
	for i := range 2 {
		for j, slope := range springSlopes[i][:size] {
			weights[2*j+i], jacobian[i*size+j] = float32(slope), float32(slope)
		}
		weights[2*size+i], noise[2*i], noise[2*i+1] = float32(springPush[i]), float32(springNoise(i, 0)), float32(springNoise(i, 1))
	}
	b := onnx.NewBuilder("spring")
	b.Output("change", b.Node("MatMul", b.Input("features", 1, h.Features()), b.Constant(weights, h.Features(), 2)), 1, 2)
	b.Output("jacobian", b.Constant(jacobian, 2, size), 2, size)
	b.Output("noise", b.Constant(noise, 2, 2), 2, 2)
	graph := b.Model()
	rig.Must(t, h.Attach(graph))
	m, err := Decode(graph.Encode())
	rig.Must(t, err)
	return m
}

func (s *spring) belief(t testing.TB, spec Spec) *Belief {
	b, err := s.model(t).New(spec)
	rig.Must(t, err)
	return b
}

// matrix is the transition of s.x, in the textbook's form.
func (s *spring) matrix() *mat.Dense {
	f := mat.NewDense(len(s.x), len(s.x), nil)
	for i := range 2 {
		f.Set(i, i, 1)
		for j, slope := range springSlopes[i][:len(s.x)] {
			if j < 2 {
				f.Set(i, j, f.At(i, j)+slope)
			} else {
				f.Set(i, j-2, f.At(i, j-2)+slope)
				f.Set(i, j, f.At(i, j)-slope)
			}
		}
	}
	for j := 2; j < len(s.x); j++ {
		f.Set(j, j-2, 1)
	}
	return f
}

// step moves under a random action, and returns it with the readings that were not lost.
func (s *spring) step(loss float64) (action []float32, readings []Reading) {
	var next mat.VecDense
	next.MulVec(s.matrix(), mat.NewVecDense(len(s.x), s.x))
	s.x, action = next.RawVector().Data, []float32{float32(s.rng.NormFloat64())}
	a, b := s.rng.NormFloat64(), s.rng.NormFloat64()
	for i := range 2 {
		s.x[i] += springPush[i]*float64(action[0]) + springRoot[i][0]*a + springRoot[i][1]*b
		if s.rng.Float64() >= loss {
			readings = append(readings, Reading{Index: i, Value: s.x[i] + springSensor[i]*s.rng.NormFloat64()})
		}
	}
	return action, readings
}

func (s *spring) drive(b *Belief, steps int, loss float64) {
	for range steps {
		action, readings := s.step(loss)
		b.Predict(action)
		b.Update(readings)
	}
}
