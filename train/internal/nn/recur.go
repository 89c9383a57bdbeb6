package nn

import "slices"

// loop is a run of nodes that is evaluated one time step after another.
type loop struct {
	from, to int // its span in the graph's nodes
	// Each of these has a node for each part of the state: before the first step,
	// before a step, and after it.
	initial, prev, next []*Node
	outside             []*Node     // the nodes from before the loop that it reads
	carry               [][]float32 // by part of the state: the gradient from the step after
}

// Recur records a recurrence. step records one step, from the parts of the state
// before it to those after. It may read nodes from outside, which are computed
// for all steps at once, but only what it returns may be read from outside.
// Each sequence starts from its row of initial. A trace holds the one step.
func Recur(initial []*Node, step func(prev []*Node) []*Node) []*Node {
	g := initial[0].graph
	l := &loop{from: len(g.nodes), initial: initial}
	for _, x := range initial {
		l.prev = append(l.prev, g.record(carried{}, x.Cols, true, x))
		l.carry = append(l.carry, make([]float32, len(x.value)))
	}
	l.next = step(l.prev)
	l.to = len(g.nodes)
	body := g.nodes[l.from:l.to]
	for _, y := range body {
		y.loop = l
		y.local = !slices.Contains(l.next, y)
		for _, x := range y.args {
			if !slices.Contains(body, x) && !slices.Contains(l.outside, x) {
				l.outside = append(l.outside, x)
			}
		}
	}
	return l.next
}

// carried is the state as a step finds it. The loop moves its values and gradients.
type carried struct{}

func (carried) forward(*Node)                        {}
func (carried) backward(*Node)                       {}
func (carried) trace(_ Tracer, args []string) string { return args[0] }

func (l *loop) forward(g *Graph) {
	defer g.window(0, g.rows)
	for t := range g.steps {
		g.window(t*g.batch, g.batch)
		for i, prev := range l.prev {
			before := l.initial[i].value
			if t > 0 {
				before = l.next[i].value[(g.at-g.batch)*prev.Cols:]
			}
			copy(prev.Value(), before)
			g.eachMarked(g.first, prev.Cols, func(from, to int) { clear(prev.Value()[from:to]) })
		}
		for _, y := range g.nodes[l.from:l.to] {
			y.hasGrad = false
			y.op.forward(y)
		}
		for i, next := range l.next {
			// The state passes unchanged through a padded row.
			g.eachMarked(g.padding, next.Cols, func(from, to int) {
				copy(next.Value()[from:to], l.prev[i].Value()[from:to])
			})
		}
	}
}

// backward is backpropagation through time.
func (l *loop) backward(g *Graph) {
	if !slices.ContainsFunc(l.next, func(y *Node) bool { return y.hasGrad }) {
		return
	}
	defer g.window(0, g.rows)
	// Each step adds to its own rows of these nodes' gradients, so all rows must start at zero.
	for _, nodes := range [...][]*Node{l.outside, l.next} {
		for _, x := range nodes {
			if !x.hasGrad {
				x.chain(func(dx []float32) { clear(dx) })
			}
		}
	}
	for i, prev := range l.prev {
		clear(l.carry[i][:g.batch*prev.Cols])
	}
	for t := g.steps - 1; t >= 0; t-- {
		g.window(t*g.batch, g.batch)
		l.stepBack(g)
	}
	for i, x := range l.initial {
		x.addGrad(l.carry[i])
	}
}

// stepBack takes the window's step backward. It reads the gradient of the state
// after the step from carry, and leaves there that of the state before it.
func (l *loop) stepBack(g *Graph) {
	body := g.nodes[l.from:l.to]
	for _, y := range body {
		y.hasGrad = !y.local
	}
	for i, next := range l.next {
		// A padded row's gradient skips the step, as its state did.
		carry := l.carry[i][:g.batch*next.Cols]
		dy := next.Grad()
		next.addGrad(carry)
		clear(carry)
		g.eachMarked(g.padding, next.Cols, func(from, to int) {
			copy(carry[from:to], dy[from:to])
			clear(dy[from:to])
		})
	}
	for _, y := range slices.Backward(body) {
		if y.hasGrad {
			y.op.backward(y)
		}
	}
	for i, prev := range l.prev {
		carry := l.carry[i][:g.batch*prev.Cols]
		if prev.hasGrad {
			addTo(carry, prev.Grad())
		}
		// No gradient crosses the start of an episode.
		g.eachMarked(g.first, prev.Cols, func(from, to int) { clear(carry[from:to]) })
	}
}

// window makes ops see only some rows.
func (g *Graph) window(at, rows int) { g.at, g.rows = at, rows }

// eachMarked calls f with the span, within the window, of each marked row.
func (g *Graph) eachMarked(marks []bool, cols int, f func(from, to int)) {
	if marks == nil {
		return
	}
	for i, marked := range marks[g.at : g.at+g.rows] {
		if marked {
			f(i*cols, (i+1)*cols)
		}
	}
}
