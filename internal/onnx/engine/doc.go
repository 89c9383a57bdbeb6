// Package engine runs ONNX models. [Compile] plans a model once, for fixed input
// shapes, and leaves a list of steps: closures over buffers that never move.
// [Program.Run] calls the steps in order, and does not allocate.
//
// # How a model is compiled
//
//  1. needs.go finds the nodes that the wanted outputs depend on.
//  2. planner.go has each node's operator check its inputs, declare its outputs
//     and return a step. A step that reads only constants is run at once, which
//     is constant folding.
//  3. The steps whose results reach no output are dropped.
//  4. fuse.go merges a bias and an activation into the matrix product before them.
//  5. memory.go gives the tensors their buffers, and reuses those that are free.
//
// # Adding an operator
//
// Each family of operators is one op_*.go file, which registers them from init.
// An operator is a plan function, which is called at load and returns the step:
//
//	func init() {
//		register("Scale", operator{minInputs: 1, maxInputs: 1, plan: planScale})
//	}
//
//	func planScale(n *node) step {
//		x := n.in[0]
//		factor := n.floatAttr("factor", 1)
//		out := n.output(n.requireFloats(), x.shape)
//		return func() error {
//			for i, v := range x.floats {
//				out.floats[i] = factor * v
//			}
//			return nil
//		}
//	}
//
// A plan function keeps these rules.
//
//   - It checks all that the step relies on with n.require, which ends
//     compilation with an error that names the node. No model may cause a panic.
//   - It asks for every attribute that it accepts (attributes.go). Any other is
//     refused, so even one that makes no difference must be asked for.
//   - It declares the outputs in order: with n.output if the step writes them, or
//     with n.alias if they exist already. If all are aliases, it returns nil.
//   - It reads the elements of constants only, as n.constantInts does. Other
//     tensors have no memory yet, so the step captures tensors, not their slices.
//   - It takes working memory from n.scratch, and reports to n.planner.spendWork
//     any work beyond one operation for each element written.
//
// The step keeps the rules stated at its type, in node.go. For broadcasts,
// transposes and slices, use strided.go; for a map of each element, use unary.
//
// Then add the operator to the list in docs/reference/onnx.md, and correct the count of
// cases there. The tests find the standard's cases for it by themselves, and run
// them both as they are and damaged at random. The module peers compares options
// that those cases omit with ONNX Runtime.
package engine
