package nn

// Tracer receives a graph as ONNX ops on 2-D tensors with a batch of one.
// Each method returns the name of the tensor that it made.
type Tracer interface {
	Input(name string, cols int) string
	Constant(rows, cols int, values []float32) string
	// Op joins a Concat along the columns.
	Op(opType string, inputs ...string) string
}

// Trace writes to t the ops that y depends on, with the parameters as they are
// now, and returns the name of y. names holds the nodes that t has already.
func Trace(t Tracer, y *Node, names map[*Node]string) string {
	if name, ok := names[y]; ok {
		return name
	}
	if y.op == nil {
		names[y] = t.Input(y.name, y.Cols)
		return names[y]
	}
	if y.single { // it depends on no input, so its value says all
		y.graph.Forward(1)
		names[y] = t.Constant(1, y.Cols, y.Value())
		return names[y]
	}
	args := make([]string, len(y.args))
	for i, x := range y.args {
		args[i] = Trace(t, x, names)
	}
	names[y] = y.op.trace(t, args)
	return names[y]
}
