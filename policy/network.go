package policy

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// network is a compiled model with its feeds and its memory.
type network struct {
	name, file string
	source     onnx.Source
	program    *engine.Program
	manifest   *policyfile.Manifest // nil if another tool wrote the file
	metadata   policyfile.Metadata
	feeds      []*feed
	state      []statePair
	window     *window // nil if the state runs on
	output     *engine.Value
	fear       []float32   // nil if the model has no such output
	result     []float32   // the output of the last run
	substitute *substitute // nil unless a learner stands in for the model
}

type statePair struct{ input, output *engine.Value }

// openNetwork compiles what the output and the state need. Feeds come later,
// since their terms may read the network's own result.
func openNetwork(model *onnx.Model, cfg Network, window string) (*network, error) {
	pairs, err := statePairs(&model.Graph, cfg)
	if err != nil {
		return nil, err
	}
	options, err := compileOptions(&model.Graph, cfg, pairs)
	if err != nil {
		return nil, err
	}
	n := &network{file: filepath.Base(cfg.Model), source: model.Source, metadata: model.Metadata}
	if err := n.compile(model, options, pairs); err != nil {
		return nil, config.Errorf("model", "%s: %w", cfg.Model, err)
	}
	n.window, err = newWindow(n, model, window)
	if err != nil {
		return nil, config.Under("window", err)
	}
	return n, nil
}

// statePairs returns the stated pairs, and those that the ports' names give away.
func statePairs(g *onnx.Graph, cfg Network) ([]State, error) {
	for i, pair := range cfg.State {
		if err := checkPort(g.Inputs, pair.Input); err != nil {
			return nil, config.Under(config.Item("state", i)+".input", err)
		}
		if err := checkPort(g.Outputs, pair.Output); err != nil {
			return nil, config.Under(config.Item("state", i)+".output", err)
		}
	}
	pairs := slices.Clone(cfg.State)
	for _, input := range g.Inputs {
		stated := slices.ContainsFunc(cfg.State, func(s State) bool { return s.Input == input.Name })
		output := policyfile.StateOutput(g, input)
		if output != "" && !stated && !cfg.feeds(input.Name) {
			pairs = append(pairs, State{Input: input.Name, Output: output})
		}
	}
	return pairs, nil
}

// feeds reports whether Inputs has a feed for this port.
func (cfg Network) feeds(port string) bool {
	return slices.ContainsFunc(cfg.Inputs, func(in Input) bool { return in.Name == port })
}

// compileOptions asks for the result first, and then the state.
func compileOptions(g *onnx.Graph, cfg Network, pairs []State) (o engine.Options, err error) {
	var state []string
	for _, pair := range pairs {
		state = append(state, pair.Output)
	}
	output := cfg.Output
	if output == "" {
		output, err = policyfile.ActionOutput(g, state)
	} else {
		err = checkPort(g.Outputs, output)
	}
	if err != nil {
		return o, config.Under("output", err)
	}
	o.Outputs = append([]string{output}, state...)
	o.Shapes = map[string][]int{}
	for i, input := range cfg.Inputs {
		if err := checkPort(g.Inputs, input.Name); err != nil {
			return o, config.Under(config.Item("inputs", i)+".name", err)
		}
		if input.Shape != nil {
			o.Shapes[input.Name] = input.Shape
		}
	}
	return o, nil
}

func checkPort(all []onnx.Port, name string) error {
	if names := policyfile.PortNames(all); !slices.Contains(names, name) {
		return fmt.Errorf("the model has none named %q; %s", name, text.Suggest(name, names))
	}
	return nil
}

func (n *network) compile(model *onnx.Model, options engine.Options, pairs []State) (err error) {
	n.manifest, err = policyfile.ReadManifest(model.Metadata)
	if err != nil {
		return err
	}
	if n.manifest != nil { // the self-test covers every output
		options.Outputs = append(options.Outputs, policyfile.PortNames(model.Graph.Outputs)...)
	}
	if checkPort(model.Graph.Outputs, policyfile.FearPort) == nil {
		options.Outputs = append(options.Outputs, policyfile.FearPort)
	}
	n.program, err = engine.Compile(model, options)
	if err != nil {
		return err
	}
	if fear := n.program.Output(policyfile.FearPort); fear != nil && len(fear.Floats) == 1 {
		n.fear = fear.Floats
	}
	n.output = n.program.Output(options.Outputs[0])
	n.result = make([]float32, size(n.output))
	if len(n.result) == 0 {
		return fmt.Errorf("output %q holds no values", n.output.Name)
	}
	for _, names := range pairs {
		in := n.program.Input(names.Input)
		out := n.program.Output(names.Output)
		if len(in.Floats) != len(out.Floats) || len(in.Ints) != len(out.Ints) {
			return fmt.Errorf("input %q is %v%v, so it cannot take its state from %q, which is %v%v",
				in.Name, in.Type, in.Shape, out.Name, out.Type, out.Shape)
		}
		n.state = append(n.state, statePair{in, out})
	}
	return n.selfTest()
}

func size(v *engine.Value) int { return len(v.Floats) + len(v.Ints) }

func (n *network) isState(input *engine.Value) bool {
	return slices.ContainsFunc(n.state, func(s statePair) bool { return s.input == input })
}

func (n *network) reset() {
	clear(n.result)
	if n.window != nil {
		n.window.reset()
	}
	for _, pair := range n.state {
		clear(pair.input.Floats)
		clear(pair.input.Ints)
	}
}

// run takes the number of ticks since reset.
func (n *network) run(estimate Estimate, tick int) error {
	for _, f := range n.feeds {
		f.fill(estimate, tick)
	}
	if n.substitute != nil {
		return n.substitute.run(n.result)
	}
	if err := n.program.Run(); err != nil {
		return err
	}
	copy(n.result, n.output.Floats)
	for k, x := range n.output.Ints {
		n.result[k] = float32(x)
	}
	if err := n.carryState(); err != nil {
		return err
	}
	if !finite(n.result) {
		return ErrNotFinite
	}
	return nil
}

// carryState moves the state outputs to where the next run reads them.
func (n *network) carryState() error {
	if n.window != nil {
		return n.window.advance()
	}
	for _, pair := range n.state {
		copy(pair.input.Floats, pair.output.Floats)
		copy(pair.input.Ints, pair.output.Ints)
	}
	return nil
}
