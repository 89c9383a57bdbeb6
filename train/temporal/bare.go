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

// bare is a model with no robot around it.
type bare struct {
	subject
	program *engine.Program
}

func openBare(model *onnx.Model, o Options) (*bare, error) {
	exported, err := policyfile.ReadManifest(model.Metadata)
	if err != nil {
		return nil, err
	}
	next, outputs, err := choosePorts(&model.Graph, o)
	if err != nil {
		return nil, err
	}
	b := &bare{}
	if b.program, err = engine.Compile(model, engine.Options{Outputs: outputs, Seed: o.Seed}); err != nil {
		return nil, err
	}
	n := wiring.Network{Output: b.program.Output(outputs[0])}
	if n.First = b.Add("", wiring.Size(n.Output)); len(b.Signals) == 0 {
		return nil, fmt.Errorf("output %q holds no values", outputs[0])
	}
	for _, in := range b.program.Inputs() {
		if name := next[in.Name]; name != "" {
			out := b.program.Output(name)
			if len(in.Floats) != len(out.Floats) || len(in.Ints) != len(out.Ints) {
				return nil, fmt.Errorf("input %q is %v%v, so it cannot take its state from %q, which is %v%v", in.Name, in.Type, in.Shape, name, out.Type, out.Shape)
			}
			n.StateIn, n.StateOut = append(n.StateIn, in), append(n.StateOut, out)
			continue
		}
		n.Inputs = append(n.Inputs, in)
		for _, name := range channelsOf(in, exported) {
			n.Reads = append(n.Reads, wiring.Read{Signal: b.Add(name, 1), Gain: 1})
		}
	}
	b.Networks = []wiring.Network{n}
	return b, nil
}

// choosePorts returns each state input's output, and the outputs with the action first.
func choosePorts(g *onnx.Graph, o Options) (next map[string]string, outputs []string, err error) {
	has := func(kind string, all []onnx.Port, name string) error {
		if names := policyfile.PortNames(all); !slices.Contains(names, name) {
			return fmt.Errorf("the model has no %s %q; %s", kind, name, text.Suggest(name, names))
		}
		return nil
	}
	next = map[string]string{}
	for _, pair := range o.State {
		if err := cmp.Or(has("input", g.Inputs, pair.Input), has("output", g.Outputs, pair.Output)); err != nil {
			return nil, nil, err
		}
		next[pair.Input] = pair.Output
	}
	for _, in := range g.Inputs {
		if next[in.Name] = cmp.Or(next[in.Name], policyfile.StateOutput(g, in)); next[in.Name] != "" {
			outputs = append(outputs, next[in.Name])
		}
	}
	action := o.Output
	if action == "" {
		if action, err = policyfile.ActionOutput(g, outputs); err != nil {
			return nil, nil, fmt.Errorf("--output %w", err)
		}
	}
	return next, slices.Insert(outputs, 0, action), has("output", g.Outputs, action)
}

// channelsOf names each value of an input: as an export does, or else by its port.
func channelsOf(in *engine.Value, exported *policyfile.Manifest) (names []string) {
	size := wiring.Size(in)
	if exported != nil && (in.Name == policyfile.ObsPort || in.Name == policyfile.ObsStdPort) {
		for _, c := range exported.Channels {
			if in.Name == policyfile.ObsStdPort {
				c.Name = "std(" + c.Name + ")"
			}
			names = append(names, slices.Repeat([]string{c.Name}, max(0, min(c.Size, size-len(names))))...)
		}
	}
	return append(names, slices.Repeat([]string{in.Name}, size-len(names))...)
}

// run takes each tick's inputs, from a state of zeros.
func (b *bare) run(inputs [][]float32) (q sequence, _ error) {
	n := b.action()
	state := make([]float32, wiring.Size(n.StateIn...))
	for _, x := range inputs {
		wiring.Set(x, n.Inputs...)
		wiring.Set(state, n.StateIn...)
		t, err := record(b.Policy, b.program.Run)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(t.action, func(y float32) bool { return math.IsNaN(float64(y)) || math.IsInf(float64(y), 0) }) {
			return nil, policy.ErrNotFinite
		}
		q, state = append(q, t), wiring.Append(state[:0], n.StateOut...)
	}
	return q, nil
}
