package temporal

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/policyfile/wiring"
	"github.com/surefoot-robotics/surefoot/internal/text"
	"github.com/surefoot-robotics/surefoot/policy"
)

// standalone is a model that runs alone, with no belief, observation or shaping around it.
type standalone struct {
	measurement
	program *engine.Program
}

// openStandalone compiles a model, and makes a signal of each input value that is not state.
func openStandalone(model *onnx.Model, o Options) (*standalone, error) {
	manifest, err := policyfile.ReadManifest(model.Metadata)
	if err != nil {
		return nil, err
	}
	stateOutputs, outputs, err := choosePorts(&model.Graph, o)
	if err != nil {
		return nil, err
	}
	program, err := engine.Compile(model, engine.Options{Outputs: outputs, Seed: o.Seed})
	if err != nil {
		return nil, err
	}
	n := wiring.Network{Output: program.Output(outputs[0])}
	if wiring.Size(n.Output) == 0 {
		return nil, fmt.Errorf("output %q holds no values", outputs[0])
	}
	s := &standalone{program: program}
	n.First = s.Add("", wiring.Size(n.Output))
	for _, in := range program.Inputs() {
		if name := stateOutputs[in.Name]; name != "" {
			out := program.Output(name)
			if len(in.Floats) != len(out.Floats) || len(in.Ints) != len(out.Ints) {
				return nil, fmt.Errorf("input %q is %v%v, so it cannot take its state from %q, which is %v%v",
					in.Name, in.Type, in.Shape, name, out.Type, out.Shape)
			}
			n.StateIn = append(n.StateIn, in)
			n.StateOut = append(n.StateOut, out)
			continue
		}
		n.Inputs = append(n.Inputs, in)
		for _, name := range channelsOf(in, manifest) {
			n.Reads = append(n.Reads, wiring.Read{Signal: s.Add(name, 1), Gain: 1})
		}
	}
	s.Networks = []wiring.Network{n}
	return s, nil
}

// choosePorts returns each state input's output, and the outputs with the action first.
func choosePorts(g *onnx.Graph, o Options) (stateOutputs map[string]string, outputs []string, err error) {
	stateOutputs = map[string]string{}
	for _, pair := range o.State {
		if err := checkPort("input", g.Inputs, pair.Input); err != nil {
			return nil, nil, err
		}
		if err := checkPort("output", g.Outputs, pair.Output); err != nil {
			return nil, nil, err
		}
		stateOutputs[pair.Input] = pair.Output
	}
	for _, in := range g.Inputs {
		if out := cmp.Or(stateOutputs[in.Name], policyfile.StateOutput(g, in)); out != "" {
			stateOutputs[in.Name] = out
			outputs = append(outputs, out)
		}
	}
	action := o.Output
	if action == "" {
		action, err = policyfile.ActionOutput(g, outputs)
		if err != nil {
			return nil, nil, fmt.Errorf("--output %w", err)
		}
	}
	if err := checkPort("output", g.Outputs, action); err != nil {
		return nil, nil, err
	}
	return stateOutputs, slices.Insert(outputs, 0, action), nil
}

func checkPort(kind string, ports []onnx.Port, name string) error {
	names := policyfile.PortNames(ports)
	if !slices.Contains(names, name) {
		return fmt.Errorf("the model has no %s %q; %s", kind, name, text.Suggest(name, names))
	}
	return nil
}

// channelsOf names each value of an input: as an export does, or else by its port.
func channelsOf(in *engine.Value, manifest *policyfile.Manifest) (names []string) {
	size := wiring.Size(in)
	if manifest != nil && (in.Name == policyfile.ObsPort || in.Name == policyfile.ObsStdPort) {
		for _, c := range manifest.Channels {
			if in.Name == policyfile.ObsStdPort {
				c.Name = "std(" + c.Name + ")"
			}
			count := max(0, min(c.Size, size-len(names))) // the manifest may not fit the port
			names = append(names, slices.Repeat([]string{c.Name}, count)...)
		}
	}
	return append(names, slices.Repeat([]string{in.Name}, size-len(names))...)
}

// run records a tick for each row of inputs, from a state of zeros.
func (s *standalone) run(inputs [][]float32) (sequence, error) {
	n := s.actionNetwork()
	state := make([]float32, wiring.Size(n.StateIn...))
	var seq sequence
	for _, x := range inputs {
		wiring.Set(x, n.Inputs...)
		wiring.Set(state, n.StateIn...)
		t, err := record(s.Policy, s.program.Run)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(t.action, notFinite) {
			return nil, policy.ErrNotFinite
		}
		seq = append(seq, t)
		state = wiring.Append(state[:0], n.StateOut...)
	}
	return seq, nil
}

func notFinite(x float32) bool { return math.IsNaN(float64(x)) || math.IsInf(float64(x), 0) }
