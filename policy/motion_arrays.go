package policy

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/npz"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// frames is one array of a motion: a row of values for each frame.
type frames struct {
	width  int
	values []float64
}

func (f frames) row(frame int) []float64 { return f.values[frame*f.width:][:f.width] }

// motionArrays finds a motion's arrays as the terms ask for them.
type motionArrays struct {
	source onnx.Source // of the file, if there is one
	fps    float64
	frames int                                  // zero until an array is found
	load   func(name string) (npz.Array, error) // nil once the policy is open
}

func (a *motionArrays) length() time.Duration {
	return time.Duration(math.Round(float64(a.frames) / a.fps * float64(time.Second)))
}

func (a *motionArrays) find(name string) (frames, error) {
	array, err := a.load(name)
	switch {
	case err != nil:
		return frames{}, err
	case len(array.Shape) == 0 || len(array.Values) == 0:
		return frames{}, fmt.Errorf("%q has no frames", name)
	case a.frames != 0 && a.frames != array.Shape[0]:
		return frames{}, fmt.Errorf("%q has %d frames, but another array has %d", name, array.Shape[0], a.frames)
	}
	a.frames = array.Shape[0]
	width := len(array.Values) / a.frames
	notFinite := func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }
	if bad := slices.IndexFunc(array.Values, notFinite); bad >= 0 {
		return frames{}, fmt.Errorf("%q is not finite in frame %d", name, bad/width)
	}
	return frames{width: width, values: array.Values}, nil
}

func arraysOfFile(path string, period time.Duration) (*motionArrays, error) {
	data, source, err := onnx.ReadSource(path)
	if err != nil {
		return nil, err
	}
	file, err := npz.Open(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	a := &motionArrays{source: source, fps: 1 / period.Seconds()}
	a.load = func(name string) (npz.Array, error) {
		array, err := file.Array(name)
		if err != nil {
			return array, fmt.Errorf("%s: %w", path, err)
		}
		return array, nil
	}
	if !slices.Contains(file.Names(), "fps") {
		return a, nil
	}
	fps, err := a.load("fps")
	if err != nil {
		return nil, err
	}
	const mostFPS = 100_000
	if len(fps.Values) != 1 || !(fps.Values[0] >= 1 && fps.Values[0] <= mostFPS) {
		return nil, fmt.Errorf("%s: its fps must be one number from 1 to %d", path, mostFPS)
	}
	a.fps = fps.Values[0]
	return a, nil
}

// arraysOfModel takes the tables out of the model, so that a frame can be read before the model runs on it.
func arraysOfModel(model *onnx.Model, period time.Duration) *motionArrays {
	load := func(name string) (npz.Array, error) {
		if err := checkPort(model.Graph.Outputs, name); err != nil {
			return npz.Array{}, err
		}
		table := lookedUpTable(&model.Graph, name)
		if table == nil {
			return npz.Array{}, errors.New("that output is not looked up in a table of frames: save the motion as an .npz file")
		}
		array := npz.Array{Shape: table.Shape}
		for _, x := range table.Floats {
			array.Values = append(array.Values, float64(x))
		}
		return array, nil
	}
	return &motionArrays{fps: 1 / period.Seconds(), load: load}
}

// lookedUpTable returns the constant of which an output is one row, or nil.
func lookedUpTable(g *onnx.Graph, output string) *onnx.Tensor {
	lookup := producer(g, output)
	if lookup == nil || len(lookup.Inputs) == 0 || (lookup.Op != "Gather" && lookup.Op != "GatherND") {
		return nil
	}
	if axis := lookup.Attribute("axis"); axis != nil && axis.Int != 0 {
		return nil
	}
	table := lookup.Inputs[0]
	if i := slices.IndexFunc(g.Initializers, func(t onnx.Tensor) bool { return t.Name == table }); i >= 0 {
		return &g.Initializers[i]
	}
	constant := producer(g, table)
	if constant == nil || constant.Op != "Constant" || constant.Attribute("value") == nil {
		return nil
	}
	return constant.Attribute("value").Tensor
}

// producer returns the node that makes a value, looking through one Identity, or nil.
func producer(g *onnx.Graph, value string) *onnx.Node {
	find := func(value string) *onnx.Node {
		i := slices.IndexFunc(g.Nodes, func(n onnx.Node) bool { return slices.Contains(n.Outputs, value) })
		if i < 0 {
			return nil
		}
		return &g.Nodes[i]
	}
	node := find(value)
	if node != nil && node.Op == "Identity" && len(node.Inputs) == 1 {
		return find(node.Inputs[0])
	}
	return node
}
