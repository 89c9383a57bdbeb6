package onnx

// Tracer writes a trained network, as package nn traces it, for a batch of one.
type Tracer struct{ Builder *Builder }

// Input adds an input of one row.
func (t Tracer) Input(name string, cols int) string { return t.Builder.Input(name, 1, cols) }

// Constant adds a matrix.
func (t Tracer) Constant(rows, cols int, values []float32) string {
	return t.Builder.Constant(values, rows, cols)
}

// Op adds a node. A Concat joins columns.
func (t Tracer) Op(opType string, inputs ...string) string {
	if opType == "Concat" {
		return t.Builder.NodeWith(opType, inputs, IntAttr("axis", 1))
	}
	return t.Builder.Node(opType, inputs...)
}
