// Package policy turns an estimate of the state into an action: it builds the
// observation, runs an ONNX model, and shapes the output.
//
// Each input of a model has a feed (feed.go), which stacks terms and their
// history. A term (term.go) picks and rescales the values of a source, and
// source.go has the table of every kind of source. The shaper (shaper.go) turns
// the model's output into a command.
package policy

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
)

// ErrNotFinite is Act's error when a model gives NaN or an infinity.
var ErrNotFinite = errors.New("the policy's output is not finite")

// Policy is a loaded model, fitted to one robot. It is not safe for concurrent use.
type Policy struct {
	robot    Robot
	channels map[string]placedChannel // robot's, by name
	main     *network
	encoders []*network
	shaper   *shaper
	gains    gains
	motion   *motion // nil if there is none
	warnings []string
	readsStd bool
	ticks    int         // since Reset
	memory   [][]float64 // what the sources keep from tick to tick
}

// Open loads the models and checks them against the robot. An error names the
// key of the robot file that is at fault.
func Open(cfg Config, shaping Shaping, robot Robot) (*Policy, error) {
	p := &Policy{robot: robot, channels: robot.placeChannels()}
	if err := p.openMain(cfg); err != nil {
		return nil, config.Under("policy", err)
	}
	if err := p.checkPeriod(cfg.Period); err != nil {
		return nil, config.Under("loop.period", err)
	}
	if err := p.openAction(shaping); err != nil {
		return nil, config.Under("action", err)
	}
	if err := p.openObservation(cfg); err != nil {
		return nil, config.Under("policy", err)
	}
	p.Reset()
	return p, nil
}

// openMain compiles the policy's own model, and opens its motion.
func (p *Policy) openMain(cfg Config) error {
	model, err := onnx.Read(cfg.Model)
	if err != nil {
		return config.Under("model", err)
	}
	p.main, err = openNetwork(model, cfg.Network, cfg.Window)
	if err != nil {
		return err
	}
	p.motion, err = newMotion(cfg.Motion, model, p.robot.Period)
	return config.Under("motion", err)
}

func (p *Policy) openAction(shaping Shaping) (err error) {
	p.shaper, err = p.newShaper(shaping)
	if err != nil {
		return err
	}
	p.gains, err = p.newGains(shaping)
	return err
}

// openObservation comes last, since terms may read the action.
func (p *Policy) openObservation(cfg Config) error {
	for i, encoder := range cfg.Encoders {
		if err := p.addEncoder(encoder); err != nil {
			return config.Under(config.Item("encoders", i), err)
		}
	}
	network := cfg.Network
	if input := cfg.Motion.Input; input != "" && p.main.program.Input(input) != nil && !network.feeds(input) {
		frame := Input{Name: input, Feed: Feed{Observation: []Term{{Term: "motion_frame"}}}}
		network.Inputs = append(slices.Clip(network.Inputs), frame)
	}
	if err := p.addFeeds(p.main, network); err != nil {
		return err
	}
	if p.motion == nil {
		return nil
	}
	if p.motion.arrays != nil {
		p.motion.arrays.load = nil // which held the whole file
	}
	return config.Under("motion", p.motion.checkLength())
}

func (p *Policy) addEncoder(cfg Encoder) error {
	if slices.ContainsFunc(p.encoders, func(n *network) bool { return n.name == cfg.Name }) {
		return config.Errorf("name", "%q names two encoders", cfg.Name)
	}
	model, err := onnx.Read(cfg.Model)
	if err != nil {
		return config.Under("model", err)
	}
	n, err := openNetwork(model, cfg.Network, policyfile.WindowOff)
	if err != nil {
		return err
	}
	if err := p.addFeeds(n, cfg.Network); err != nil {
		return err
	}
	n.name = cfg.Name
	p.encoders = append(p.encoders, n)
	return nil
}

// Reset clears the policy's memory, as at the start of an episode.
func (p *Policy) Reset() {
	p.ticks = 0
	p.main.reset()
	for _, n := range p.encoders {
		n.reset()
	}
	for _, values := range p.memory {
		clear(values)
	}
	p.shaper.reset()
}

// StartFrom tells a policy that was just reset what the robot is being commanded, so
// that Shaping.Smooth starts from there. Otherwise it starts from the first action.
func (p *Policy) StartFrom(command []float32) { p.shaper.lowPass.startFrom(command) }

// Warnings tells of settings that are accepted, but that the model or the robot contradicts.
func (p *Policy) Warnings() []string { return p.warnings }

func (p *Policy) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(p.warnings, warning) {
		p.warnings = append(p.warnings, warning)
	}
}

// Act returns the command for an estimate, and does not allocate. The slice is
// reused. A caller that must command something else overwrites it, and the
// policy then sees that as its last command.
func (p *Policy) Act(estimate Estimate) ([]float32, error) {
	for _, n := range p.encoders {
		if err := n.run(estimate, p.ticks); err != nil {
			return nil, err
		}
	}
	if err := p.main.run(estimate, p.ticks); err != nil {
		return nil, err
	}
	p.ticks++
	return p.ActFromChunk(0, estimate)
}

// Chunk returns the number of actions that the model gives at once.
func (p *Policy) Chunk() int { return p.shaper.chunk }

// ActFromChunk is Act for so many periods after the last Act, under Chunk. It does not run the model.
func (p *Policy) ActFromChunk(periods int, estimate Estimate) ([]float32, error) {
	return p.shaper.shape(p.outputFor(periods), estimate)
}

// outputFor returns the part of the last output that is for so many periods later.
func (p *Policy) outputFor(periods int) []float32 {
	size := len(p.main.result) / p.shaper.chunk
	return p.main.result[periods*size:][:size]
}

// ReadsStd reports whether an observation holds an estimate's standard deviations.
func (p *Policy) ReadsStd() bool { return p.readsStd }

// Limits returns the least and the greatest command, element by element.
func (p *Policy) Limits() (low, high []float32) { return p.shaper.low, p.shaper.high }

// Neutral returns the command for an output of zero.
func (p *Policy) Neutral() []float32 { return p.shaper.neutral() }

// Fear returns the model's output named fear as of the last Act, if it has one.
func (p *Policy) Fear() (fear float64, ok bool) {
	if p.main.fear == nil {
		return 0, false
	}
	return float64(p.main.fear[0]), true
}

// Alarm returns the threshold on Fear that an export was calibrated to, if it has one.
func (p *Policy) Alarm() (threshold float64, ok bool) {
	if m := p.main.manifest; m != nil && m.Alarm != nil {
		return m.Alarm.Threshold, true
	}
	return 0, false
}

// Belief returns the belief that the policy was trained behind, or "" if its
// file does not say.
func (p *Policy) Belief() string {
	if p.main.manifest == nil {
		return ""
	}
	return p.main.manifest.Belief
}

// BeliefModel returns the belief model that an export carries, as belief.Decode
// reads it, or nil.
func (p *Policy) BeliefModel() []byte {
	if p.main.manifest == nil {
		return nil
	}
	return p.main.manifest.BeliefModel
}

// Sources identifies, to Surefoot's own tools, the model, each encoder, and any motion's file.
func (p *Policy) Sources() []onnx.Source {
	sources := []onnx.Source{p.main.source}
	for _, n := range p.encoders {
		sources = append(sources, n.source)
	}
	if p.motion != nil && p.motion.cfg.File != "" {
		sources = append(sources, p.motion.arrays.source)
	}
	return sources
}

// Window returns how many of its last inputs the policy acts on, or 0 if its
// state runs on or it has none.
func (p *Policy) Window() int {
	if p.main.window == nil {
		return 0
	}
	return p.main.window.length
}

// String tells how the model was wired.
func (p *Policy) String() string {
	text := fmt.Sprintf("output %q of %s", p.main.output.Name, p.main.file)
	for _, pair := range p.main.state {
		text += fmt.Sprintf(", state %q from %q", pair.input.Name, pair.output.Name)
	}
	if p.main.window != nil {
		text += ", " + p.main.window.String()
	} else if len(p.main.state) > 0 {
		text += ", no window"
	}
	return text
}

func finite(values []float32) bool {
	for _, x := range values {
		if !(math.Abs(float64(x)) <= math.MaxFloat32) { // NaN fails every comparison
			return false
		}
	}
	return true
}
