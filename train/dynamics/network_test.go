package dynamics

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestTheFilesJacobianIsTheSlopeOfItsChange(t *testing.T) {
	log, _ := record(pendulum, 600, 0, 6)
	d, err := newDataset(statedSpec(), []string{"x", "v"}, []Log{log})
	rig.Must(t, err)
	m, err := fitNetwork(newModel(d, 1), []int{16, 8}, d.logs, rand.New(rand.NewPCG(1, 1)))
	rig.Must(t, err)
	graph, err := m.graph()
	rig.Must(t, err)
	p, err := engine.Compile(graph, engine.Options{})
	rig.Must(t, err)
	features, states := p.Input("features").Floats, m.States()
	// The second point has a feature far outside the logs.
	for _, point := range [][]float32{{0.1, 0.2, 0.05, -0.1, 0.5, 0}, {1e4, 0.2, 0.05, -0.1, 0.5, 0}} {
		at := func(port string, index, feature int, by float32) float64 {
			copy(features, point)
			features[feature] += by
			rig.Must(t, p.Run())
			return float64(p.Output(port).Floats[index])
		}
		for k := range 2 * states {
			const h = 0.004
			got, want := at("jacobian", k, 0, 0), (at("change", k/states, k%states, h)-at("change", k/states, k%states, -h))/(2*h)
			if math.Abs(got-want) > 1e-3 {
				t.Errorf("at %v, entry %d is %v, but differences give %v", point, k, got, want)
			}
		}
	}
}
