package policy

import (
	"errors"

	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
)

// substitute is a function in the place of a model.
type substitute struct {
	infer  func(input, output []float32)
	ports  []*engine.Value
	values []float32 // of the ports, end to end
}

// Substitute has infer take the place of the model, so that Surefoot's own tools can tune
// it within its wiring. infer gets the values of the model's inputs end to end, without
// any state, and must fill its output. Substitute returns the sizes of both.
func (p *Policy) Substitute(infer func(input, output []float32)) (inputs, outputs int, _ error) {
	if p.shaper.chooser != nil {
		return 0, 0, errors.New("only continuous actions can be tuned")
	}
	s := &substitute{infer: infer}
	for _, port := range p.main.program.Inputs() {
		if !p.main.isState(port) {
			s.ports = append(s.ports, port)
			inputs += size(port)
		}
	}
	s.values = make([]float32, 0, inputs)
	p.main.substitute = s
	return inputs, len(p.main.result), nil
}

func (s *substitute) run(result []float32) error {
	values := s.values[:0]
	for _, port := range s.ports {
		values = append(values, port.Floats...)
		for _, x := range port.Ints {
			values = append(values, float32(x))
		}
	}
	s.infer(values, result)
	if !finite(result) {
		return ErrNotFinite
	}
	return nil
}
