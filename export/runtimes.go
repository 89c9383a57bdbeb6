package export

import (
	"slices"

	onnxgo "github.com/owulveryck/onnx-go"
	"github.com/owulveryck/onnx-go/backend/x/gorgonnx"
	"gorgonia.org/tensor"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
)

// runtime is a program that can run an ONNX file.
type runtime struct {
	name string
	load func(file []byte) (inference, error)
}

// inference runs a loaded file once. Its results are valid until the next call.
type inference func(inputs map[string][]float32) (outputs map[string][]float32, err error)

var runtimes = []runtime{{"surefoot", loadEngine}, {"onnx-go", loadOnnxGo}}

func loadEngine(file []byte) (inference, error) {
	model, err := onnx.Decode(file)
	if err != nil {
		return nil, err
	}
	program, err := engine.Compile(model, engine.Options{})
	if err != nil {
		return nil, err
	}
	return func(inputs map[string][]float32) (map[string][]float32, error) {
		for port, values := range inputs {
			copy(program.Input(port).Floats, values)
		}
		err := program.Run()
		outputs := map[string][]float32{}
		for _, port := range model.Graph.Outputs {
			outputs[port.Name] = program.Output(port.Name).Floats
		}
		return outputs, err
	}, nil
}

func loadOnnxGo(file []byte) (inference, error) {
	// onnx-go knows ports by position alone.
	ports, err := onnx.Decode(file)
	if err != nil {
		return nil, err
	}
	backend := gorgonnx.NewGraph()
	model := onnxgo.NewModel(backend)
	if err := model.UnmarshalBinary(file); err != nil {
		return nil, err
	}
	return func(inputs map[string][]float32) (map[string][]float32, error) {
		for i, port := range ports.Graph.Inputs {
			backing := slices.Clone(inputs[port.Name])
			values := tensor.New(tensor.WithShape(port.Shape()...), tensor.WithBacking(backing))
			if err := model.SetInput(i, values); err != nil {
				return nil, err
			}
		}
		if err := backend.Run(); err != nil {
			return nil, err
		}
		results, err := model.GetOutputTensors()
		if err != nil {
			return nil, err
		}
		outputs := map[string][]float32{}
		for i, port := range ports.Graph.Outputs {
			switch data := results[i].Data().(type) {
			case []float32:
				outputs[port.Name] = data
			case float32:
				outputs[port.Name] = []float32{data}
			}
		}
		return outputs, nil
	}, nil
}
