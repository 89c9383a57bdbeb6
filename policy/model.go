package policy

import (
	"fmt"
	"math"
	"path/filepath"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/manifest"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
)

// model is a compiled ONNX file.
type model struct {
	name          string
	program       *engine.Program
	manifest      *manifest.Policy // nil if another tool wrote the file
	input, output *engine.Value
}

func load(path string) (*model, error) {
	file, err := onnx.Read(path)
	if err != nil {
		return nil, err
	}
	m := &model{name: filepath.Base(path)}
	if err := m.compile(file); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}

func (m *model) compile(file *onnx.Model) (err error) {
	if m.manifest, err = manifest.Read(file.Metadata); err != nil {
		return err
	}
	if m.program, err = engine.Compile(file, engine.Options{}); err != nil {
		return err
	}
	inputs, outputs := m.program.Inputs(), m.program.Outputs()
	if len(inputs) != 1 || len(outputs) == 0 {
		return fmt.Errorf("a policy takes one input and gives an output, but this has %d and %d", len(inputs), len(outputs))
	}
	m.input, m.output = inputs[0], outputs[0]
	for _, output := range outputs {
		if output.Name == manifest.Action || output.Name == manifest.Scores {
			m.output = output
		}
	}
	if len(m.input.Floats) == 0 || len(m.output.Floats) == 0 {
		return fmt.Errorf("input %q and output %q must both hold floats", m.input.Name, m.output.Name)
	}
	return m.selfTest()
}

// selfTest shows that this file, on this machine, gives what the trained network gave.
func (m *model) selfTest() error {
	if m.manifest == nil {
		return nil
	}
	for _, test := range m.manifest.SelfTest {
		for name, values := range test.Inputs {
			port := m.program.Input(name)
			if port == nil || len(port.Floats) != len(values) {
				return fmt.Errorf("its self-test does not fit input %q: the file is damaged", name)
			}
			copy(port.Floats, values)
		}
		if err := m.program.Run(); err != nil {
			return err
		}
		for name, want := range test.Outputs {
			if port := m.program.Output(name); port == nil || !near(port.Floats, want) {
				return fmt.Errorf("output %q fails the file's self-test: the file is damaged", name)
			}
		}
	}
	return nil
}

func near(got, want []float32) bool {
	for i := range min(len(got), len(want)) {
		if !(math.Abs(float64(got[i]-want[i])) <= 1e-3*(1+math.Abs(float64(want[i])))) {
			return false
		}
	}
	return len(got) == len(want)
}

func (m *model) checkPeriod(period time.Duration) error {
	if m.manifest == nil || math.Abs(m.manifest.Period-period.Seconds()) <= 0.01*m.manifest.Period {
		return nil
	}
	trained := time.Duration(math.Round(m.manifest.Period * float64(time.Second)))
	return fmt.Errorf("is %v, but %s was trained at %v", period, m.name, trained)
}

// choices returns the action that each score stands for, or nil if the output is the action.
func (m *model) choices() [][]float32 {
	if m.manifest == nil {
		return nil
	}
	return m.manifest.ActionValues
}
