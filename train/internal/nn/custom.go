package nn

// CustomLoss puts on y the gradient of a loss that the caller computes: fill must
// write every entry of dy.
func CustomLoss(y *Node, fill func(dy []float32)) { y.chain(fill) }
