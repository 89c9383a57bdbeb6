// Package densenet makes another tool's dense ONNX policy trainable, and writes it
// back with the same ports and metadata.
package densenet

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// Network is the part of a model that gives its action. It reads the model's
// inputs end to end, and only its layers' weights and biases are trained.
type Network struct {
	// Inputs are the model's that take values and are no state, in its order.
	Inputs []policyfile.Channel
	// Output is the action.
	Output policyfile.Channel

	model *onnx.Model
	steps []int // the nodes that lead from the inputs to the action, in order
	// tensors holds the shape of each of the steps' operands and results, and the values of those that are fixed.
	tensors map[string]*engine.Value
	varies  map[string]bool
	layers  map[int]*nn.Linear // by node
}

// New reads the network that gives an output of a model, or its action if output is "".
// It refuses a model that it cannot reproduce.
func New(model *onnx.Model, output string) (n *Network, err error) {
	n = &Network{model: model, varies: map[string]bool{}, layers: map[int]*nn.Linear{}}
	if err := n.findPorts(output); err != nil {
		return nil, err
	}
	if err := n.findSteps(); err != nil {
		return nil, err
	}
	program, err := n.compile()
	if err != nil {
		return nil, err
	}
	g := nn.NewGraph(1)
	x := g.Input("", n.InputSize())
	y, err := n.translate(x)
	if err != nil {
		return nil, err
	}
	if len(n.layers) == 0 {
		return nil, fmt.Errorf("no Gemm or MatMul leads to output %q, so there is nothing to tune", n.Output.Name)
	}
	n.Output.Size = y.Cols
	return n, n.check(program, g, x, y)
}

// InputSize is the number of values in all the Inputs.
func (n *Network) InputSize() (size int) {
	for _, input := range n.Inputs {
		size += input.Size
	}
	return size
}

// Apply records the network on x.
func (n *Network) Apply(x *nn.Node) *nn.Node {
	y, _ := n.translate(x) // New has shown that it succeeds
	return y
}

// Params returns every layer's parameters.
func (n *Network) Params() (params []*nn.Param) {
	for _, index := range slices.Sorted(maps.Keys(n.layers)) {
		params = append(params, n.layers[index].Params()...)
	}
	return params
}

func (n *Network) findPorts(output string) (err error) {
	g := &n.model.Graph
	var stateOutputs []string
	for _, port := range g.Inputs {
		if state := policyfile.StateOutput(g, port); state != "" {
			stateOutputs = append(stateOutputs, state)
		} else if size := policyfile.PortSize(port); size > 0 {
			n.Inputs = append(n.Inputs, policyfile.Channel{Name: port.Name, Size: size})
		}
	}
	if output == "" {
		output, err = policyfile.ActionOutput(g, stateOutputs)
		if err != nil {
			return fmt.Errorf("the action's name %w", err)
		}
	}
	if outputs := policyfile.PortNames(g.Outputs); !slices.Contains(outputs, output) {
		return fmt.Errorf("there is no output %q; there are %q", output, outputs)
	}
	n.Output.Name = output
	return nil
}

// findSteps marks what varies with the model's inputs, and keeps the nodes of that which the action needs.
func (n *Network) findSteps() error {
	g := &n.model.Graph
	for _, port := range g.Inputs {
		n.varies[port.Name] = policyfile.PortSize(port) > 0
	}
	for _, node := range g.Nodes {
		readsOnlyShape := node.Op == "Shape" || node.Op == "Size"
		varies := !readsOnlyShape && slices.ContainsFunc(node.Inputs, func(name string) bool { return n.varies[name] })
		for _, name := range node.Outputs {
			n.varies[name] = varies && name != ""
		}
	}
	needed := map[string]bool{n.Output.Name: true}
	for index, node := range slices.Backward(g.Nodes) {
		if !slices.ContainsFunc(node.Outputs, func(name string) bool { return needed[name] && n.varies[name] }) {
			continue
		}
		n.steps = append(n.steps, index)
		for _, name := range node.Inputs {
			needed[name] = true
		}
	}
	slices.Reverse(n.steps)
	for _, port := range g.Inputs {
		if needed[port.Name] && n.varies[port.Name] && policyfile.StateOutput(g, port) != "" {
			return fmt.Errorf("its action depends on the state %q, and only a policy without memory can be tuned", port.Name)
		}
	}
	if len(n.steps) == 0 {
		return fmt.Errorf("no layer leads from an input to output %q", n.Output.Name)
	}
	return nil
}

// compile fills tensors from one run of the executor, which it returns.
func (n *Network) compile() (*engine.Program, error) {
	g := &n.model.Graph
	n.tensors = map[string]*engine.Value{}
	for _, t := range g.Initializers {
		n.tensors[t.Name] = &engine.Value{Type: t.Type, Shape: t.Shape, Floats: t.Floats, Ints: t.Ints}
	}
	// This copy of the model has each tensor that a step reads or writes as an output.
	exposed := *n.model
	exposed.Graph.Outputs = nil
	listed := map[string]bool{"": true}
	for _, port := range g.Inputs {
		listed[port.Name] = true
	}
	for _, index := range n.steps {
		for _, name := range slices.Concat(g.Nodes[index].Inputs, g.Nodes[index].Outputs) {
			if !listed[name] && n.tensors[name] == nil {
				listed[name] = true
				exposed.Graph.Outputs = append(exposed.Graph.Outputs, onnx.Port{Name: name})
			}
		}
	}
	program, err := engine.Compile(&exposed, engine.Options{})
	if err != nil {
		return nil, err
	}
	if err := program.Run(); err != nil {
		return nil, err
	}
	for _, v := range slices.Concat(program.Inputs(), program.Outputs()) {
		n.tensors[v.Name] = &engine.Value{Type: v.Type, Shape: v.Shape, Floats: slices.Clone(v.Floats), Ints: slices.Clone(v.Ints)}
	}
	return program, nil
}

// check compares the translation, from x to y, with the executor. So translate need not
// know of every layout, or of every source of chance, that would make it wrong.
func (n *Network) check(program *engine.Program, g *nn.Graph, x, y *nn.Node) error {
	const trials, tolerance = 8, 1e-3
	rng := rand.New(rand.NewPCG(0, 0))
	values := make([]float32, x.Cols)
	for range trials {
		for i := range values {
			values[i] = float32(rng.NormFloat64())
		}
		rest := values
		for _, input := range n.Inputs {
			copy(program.Input(input.Name).Floats, rest)
			rest = rest[input.Size:]
		}
		if err := program.Run(); err != nil {
			return err
		}
		g.Forward(x.Set(values))
		near := func(got, want float32) bool {
			return math.Abs(float64(got-want)) <= tolerance*(1+math.Abs(float64(want)))
		}
		if !slices.EqualFunc(y.Value(), program.Output(n.Output.Name).Floats, near) {
			return errors.New("it is not a dense network: its action is random, or its values are not laid out as one row")
		}
	}
	return nil
}
