// Package draft writes a first robot file for a model.
package draft

import (
	_ "embed"
	"encoding/json"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"text/template"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
)

//go:embed robot.yaml.tmpl
var layout string

// Whatever comes from the model is written as JSON, which YAML reads as text.
var robotFile = template.Must(template.New("robot").Funcs(template.FuncMap{"json": inline}).Parse(layout))

func inline(value any) string {
	text, _ := json.MarshalIndent(value, "", "") // strings and finite numbers cannot fail
	return strings.NewReplacer("[\n", "[", "\n]", "]", "\n", " ").Replace(string(text))
}

// plan is the template's data.
type plan struct {
	Name, Model string
	Period      time.Duration
	Sensors     []*sensor
	Inputs      []input
	State       [][2]string
	Output      string
	// Doubt lists the outputs, if their names do not say which is the action.
	Doubt       []string
	Actions     int
	Numbered    bool // the action is integers
	Joints      []string
	Pose, Scale []float64
	Exported    bool
}

// Robot returns a commented robot file that passes `surefoot check`, and marks
// each guess TODO. modelPath is written into it as given.
func Robot(model *onnx.Model, modelPath string) (string, error) {
	h, err := readHints(model.Metadata)
	if err != nil {
		return "", err
	}
	stem := strings.TrimSuffix(filepath.Base(modelPath), filepath.Ext(modelPath))
	p := &plan{Name: plain(stem), Model: modelPath, Period: h.period, Exported: h.export != nil}
	fed, program, err := p.wire(model)
	if err != nil {
		return "", err
	}
	output := program.Output(p.Output)
	p.Actions, p.Numbered = len(output.Floats)+len(output.Ints), len(output.Ints) > 0
	if len(h.joints) == p.Actions {
		p.Joints = h.joints
	}
	if len(h.pose) == p.Actions {
		p.Pose = h.pose
	}
	if len(h.scale) == 1 || len(h.scale) == p.Actions {
		p.Scale = h.scale
	}
	p.feed(fed, h)
	var text strings.Builder
	err = robotFile.Execute(&text, p)
	return text.String(), err
}

// wire settles the state and the output, and returns the inputs left to feed.
func (p *plan) wire(model *onnx.Model) (fed []onnx.Port, program *engine.Program, err error) {
	g := &model.Graph
	if len(g.Outputs) == 0 {
		return nil, nil, fmt.Errorf("the model has no output")
	}
	var state []string
	for _, in := range g.Inputs {
		output := policyfile.StateOutput(g, in)
		if output == "" {
			output = twin(g, in, state)
		}
		switch {
		case policyfile.PortSize(in) == 0:
		case output != "":
			p.State, state = append(p.State, [2]string{in.Name, output}), append(state, output)
		default:
			fed = append(fed, in)
		}
	}
	p.Output, err = policyfile.ActionOutput(g, state)
	if err != nil {
		p.Doubt = policyfile.PortNames(g.Outputs)
		p.Output = p.Doubt[max(0, slices.IndexFunc(p.Doubt, func(name string) bool { return !slices.Contains(state, name) }))]
	}
	program, err = engine.Compile(model, engine.Options{Outputs: append(state, p.Output)})
	return fed, program, err
}

var soundsLikeState = regexp.MustCompile(`(?i)buffer|hidden|carry|memory|cell|rnn|lstm|gru|^[hc](x|\d|_|\.|$)`)

// twin returns the first free output of the same shape, for an input named like a memory.
func twin(g *onnx.Graph, in onnx.Port, taken []string) string {
	for _, out := range g.Outputs[1:] {
		if soundsLikeState.MatchString(in.Name) && slices.Equal(out.Shape(), in.Shape()) && !slices.Contains(taken, out.Name) {
			return out.Name
		}
	}
	return ""
}

var notPlain = regexp.MustCompile(`[^A-Za-z0-9_-]+`)

// plain makes a name fit for a topic or a path.
func plain(name string) string {
	name = strings.Trim(notPlain.ReplaceAllString(name, "_"), "_")
	if name == "" {
		return "robot"
	}
	return name
}
