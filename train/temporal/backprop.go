package temporal

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/policyfile/wiring"
	"github.com/surefoot-robotics/surefoot/train/temporal/internal/jacobian"
)

var errNoGradient = errors.New("the policy has no useful gradient")

// negligible gradients are dropped before they turn into slow subnormal numbers.
const negligible = 1e-30

// backprop is backpropagation through time over a policy's networks. Its gradients have
// a row for each value of each step's action, the last step's first, so that one pass
// gives every J(s, t).
type backprop struct {
	wiring.Policy
	stages      []stage
	actions     int // the number of values in an action
	channels    []string
	channelOf   []int       // for each signal, its index in channels, or -1
	signalGrads [][]float32 // each rows×signals; a ring, which gradsAt reads
}

// stage is one network, with its derivative and its gradients at the present tick.
type stage struct {
	wiring.Network
	*jacobian.Function
	outputGrads []float32 // rows×Out: the output, and then the next state
	inputGrads  []float32 // rows×In: the inputs, and then the state
}

// differentiate measures a policy. It reads the models from their files, unless it is
// given them, as a proxy's is.
func differentiate(
	ctx context.Context, p wiring.Policy, sequences []sequence, o Options, models ...*onnx.Model,
) (Result, error) {
	b, err := newBackprop(p, sequences, models)
	if err != nil {
		return Result{}, err
	}
	var all []influence
	for _, seq := range sequences {
		f := newInfluence(len(b.channels), len(seq), o.Aggregate == "max")
		err := b.run(ctx, seq, f)
		if errors.Is(err, jacobian.ErrNotFinite) {
			return Result{}, fmt.Errorf("%w: its Jacobians overflow", errNoGradient)
		}
		if err != nil {
			return Result{}, err
		}
		all = append(all, f)
	}
	r := summarise(all, b.channels)
	isProxy := models != nil
	if !isProxy && slices.Max(r.Profile) == 0 && hasMemory(p) && actionVaries(sequences) {
		return Result{}, fmt.Errorf("%w: its output is discrete, or flat in every input", errNoGradient)
	}
	b.reportMethod(&r)
	return r, nil
}

// reportMethod says in r how the Jacobians were taken.
func (b *backprop) reportMethod(r *Result) {
	r.Jacobians = "gorgonia"
	r.CheckError = new(0.0)
	for _, s := range b.stages {
		if s.Fallback != nil {
			r.Jacobians = "central differences"
			r.CheckError = nil
			r.Notes = append(r.Notes, fmt.Sprint("central differences stand in, since ", s.Fallback))
		} else if r.CheckError != nil {
			*r.CheckError = max(*r.CheckError, s.Disagreement)
		}
	}
}

func actionVaries(sequences []sequence) bool {
	first := sequences[0][0].action
	return slices.ContainsFunc(slices.Concat(sequences...), func(t tick) bool { return !slices.Equal(t.action, first) })
}

func newBackprop(p wiring.Policy, sequences []sequence, models []*onnx.Model) (*backprop, error) {
	ticks := slices.Concat(sequences...)
	b := &backprop{Policy: p, actions: len(ticks[0].action)}
	for _, name := range p.Signals {
		if name != "" && !slices.Contains(b.channels, name) {
			b.channels = append(b.channels, name)
		}
		b.channelOf = append(b.channelOf, slices.Index(b.channels, name))
	}
	steps := 0
	for _, seq := range sequences {
		steps = max(steps, len(seq))
	}
	rows := steps * b.actions
	ringSize := min(historyLength(p), steps)
	valuesPerRow := ringSize * len(p.Signals)
	for i, n := range p.Networks {
		valuesPerRow += 2*len(ticks[0].points[i]) + wiring.Size(n.Output)
		if valuesPerRow > maxValues/rows {
			return nil, fmt.Errorf("the gradients of %d outputs over %d steps pass the limit of %d values: "+
				"shorten the horizon", b.actions, steps, maxValues)
		}
		if i == len(models) {
			model, err := onnx.Read(n.Path)
			if err != nil {
				return nil, err
			}
			models = append(models, model)
		}
		if err := b.addStage(i, models[i], ticks, rows); err != nil {
			return nil, err
		}
	}
	for range ringSize {
		b.signalGrads = append(b.signalGrads, make([]float32, rows*len(p.Signals)))
	}
	return b, nil
}

// addStage prepares the derivative of the ith network, which the ticks give typical arguments for.
func (b *backprop) addStage(i int, model *onnx.Model, ticks []tick, rows int) error {
	n := b.Networks[i]
	var sample [][]float32
	for _, t := range ticks {
		sample = append(sample, t.points[i])
	}
	inputs := slices.Concat(n.Inputs, n.StateIn)
	outputs := slices.Insert(slices.Clone(n.StateOut), 0, n.Output)
	f, err := jacobian.New(model, inputs, outputs, sample)
	if err != nil {
		return err
	}
	if f.Fallback != nil && hasMemory(b.Policy) {
		random := f.Random(sample[0])
		if random {
			return fmt.Errorf("%w: it draws random numbers", errNoGradient)
		}
	}
	b.stages = append(b.stages, stage{
		Network:     n,
		Function:    f,
		outputGrads: make([]float32, rows*f.Out),
		inputGrads:  make([]float32, rows*f.In),
	})
	return nil
}

// gradsAt returns the gradients of the signals at tick t.
func (b *backprop) gradsAt(t int) []float32 { return b.signalGrads[t%len(b.signalGrads)] }

// run goes from the last tick to the first. Each adds its own rows, after those
// of the later ones; a tick's gradients are whole once it has been passed.
func (b *backprop) run(ctx context.Context, seq sequence, into influence) error {
	for _, s := range b.stages {
		clear(s.inputGrads)
	}
	width := len(b.Signals)
	firstAction := b.stages[len(b.stages)-1].First
	squares := make([]float64, len(b.channels))
	for t := len(seq) - 1; t >= 0 && ctx.Err() == nil; t-- {
		grads := b.gradsAt(t)
		rows := (len(seq) - t) * b.actions
		// The new rows start as the action's derivative by itself.
		for k := range b.actions {
			row := rows - b.actions + k
			grads[row*width+firstAction+k] = 1
		}
		for i, s := range slices.Backward(b.stages) {
			if err := b.backward(s, t, rows, seq[t].points[i]); err != nil {
				return err
			}
		}
		for later := t; later < len(seq); later++ {
			firstRow := (len(seq) - 1 - later) * b.actions
			b.squaresByChannel(squares, grads[firstRow*width:][:b.actions*width])
			into.add(later, t, squares)
		}
		clear(grads)
	}
	return ctx.Err()
}

// squaresByChannel sets squares to the squared norm of each channel's columns of grads.
func (b *backprop) squaresByChannel(squares []float64, grads []float32) {
	clear(squares)
	for row := range slices.Chunk(grads, len(b.Signals)) {
		for signal, x := range row {
			if channel := b.channelOf[signal]; channel >= 0 {
				squares[channel] += float64(x) * float64(x)
			}
		}
	}
}

// backward passes the gradients of a network's output and next state to what it read at
// tick t. What it read from before the sequence's start counts as constant.
func (b *backprop) backward(s stage, t, rows int, point []float32) error {
	width := len(b.Signals)
	outputs := wiring.Size(s.Output)
	grads := b.gradsAt(t)
	for row := range rows {
		outputGrads := s.outputGrads[row*s.Out:][:s.Out]
		copy(outputGrads, grads[row*width+s.First:][:outputs])
		// This tick's next state is the state of tick t+1, whose gradients inputGrads still holds.
		stateGrads := s.inputGrads[row*s.In+len(s.Reads) : (row+1)*s.In]
		for k, x := range stateGrads {
			if math.Abs(float64(x)) < negligible {
				x = 0
			}
			outputGrads[outputs+k] = x
		}
	}
	if err := s.Pullback(s.inputGrads, s.outputGrads, rows, point); err != nil {
		return err
	}
	for k, read := range s.Reads {
		if read.Age > t {
			continue
		}
		earlier := b.gradsAt(t - read.Age)
		for row := range rows {
			earlier[row*width+read.Signal] += read.Gain * s.inputGrads[row*s.In+k]
		}
	}
	return nil
}
