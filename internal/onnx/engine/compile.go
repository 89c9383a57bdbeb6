package engine

import (
	"fmt"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// The limits of a program, beside those of package onnx.
const (
	MinOpset  = 9
	MaxOpset  = 27
	MaxMemory = 512 << 20 // bytes of buffers, folded constants and packed weights
	MaxWork   = 1 << 33   // multiply-adds and elements written, in folding and one run
)

// Options says what a program is compiled for.
type Options struct {
	Shapes  map[string][]int // input shapes; symbolic dimensions default to 1
	Outputs []string         // the wanted outputs; by default, all
	Seed    uint64           // for operators that draw random numbers
}

// Compile plans m for the given shapes and outputs. Only what those outputs need
// has to be supported. The program may share m's tensors, so leave them unchanged.
func Compile(m *onnx.Model, o Options) (program *Program, err error) {
	defer catchRefusal(&err)
	wanted := wantedOutputs(&m.Graph, o.Outputs)
	nodes := neededNodes(&m.Graph, wanted)
	requireSupport(m, nodes)

	p := newPlanner(m, o)
	inputs := p.declareInputs()
	for _, i := range nodes {
		p.plan(&m.Graph, i)
	}
	outputs := p.declareOutputs(wanted)
	p.dropUnread()
	p.fuse()
	p.assignBuffers(inputs)

	program = &Program{}
	for i, t := range inputs {
		program.inputs = append(program.inputs, t.value(m.Graph.Inputs[i].Name))
	}
	for i, t := range outputs {
		program.outputs = append(program.outputs, t.value(wanted[i]))
	}
	for _, n := range p.schedule {
		n.runPrepare()
		program.steps = append(program.steps, n.run)
		program.labels = append(program.labels, n.label)
		for _, t := range n.reads {
			t.owner.readers = nil // or the steps would keep the plan and the unpacked weights alive
		}
	}
	return program, nil
}

// Supports reports what Compile would refuse whatever the shapes: the opset, and
// every unsupported operator that the outputs (by default, all) need.
func Supports(m *onnx.Model, outputs []string) (err error) {
	defer catchRefusal(&err)
	requireSupport(m, neededNodes(&m.Graph, wantedOutputs(&m.Graph, outputs)))
	return nil
}

// refusal unwinds planning up to Compile, so that an operator can state what it
// requires in a line. It never leaves this package.
type refusal struct{ error }

// refuse ends compilation with an error. An operator calls node.require instead.
func refuse(format string, args ...any) { panic(refusal{fmt.Errorf(format, args...)}) }

// catchRefusal, when deferred, stores a refusal in err. Any other panic goes on.
func catchRefusal(err *error) {
	switch r := recover().(type) {
	case nil:
	case refusal:
		*err = r.error
	default:
		panic(r)
	}
}
