package nn

import (
	"math"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
)

// Tanh records the hyperbolic tangent of x.
func Tanh(x *Node) *Node { return activation{"Tanh", kernel.Tanh, kernel.TanhGrad}.apply(x) }

// Relu records max(x, 0).
func Relu(x *Node) *Node { return activation{"Relu", kernel.Relu, kernel.ReluGrad}.apply(x) }

// Sigmoid records 1 / (1 + exp(-x)).
func Sigmoid(x *Node) *Node { return activation{"Sigmoid", kernel.Sigmoid, sigmoidGrad}.apply(x) }

// Elu records x where it is positive, and exp(x) − 1 elsewhere.
func Elu(x *Node) *Node { return activation{"Elu", elu, eluGrad}.apply(x) }

func elu(y, x []float32) { kernel.Elu(y, x, 1) }

// eluGrad uses that the slope is 1 + min(y, 0), which is 1 + y − Relu(y).
func eluGrad(dx, dy, y []float32) {
	kernel.Relu(dx, y)
	kernel.Sub(dx, y, dx)
	kernel.Mul(dx, dx, dy)
	kernel.Add(dx, dx, dy)
}

// Swish records x × Sigmoid(x).
func Swish(x *Node) *Node { return Mul(x, Sigmoid(x)) }

func sigmoidGrad(dx, dy, y []float32) {
	for i, s := range y[:len(dx)] {
		dx[i] = dy[i] * s * (1 - s)
	}
}

// activation is a function whose slope follows from its result.
type activation struct {
	opType string
	f      func(y, x []float32)
	df     func(dx, dy, y []float32)
}

func (a activation) apply(x *Node) *Node { return x.graph.record(a, x.Cols, false, x) }

func (a activation) forward(y *Node) { a.f(y.Value(), y.args[0].Value()) }

func (a activation) backward(y *Node) {
	y.args[0].chain(func(dx []float32) { a.df(dx, y.Grad(), y.Value()) })
}

func (a activation) trace(t Tracer, args []string) string { return t.Op(a.opType, args[0]) }

// Clip records x limited to [-limit, limit].
func Clip(x *Node, limit float32) *Node { return x.graph.record(clip{limit, x.Cols}, x.Cols, false, x) }

type clip struct {
	limit float32
	cols  int
}

func (c clip) forward(y *Node) {
	out := y.Value()
	copy(out, y.args[0].Value())
	// Magnitudes are in the order of their bits. A branch on those that is seldom taken
	// is quicker than min and max, with their care for signed zeros.
	limit := math.Float32bits(c.limit) << 1
	for i, v := range out {
		if math.Float32bits(v)<<1 > limit {
			out[i] = min(max(v, -c.limit), c.limit)
		}
	}
}

func (c clip) backward(y *Node) {
	y.args[0].chain(func(dx []float32) {
		copy(dx, y.Grad())
		for i, v := range y.args[0].Value() {
			if v < -c.limit || v > c.limit {
				dx[i] = 0
			}
		}
	})
}

// trace writes Max and Min, because onnx-go has no Clip.
func (c clip) trace(t Tracer, args []string) string {
	low, high := make([]float32, c.cols), make([]float32, c.cols)
	tile(low, []float32{-c.limit})
	tile(high, []float32{c.limit})
	return t.Op("Min", t.Op("Max", args[0], t.Constant(1, c.cols, low)), t.Constant(1, c.cols, high))
}

// Rescale records (x + shift) × scale, column by column. Neither is learned,
// but both are read afresh by each pass. Shifting first keeps the precision of
// a value that varies little about a large mean.
func Rescale(x *Node, shift, scale []float32) *Node {
	return x.graph.record(rescale{shift, scale}, x.Cols, false, x)
}

type rescale struct{ shift, scale []float32 }

func (r rescale) forward(y *Node) {
	out := y.Value()
	tiled := y.graph.scratch[:len(out)]
	tile(tiled, r.shift)
	kernel.Add(out, y.args[0].Value(), tiled)
	tile(tiled, r.scale)
	kernel.Mul(out, out, tiled)
}

func (r rescale) backward(y *Node) {
	y.args[0].chain(func(dx []float32) {
		tile(dx, r.scale)
		kernel.Mul(dx, dx, y.Grad())
	})
}

func (r rescale) trace(t Tracer, args []string) string {
	shifted := t.Op("Add", args[0], t.Constant(1, len(r.shift), r.shift))
	return t.Op("Mul", shifted, t.Constant(1, len(r.scale), r.scale))
}
