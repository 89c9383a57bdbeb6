package nn

// Node is an input of a graph, or the result of one op.
type Node struct {
	Cols int

	graph   *Graph
	op      op // nil for an input
	args    []*Node
	name    string // of an input
	value   []float32
	grad    []float32 // nil if no gradient is wanted here or upstream
	hasGrad bool      // whether grad holds a gradient for the latest Forward
	probed  bool      // whether its gradient would reach only probes
	single  bool      // whether one row serves every sample
	loop    *loop     // the loop that it is part of, or nil
	local   bool      // whether only its loop reads it, so that its gradient lasts one step
}

// Set copies whole rows into an input and returns their number.
func (x *Node) Set(values []float32) (rows int) {
	return copy(x.value[:len(values)], values) / x.Cols
}

// Gather fills an input with the given rows of table.
func (x *Node) Gather(table []float32, rows []int) { Gather(x.value, table, rows, x.Cols) }

// Gather copies the given rows of table, each cols wide, to dst.
func Gather(dst, table []float32, rows []int, cols int) {
	for i, row := range rows {
		for j, v := range table[row*cols : (row+1)*cols] {
			dst[i*cols+j] = v
		}
	}
}

// Scatter fills inputs from rows that hold their columns side by side.
func Scatter(rows []float32, inputs ...*Node) {
	width := 0
	for _, x := range inputs {
		width += x.Cols
	}
	at := 0
	for _, x := range inputs {
		copyBlock(x.value, x.Cols, rows[at:], width, len(rows)/width, x.Cols)
		at += x.Cols
	}
}

// Name is an input's name.
func (x *Node) Name() string { return x.name }

// Argument is the first node that x was computed from.
func (x *Node) Argument() *Node { return x.args[0] }

// Value is the node's result in the latest Forward, valid until the next.
func (x *Node) Value() []float32 { return x.part(x.value, x.graph.at) }

func (x *Node) rows() int {
	if x.single {
		return 1
	}
	return x.graph.rows
}

// part returns the window's rows of buffer, which is shaped like x, taking the window to start at row at.
func (x *Node) part(buffer []float32, at int) []float32 {
	if x.single {
		return buffer[:x.Cols]
	}
	return buffer[at*x.Cols:][:x.graph.rows*x.Cols]
}

// row returns one row of a buffer that is as wide as x.
func (x *Node) row(buffer []float32, i int) []float32 { return buffer[i*x.Cols:][:x.Cols] }

// gradRows returns the gradient in the window. A local node reuses the same rows for every step.
func (x *Node) gradRows() []float32 {
	if x.local {
		return x.part(x.grad, 0)
	}
	return x.part(x.grad, x.graph.at)
}

// Grad is the node's gradient in the latest Backward, or nil if none reached it.
func (x *Node) Grad() []float32 {
	if !x.hasGrad {
		return nil
	}
	return x.gradRows()
}

// chain adds to x's gradient whatever fill writes. The first contribution goes
// straight into place, so a node with one reader is never cleared or summed.
func (x *Node) chain(fill func(dx []float32)) {
	switch {
	case x.grad == nil, x.probed && !x.graph.frozen: // no gradient is wanted
	case !x.hasGrad:
		fill(x.gradRows())
		x.hasGrad = true
	default:
		more := x.part(x.graph.scratch, 0)
		fill(more)
		addTo(x.gradRows(), more)
	}
}

// addGrad is chain for a gradient that exists already.
func (x *Node) addGrad(dx []float32) {
	if x.hasGrad {
		addTo(x.gradRows(), dx)
	} else {
		x.chain(func(first []float32) { copy(first, dx) })
	}
}
