// Package memory is the recurrent layers that a policy can have. Each is written
// once, as one step, from which come its gradient and its export. A state of
// zeros is where an episode starts.
package memory

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/text"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// The limits of a Config.
const (
	maxSize   = 512
	maxLayers = 4
	maxSpan   = 4096
	// maxContext limits a transformer's layers × size × span. An export of stacked ones grows with its square.
	maxContext = 4096
)

// Config is the memory section of a task file.
type Config struct {
	// Kind is kf, kf-u, vssm, gru, lstm, lem, linoss, mamba or transformer; empty or none is no memory.
	Kind   string `key:"kind" json:"kind,omitempty"`
	Size   int    `key:"size" json:"size,omitempty"`
	Layers int    `key:"layers" json:"layers,omitempty"`
	// Norm puts RMS normalisation after each layer. Stacked layers always have it.
	Norm bool `key:"norm" json:"norm,omitempty"`
	// Span is how many steps a gradient flows back through, and how many a transformer attends to.
	Span int `key:"span" json:"span,omitempty"`
}

// On reports whether there is a memory.
func (c Config) On() bool { return c.Kind != "" && c.Kind != "none" }

// Check reports the first setting that is out of range.
func (c Config) Check() error {
	if !c.On() {
		return nil
	}
	if _, known := kinds[c.Kind]; !known {
		names := append(slices.Sorted(maps.Keys(kinds)), "none")
		return config.Errorf("kind", "%q is unknown; %s", c.Kind, text.Suggest(c.Kind, names))
	}
	switch {
	case c.Size < 1 || c.Size > maxSize:
		return config.Errorf("size", "must be from 1 to %d, not %d", maxSize, c.Size)
	case c.Layers < 1 || c.Layers > maxLayers:
		return config.Errorf("layers", "must be from 1 to %d, not %d", maxLayers, c.Layers)
	case c.Span < 0 || c.Span > maxSpan, c.Span == 0 && c.Kind == transformer:
		return config.Errorf("span", "must be from 1 to %d, not %d", maxSpan, c.Span)
	case c.Kind == transformer && c.Layers*c.Size*c.Span > maxContext:
		return config.Errorf("span", "times size and layers is %d values for a transformer to keep, over the limit of %d",
			c.Layers*c.Size*c.Span, maxContext)
	}
	return nil
}

const transformer = "transformer"

// partSize is the width of each part of a layer's state.
func (c Config) partSize() int {
	if c.Kind == transformer {
		return nn.NewRing(c.Span, c.Size).Cols()
	}
	return c.Size
}

// layer records its output and the parts of its state after each row, from those before the first.
type layer func(x *nn.Node, initial []*nn.Node) (out *nn.Node, next []*nn.Node)

// kinds holds how many parts each kind's state has, and what makes its layer.
var kinds = map[string]struct {
	stateParts int
	newLayer   func(*builder) layer
}{
	"gru":       {1, newGRU},
	"lstm":      {2, newLSTM},
	"lem":       {2, newLEM},
	"linoss":    {2, newLinOSS},
	"mamba":     {mambaTaps + mambaStates, newMamba},
	transformer: {1, newTransformer},
	"vssm":      {1, newVSSM},
	"kf":        {2, func(b *builder) layer { return newKalman(b, true) }},
	"kf-u":      {2, func(b *builder) layer { return newKalman(b, false) }},
}

// builder makes a layer's parameters, and collects them. The order in which a layer
// asks for them fixes their random values, and their places in a snapshot.
type builder struct {
	name     string
	in, size int // the widths of the layer's input, and of its output
	span     int
	rng      *rand.Rand
	params   []*nn.Param
}

// linear returns a layer with b.size outputs, each of which starts with the given bias.
func (b *builder) linear(name string, in int, bias float32) *nn.Linear {
	l := b.projection(name, in, b.size)
	copy(l.Params()[1].Value, slices.Repeat([]float32{bias}, b.size))
	return l
}

// projection returns a layer of any shape.
func (b *builder) projection(name string, in, out int) *nn.Linear {
	l := nn.NewLinear(b.name+"."+name, in, out, 1, b.rng)
	b.params = append(b.params, l.Params()...)
	return l
}

// filled returns a parameter of b.size values, which all start the same.
func (b *builder) filled(name string, initial float64) *nn.Param {
	return b.vector(name, b.size, func(float64) float64 { return initial })
}

// vector returns a parameter whose value at i is initial(i).
func (b *builder) vector(name string, n int, initial func(i float64) float64) *nn.Param {
	v := nn.NewParam(b.name+"."+name, n)
	for i := range v.Value {
		v.Value[i] = float32(initial(float64(i)))
	}
	b.params = append(b.params, v)
	return v
}

// Encoder is a stack of layers of one kind.
type Encoder struct {
	cfg      Config
	partSize int
	layers   []layer
	gains    []*nn.Param // of the normalisations, if there are any
	params   []*nn.Param
}

// New returns a random encoder of inputs with in columns. cfg must be on, and checked.
func New(name string, cfg Config, in int, rng *rand.Rand) *Encoder {
	e := &Encoder{cfg: cfg, partSize: cfg.partSize()}
	for i := range cfg.Layers {
		b := &builder{name: fmt.Sprint(name, ".", i), in: in, size: cfg.Size, span: cfg.Span, rng: rng}
		e.layers = append(e.layers, kinds[cfg.Kind].newLayer(b))
		if cfg.Norm || cfg.Layers > 1 {
			e.gains = append(e.gains, b.filled("gain", 1))
		}
		e.params = append(e.params, b.params...)
		in = cfg.Size
	}
	return e
}

// Params returns what the encoder learns.
func (e *Encoder) Params() []*nn.Param { return e.params }

// Cols is the width of its output.
func (e *Encoder) Cols() int { return e.cfg.Size }

// StateSize is the width of its state.
func (e *Encoder) StateSize() int { return e.cfg.Layers * kinds[e.cfg.Kind].stateParts * e.partSize }

// Apply records the encoder on sequences x, which start from the first rows of
// state. next holds the state after each row.
func (e *Encoder) Apply(x, state *nn.Node) (out, next *nn.Node) {
	var nextParts []*nn.Node
	for i, layer := range e.layers {
		initial := make([]*nn.Node, kinds[e.cfg.Kind].stateParts)
		for k := range initial {
			initial[k] = e.statePart(state, i*len(initial)+k)
		}
		y, layerNext := layer(x, initial)
		if e.gains != nil {
			y = rmsNorm(y, e.gains[i])
		}
		nextParts = append(nextParts, layerNext...)
		x = y
	}
	return x, nn.Concat(nextParts...)
}

// statePart records one part of the state, counting through all the layers.
func (e *Encoder) statePart(state *nn.Node, index int) *nn.Node {
	if state.Cols <= e.partSize { // there is only one
		return state
	}
	return nn.Columns(state, index*e.partSize, e.partSize)
}

func rmsNorm(x *nn.Node, gain *nn.Param) *nn.Node {
	const epsilon = 1e-4
	rms := nn.Sqrt(nn.Affine(nn.RowMean(nn.Mul(x, x)), epsilon, 1))
	return nn.Mul(nn.Div(x, rms), nn.Spread(nn.Learned(x, gain)))
}
