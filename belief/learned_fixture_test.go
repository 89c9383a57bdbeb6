package belief

import (
	"math"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// The fixture is the spring with one past step.
func TestAVersion1ModelStillOpensAndTracks(t *testing.T) {
	b, err := New("testdata/spring-v1.onnx", springSpec())
	rig.Must(t, err)
	s, squares := newSpring(1), 0.0
	for range 1000 {
		s.drive(b, 1, 0.5)
		squares += math.Pow(b.Mean()[1]-s.x[1], 2)
	}
	if rms := math.Sqrt(squares / 1000); rms > springSensor[1] {
		t.Errorf("with half the readings lost the error is %v, more than the sensor's own", rms)
	}
}
