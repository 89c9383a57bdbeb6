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

// chain carries gradients back through a sequence. It has a row for each value
// of each step's action, so one pass gives every J(s, t).
type chain struct {
	wiring.Policy
	links    []link
	actions  int
	channels []string
	channel  []int       // of each signal, or -1
	signals  [][]float32 // gradients, rows×signals; a ring with tick t at t % len
}

// link is one network's place in a chain.
type link struct {
	wiring.Network
	*jacobian.Function
	seeds, pulled []float32 // rows×Out and rows×In
}

// differentiate measures a policy, reading its models from their files unless they are given.
func differentiate(ctx context.Context, p wiring.Policy, sequences []sequence, o Options, models ...*onnx.Model) (Result, error) {
	c, err := newChain(p, sequences, models)
	if err != nil {
		return Result{}, err
	}
	var all []influence
	for _, q := range sequences {
		f := newInfluence(len(c.channels), len(q), o.Aggregate == "max")
		if err := c.pull(ctx, q, f); errors.Is(err, jacobian.ErrNotFinite) {
			return Result{}, fmt.Errorf("%w: its Jacobians overflow", errNoGradient)
		} else if err != nil {
			return Result{}, err
		}
		all = append(all, f)
	}
	r := summarise(all, c.channels)
	if slices.Max(r.Profile) == 0 && remembers(p) && varies(sequences) && models == nil {
		return Result{}, fmt.Errorf("%w: its output is discrete, or flat in every input", errNoGradient)
	}
	r.Jacobians, r.CheckError = "gorgonia", new(0.0)
	for _, l := range c.links {
		if l.Fallback != nil {
			r.Jacobians, r.CheckError = "central differences", nil
			r.Notes = append(r.Notes, fmt.Sprint("central differences stand in, since ", l.Fallback))
		} else if r.CheckError != nil {
			*r.CheckError = max(*r.CheckError, l.Disagreement)
		}
	}
	return r, nil
}

// varies reports whether the action ever changes.
func varies(sequences []sequence) bool {
	return slices.ContainsFunc(slices.Concat(sequences...), func(t tick) bool { return !slices.Equal(t.action, sequences[0][0].action) })
}

func newChain(p wiring.Policy, sequences []sequence, models []*onnx.Model) (*chain, error) {
	c, steps := &chain{Policy: p, actions: len(sequences[0][0].action)}, 0
	for _, name := range p.Signals {
		if name != "" && !slices.Contains(c.channels, name) {
			c.channels = append(c.channels, name)
		}
		c.channel = append(c.channel, slices.Index(c.channels, name))
	}
	for _, q := range sequences {
		steps = max(steps, len(q))
	}
	rows, ring := steps*c.actions, min(depth(p), steps)
	width := ring * len(p.Signals)
	for i, n := range p.Networks {
		if width += 2*len(sequences[0][0].points[i]) + wiring.Size(n.Output); width > maxValues/rows {
			return nil, fmt.Errorf("the gradients of %d outputs over %d steps pass the limit of %d values: shorten the horizon", c.actions, steps, maxValues)
		}
		var sample [][]float32
		for _, t := range slices.Concat(sequences...) {
			sample = append(sample, t.points[i])
		}
		if i == len(models) {
			model, err := onnx.Read(n.Path)
			if err != nil {
				return nil, err
			}
			models = append(models, model)
		}
		f, err := jacobian.New(models[i], slices.Concat(n.Inputs, n.StateIn), slices.Insert(slices.Clone(n.StateOut), 0, n.Output), sample)
		if err != nil {
			return nil, err
		}
		if f.Fallback != nil && remembers(p) && f.Random(sample[0]) {
			return nil, fmt.Errorf("%w: it draws random numbers", errNoGradient)
		}
		c.links = append(c.links, link{n, f, make([]float32, rows*f.Out), make([]float32, rows*f.In)})
	}
	for range ring {
		c.signals = append(c.signals, make([]float32, rows*len(p.Signals)))
	}
	return c, nil
}

// pull goes from the last tick to the first. Each adds its own rows, after those
// of the later ones; a tick's gradients are whole once it has been passed.
func (c *chain) pull(ctx context.Context, q sequence, into influence) error {
	for _, l := range c.links {
		clear(l.pulled)
	}
	width, squares := len(c.Signals), make([]float64, len(c.channels))
	for t := len(q) - 1; t >= 0 && ctx.Err() == nil; t-- {
		rows, now := (len(q)-t)*c.actions, c.signals[t%len(c.signals)]
		for k := range c.actions {
			now[(rows-c.actions+k)*width+c.links[len(c.links)-1].First+k] = 1
		}
		for i, l := range slices.Backward(c.links) {
			if err := c.step(l, t, rows, q[t].points[i]); err != nil {
				return err
			}
		}
		for s := t; s < len(q); s++ {
			clear(squares)
			for row := range slices.Chunk(now[(len(q)-1-s)*c.actions*width:][:c.actions*width], width) {
				for signal, x := range row {
					if channel := c.channel[signal]; channel >= 0 {
						squares[channel] += float64(x) * float64(x)
					}
				}
			}
			into.add(s, t, squares)
		}
		clear(now)
	}
	return ctx.Err()
}

// step passes the gradients of a network's output and next state to what it read.
// What it read from before the sequence's start counts as constant.
func (c *chain) step(l link, t, rows int, point []float32) error {
	width, outputs := len(c.Signals), wiring.Size(l.Output)
	for row := range rows {
		seed := l.seeds[row*l.Out:][:l.Out]
		copy(seed, c.signals[t%len(c.signals)][row*width+l.First:][:outputs])
		for k, x := range l.pulled[row*l.In+len(l.Reads) : (row+1)*l.In] {
			if seed[outputs+k] = x; math.Abs(float64(x)) < negligible {
				seed[outputs+k] = 0
			}
		}
	}
	if err := l.Pull(l.pulled, l.seeds, rows, point); err != nil {
		return err
	}
	for k, read := range l.Reads {
		if read.Age <= t {
			then := c.signals[(t-read.Age)%len(c.signals)]
			for row := range rows {
				then[row*width+read.Signal] += read.Gain * l.pulled[row*l.In+k]
			}
		}
	}
	return nil
}
