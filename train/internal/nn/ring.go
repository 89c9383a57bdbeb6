package nn

import (
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
)

// Ring is the layout of a row that holds the latest tokens of a sequence, for attention
// to read: a slot for each, then the newest again, then the number of the slot that is
// written next. A row of zeros is an empty ring.
//
// It is a ring and not a queue because onnx-go has no Slice, and the matrix that moved
// every token along would be as large as the row's square.
type Ring struct {
	slots, width int
	positions    []float32 // [slots, width]: added to the token in each slot
}

// NewRing returns the layout for so many tokens of one width. Each slot has the
// sinusoidal encoding of its position, at frequencies that repeat with the ring.
func NewRing(slots, width int) *Ring {
	r := &Ring{slots: slots, width: width}
	for slot := range slots {
		for j := range width {
			turns := 1 + j/2%max(1, slots/2)
			quarter := float64(j%2) * math.Pi / 2
			angle := 2*math.Pi*float64(turns*slot)/float64(slots) + quarter
			r.positions = append(r.positions, float32(math.Sin(angle)))
		}
	}
	return r
}

// Cols is the width of a row.
func (r *Ring) Cols() int { return r.counter() + 1 }

// newest and counter are the columns at which those parts of a row begin.
func (r *Ring) newest() int  { return r.slots * r.width }
func (r *Ring) counter() int { return r.newest() + r.width }

// Push records ring with a token, and its position, in the place of the oldest.
func (r *Ring) Push(ring, token *Node) *Node {
	return ring.graph.record(push{r}, r.Cols(), false, ring, token)
}

// Newest records the token that was last pushed, with its position.
func (r *Ring) Newest(ring *Node) *Node { return Columns(ring, r.newest(), r.width) }

// Attend records the mean of a ring's tokens, weighted by the softmax of their scaled
// products with a query. A slot that is still empty counts as a token of zeros.
func (r *Ring) Attend(ring, query *Node) *Node {
	// This keeps the exponentials finite, with ops that every runtime has.
	const widestScore = 30
	g := ring.graph
	query = Affine(query, 0, float32(1/math.Sqrt(float64(r.width))))
	scores := g.record(slotProducts{r}, r.slots, false, ring, query)
	weights := Exp(Clip(scores, widestScore))
	weights = Div(weights, Affine(RowMean(weights), 0, float32(r.slots)))
	return g.record(slotSum{r}, r.width, false, ring, weights)
}

type push struct{ *Ring }

// slot returns the one that a row's next token goes to.
func (p push) slot(row []float32) int { return min(max(int(row[p.counter()]), 0), p.slots-1) }

func (p push) forward(y *Node) {
	copy(y.Value(), y.args[0].Value())
	for i := range y.rows() {
		row := y.row(y.Value(), i)
		slot := p.slot(row)
		newest := row[p.newest():p.counter()]
		kernel.Add(newest, y.args[1].row(y.args[1].Value(), i), p.positions[slot*p.width:])
		copy(row[slot*p.width:], newest)
		row[p.counter()] = float32((slot + 1) % p.slots)
	}
}

func (p push) backward(y *Node) {
	ring, token := y.args[0], y.args[1]
	written := func(i int) int { return p.slot(y.row(ring.Value(), i)) * p.width }
	ring.chain(func(dRing []float32) {
		copy(dRing, y.Grad())
		for i := range y.rows() {
			row := y.row(dRing, i)
			clear(row[written(i):][:p.width])
			clear(row[p.newest():])
		}
	})
	token.chain(func(dToken []float32) {
		for i := range y.rows() {
			dy := y.row(y.Grad(), i)
			kernel.Add(token.row(dToken, i), dy[written(i):], dy[p.newest():])
		}
	})
}

func (p push) trace(t Tracer, args []string) string {
	ring, token := args[0], args[1]
	filled := func(cols int, x float32) string { return t.Constant(1, cols, slices.Repeat([]float32{x}, cols)) }

	// chosen is 1 for the slot that the counter names, and 0 for the others. It is flat
	// about each whole number, so that it has no slope.
	numbers := make([]float32, p.slots)
	following := make([]float32, p.slots*p.Cols())
	for slot := range numbers {
		numbers[slot] = float32(slot)
		following[slot*p.Cols()+p.counter()] = float32((slot + 1) % p.slots)
	}
	counter := gatherBy(t, ring, p.Cols(), p.slots, func(col, _ int) bool { return col == p.counter() })
	gap := t.Op("Sub", counter, t.Constant(1, p.slots, numbers))
	squared := t.Op("Mul", gap, t.Op("Mul", gap, filled(p.slots, 4)))
	chosen := t.Op("Min", t.Op("Relu", t.Op("Sub", filled(p.slots, 2), squared)), filled(p.slots, 1))

	placed := t.Op("Add", token, t.Op("MatMul", chosen, t.Constant(p.slots, p.width, p.positions)))
	tokens := gatherBy(t, placed, p.width, p.Cols(), func(j, col int) bool { return col < p.counter() && col%p.width == j })
	fresh := t.Op("Add", tokens, t.Op("MatMul", chosen, t.Constant(p.slots, p.Cols(), following)))
	mask := gatherBy(t, chosen, p.slots, p.Cols(), func(slot, col int) bool { return col >= p.newest() || p.inSlot(col, slot) })
	kept := t.Op("Mul", ring, t.Op("Sub", filled(p.Cols(), 1), mask))
	return t.Op("Add", kept, t.Op("Mul", fresh, mask))
}

// inSlot reports whether a row's column is part of a slot, and inPlace whether it is value j of some slot.
func (r *Ring) inSlot(col, slot int) bool { return col/r.width == slot }
func (r *Ring) inPlace(col, j int) bool   { return col < r.newest() && col%r.width == j }

// products sets each row of dst, for each slot of that row of ring, to its product with that row of vectors.
func (r *Ring) products(dst, ring, vectors []float32) {
	for i := range len(dst) / r.slots {
		kernel.Gemm(r.slots, 1, r.width, ring[i*r.Cols():], r.width, 1, vectors[i*r.width:], 1, dst[i*r.slots:], 1, false)
	}
}

// sums sets each row of dst to the sum of the slots of that row of ring, by that row of weights.
func (r *Ring) sums(dst, ring, weights []float32) {
	for i := range len(dst) / r.width {
		kernel.Gemm(1, r.width, r.slots, weights[i*r.slots:], 0, 1, ring[i*r.Cols():], r.width, dst[i*r.width:], r.width, false)
	}
}

// outers sets each slot in a row of dRing to its weight times that row of vectors, and the rest to zero.
func (r *Ring) outers(dRing, weights, vectors []float32) {
	for i := range len(dRing) / r.Cols() {
		row := dRing[i*r.Cols():][:r.Cols()]
		kernel.Gemm(r.slots, r.width, 1, weights[i*r.slots:], 1, 0, vectors[i*r.width:], r.width, row, r.width, false)
		clear(row[r.newest():])
	}
}

// slotProducts is the product of each slot with a query.
type slotProducts struct{ *Ring }

func (o slotProducts) forward(y *Node) { o.products(y.Value(), y.args[0].Value(), y.args[1].Value()) }

func (o slotProducts) backward(y *Node) {
	ring, query := y.args[0], y.args[1]
	ring.chain(func(dRing []float32) { o.outers(dRing, y.Grad(), query.Value()) })
	query.chain(func(dQuery []float32) { o.sums(dQuery, ring.Value(), y.Grad()) })
}

func (o slotProducts) trace(t Tracer, args []string) string {
	queries := gatherBy(t, args[1], o.width, o.Cols(), func(j, col int) bool { return o.inPlace(col, j) })
	return gatherBy(t, t.Op("Mul", queries, args[0]), o.Cols(), o.slots, o.inSlot)
}

// slotSum is the sum of the slots, each times its weight.
type slotSum struct{ *Ring }

func (o slotSum) forward(y *Node) { o.sums(y.Value(), y.args[0].Value(), y.args[1].Value()) }

func (o slotSum) backward(y *Node) {
	ring, weights := y.args[0], y.args[1]
	ring.chain(func(dRing []float32) { o.outers(dRing, weights.Value(), y.Grad()) })
	weights.chain(func(dWeights []float32) { o.products(dWeights, ring.Value(), y.Grad()) })
}

func (o slotSum) trace(t Tracer, args []string) string {
	weights := gatherBy(t, args[1], o.slots, o.Cols(), func(slot, col int) bool { return o.inSlot(col, slot) })
	return gatherBy(t, t.Op("Mul", weights, args[0]), o.Cols(), o.width, o.inPlace)
}
