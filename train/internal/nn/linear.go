package nn

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
)

// Linear is the layer y = xW + b.
type Linear struct {
	// Fixed spares the work of the parameters' gradients, for a layer that is not trained.
	Fixed bool

	in, out    int
	w, b       *Param    // [in, out], [1, out]
	transposed []float32 // [out, in]
}

// NewLinear returns a layer with no bias and random weights, which scale the
// spread of independent inputs by gain.
func NewLinear(name string, in, out int, gain float64, rng *rand.Rand) *Linear {
	l := &Linear{
		in:         in,
		out:        out,
		w:          NewParam(name+".weight", in*out),
		b:          NewParam(name+".bias", out),
		transposed: make([]float32, in*out),
	}
	for i := range l.w.Value {
		l.w.Value[i] = float32(rng.NormFloat64() * gain / math.Sqrt(float64(in)))
	}
	return l
}

// Params returns the weight and the bias.
func (l *Linear) Params() []*Param { return []*Param{l.w, l.b} }

// Apply records the layer on x.
func (l *Linear) Apply(x *Node) *Node { return dense{Linear: l}.apply(x) }

// dense is one use of a Linear. Between two of them a Relu takes no pass of its own:
// the first rectifies its result, and the second, which must be that result's only
// reader, takes the gradient back through the Relu too.
type dense struct {
	*Linear
	rectifies, readsRectified bool
}

func (l dense) apply(x *Node) *Node {
	if x.Cols != l.in {
		panic(fmt.Sprintf("nn: %s takes %d columns, not %d", l.w.Name, l.in, x.Cols))
	}
	return x.graph.record(&l, l.out, true, x)
}

func (l *dense) forward(y *Node) {
	kernel.Layer(y.graph.rows, l.out, l.in, y.args[0].Value(), l.w.Value, l.b.Value, y.Value(), l.rectifies)
}

// one, read with strides of zero, is a row of ones of any length.
var one = []float32{1}

func (l *dense) backward(y *Node) {
	g := y.graph
	x, dy := y.args[0], y.Grad()
	rows := g.rows
	if !g.frozen && !l.Fixed {
		kernel.Gemm(l.in, l.out, rows, x.Value(), 1, l.in, dy, l.out, l.w.Grad, l.out, true) // dW += xᵀ dy
		kernel.Gemm(1, l.out, rows, one, 0, 0, dy, l.out, l.b.Grad, l.out, true)             // db += 1ᵀ dy
	}
	x.chain(func(dx []float32) { // dx = dy Wᵀ
		// A loop's backward pass begins with the last rows, and its other steps reuse the transpose.
		if g.at+rows == g.steps*g.batch {
			kernel.Transpose(l.transposed, l.w.Value, l.in, l.out)
		}
		if l.readsRectified {
			kernel.GatedProduct(rows, l.in, l.out, dy, l.transposed, x.Value(), dx)
		} else {
			kernel.Gemm(rows, l.in, l.out, dy, l.out, 1, l.transposed, l.in, dx, l.in, false)
		}
	})
}

// trace writes MatMul and Add, and not Gemm: at batch 1, onnx-go's adds each result into the bias.
func (l *dense) trace(t Tracer, args []string) string {
	product := t.Op("MatMul", args[0], t.Constant(l.in, l.out, l.w.Value))
	sum := t.Op("Add", product, t.Constant(1, l.out, l.b.Value))
	if l.rectifies {
		return t.Op("Relu", sum)
	}
	return sum
}

// tile fills dst with copies of row.
func tile(dst, row []float32) {
	n := copy(dst, row)
	for n < len(dst) { // each copy doubles what is filled
		n += copy(dst[n:], dst[:n])
	}
}
