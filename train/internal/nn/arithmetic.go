package nn

import (
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
)

// Add records a + b. Like Sub, Mul and Div, it takes two nodes of one width.
func Add(a, b *Node) *Node { return pairwise{"Add", kernel.Add}.apply(a, b) }

// Sub records a − b.
func Sub(a, b *Node) *Node { return pairwise{"Sub", kernel.Sub}.apply(a, b) }

// Mul records a × b, element by element.
func Mul(a, b *Node) *Node { return pairwise{"Mul", kernel.Mul}.apply(a, b) }

// Div records a / b.
func Div(a, b *Node) *Node { return pairwise{"Div", kernel.Div}.apply(a, b) }

// Mix records from + share × (to − from).
func Mix(from, to, share *Node) *Node { return Add(from, Mul(share, Sub(to, from))) }

// pairwise is an op on the corresponding elements of two nodes.
type pairwise struct {
	opType string
	f      func(y, a, b []float32)
}

func (o pairwise) apply(a, b *Node) *Node {
	if a.Cols != b.Cols || a.single != b.single {
		panic("nn: " + o.opType + " takes two nodes of one shape")
	}
	return a.graph.record(o, a.Cols, false, a, b)
}

func (o pairwise) forward(y *Node) { o.f(y.Value(), y.args[0].Value(), y.args[1].Value()) }

func (o pairwise) backward(y *Node) {
	a, b, dy := y.args[0], y.args[1], y.Grad()
	switch o.opType {
	case "Add":
		a.addGrad(dy)
		b.addGrad(dy)
	case "Sub":
		a.addGrad(dy)
		b.chain(func(db []float32) { scale(db, -1, dy) })
	case "Mul":
		a.chain(func(da []float32) { kernel.Mul(da, dy, b.Value()) })
		b.chain(func(db []float32) { kernel.Mul(db, dy, a.Value()) })
	case "Div":
		a.chain(func(da []float32) { kernel.Div(da, dy, b.Value()) })
		b.chain(func(db []float32) { // db = −dy × y / b
			scale(db, -1, dy)
			kernel.Mul(db, db, y.Value())
			kernel.Div(db, db, b.Value())
		})
	}
}

func (o pairwise) trace(t Tracer, args []string) string {
	if args[0] == args[1] { // onnx-go loses one of two edges between the same nodes
		args[1] = t.Op("Identity", args[1])
	}
	return t.Op(o.opType, args...)
}

// scale sets dst to by × src.
func scale(dst []float32, by float32, src []float32) {
	clear(dst)
	kernel.Axpy(dst, by, src)
}

func addTo(dst, src []float32) { kernel.Add(dst, dst, src[:len(dst)]) }

// Affine records (x + shift) × by.
func Affine(x *Node, shift, by float32) *Node {
	return Rescale(x, slices.Repeat([]float32{shift}, x.Cols), slices.Repeat([]float32{by}, x.Cols))
}

// Exp records e to the power of x.
func Exp(x *Node) *Node { return activation{"Exp", kernel.Exp, kernel.Mul}.apply(x) }

// Sqrt records the square root of x.
func Sqrt(x *Node) *Node { return activation{"Sqrt", sqrt, sqrtGrad}.apply(x) }

func sqrt(y, x []float32) {
	for i, v := range x {
		y[i] = float32(math.Sqrt(float64(v)))
	}
}

func sqrtGrad(dx, dy, y []float32) {
	scale(dx, 0.5, dy)
	kernel.Div(dx, dx, y)
}

// RowMean records each row's mean, in every column.
func RowMean(x *Node) *Node { return x.graph.record(rowMean{x.Cols}, x.Cols, false, x) }

type rowMean struct{ cols int }

func (m rowMean) mean(dst, src []float32) {
	for at := 0; at < len(src); at += m.cols {
		var sum float32
		for _, v := range src[at : at+m.cols] {
			sum += v
		}
		for j := range m.cols {
			dst[at+j] = sum / float32(m.cols)
		}
	}
}

func (m rowMean) forward(y *Node)  { m.mean(y.Value(), y.args[0].Value()) }
func (m rowMean) backward(y *Node) { y.args[0].chain(func(dx []float32) { m.mean(dx, y.Grad()) }) }

func (m rowMean) trace(t Tracer, args []string) string {
	weights := slices.Repeat([]float32{1 / float32(m.cols)}, m.cols*m.cols)
	return t.Op("MatMul", args[0], t.Constant(m.cols, m.cols, weights))
}
