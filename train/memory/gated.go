package memory

import "github.com/surefoot-robotics/surefoot/train/internal/nn"

// gate sums a linear map of the input and one of the state.
type gate struct{ input, state *nn.Linear }

func (b *builder) gate(name string, bias float32) gate {
	return gate{
		input: b.linear(name+".input", b.in, bias),
		state: b.linear(name+".state", b.size, 0),
	}
}

// on records the input's share for all steps at once, and returns what adds a step's state.
func (g gate) on(x *nn.Node) func(state *nn.Node) *nn.Node {
	drive := g.input.Apply(x)
	return func(state *nn.Node) *nn.Node { return nn.Add(drive, g.state.Apply(state)) }
}

// newGRU applies its reset gate after the state's linear map, as PyTorch does.
func newGRU(b *builder) layer {
	resetGate := b.gate("reset", 0)
	keepGate := b.gate("keep", 0)
	candidateGate := b.gate("candidate", 0)
	return func(x *nn.Node, initial []*nn.Node) (*nn.Node, []*nn.Node) {
		reset := resetGate.on(x)
		keep := keepGate.on(x)
		drive := candidateGate.input.Apply(x)
		next := nn.Recur(initial, func(prev []*nn.Node) []*nn.Node {
			h := prev[0]
			recalled := nn.Mul(nn.Sigmoid(reset(h)), candidateGate.state.Apply(h))
			candidate := nn.Tanh(nn.Add(drive, recalled))
			h = nn.Mix(candidate, h, nn.Sigmoid(keep(h)))
			return []*nn.Node{h}
		})
		return next[0], next
	}
}

// newLSTM starts with its forget gate mostly open. The state is the output and the cell.
func newLSTM(b *builder) layer {
	inputGate := b.gate("input", 0)
	forgetGate := b.gate("forget", 1)
	candidateGate := b.gate("candidate", 0)
	outputGate := b.gate("output", 0)
	return func(x *nn.Node, initial []*nn.Node) (*nn.Node, []*nn.Node) {
		input := inputGate.on(x)
		forget := forgetGate.on(x)
		candidate := candidateGate.on(x)
		output := outputGate.on(x)
		next := nn.Recur(initial, func(prev []*nn.Node) []*nn.Node {
			h, c := prev[0], prev[1]
			kept := nn.Mul(nn.Sigmoid(forget(h)), c)
			written := nn.Mul(nn.Sigmoid(input(h)), nn.Tanh(candidate(h)))
			c = nn.Add(kept, written)
			h = nn.Mul(nn.Sigmoid(output(h)), nn.Tanh(c))
			return []*nn.Node{h, c}
		})
		return next[0], next
	}
}

// newLEM is the cell of "Long Expressive Memory for Sequence Modeling": two
// states, each of which moves by a time step of its own choosing.
func newLEM(b *builder) layer {
	zStepGate := b.gate("z.step", 0)
	yStepGate := b.gate("y.step", 0)
	zGoalGate := b.gate("z", 0)
	yGoalGate := b.gate("y", 0)
	return func(x *nn.Node, initial []*nn.Node) (*nn.Node, []*nn.Node) {
		zStep := zStepGate.on(x)
		yStep := yStepGate.on(x)
		zGoal := zGoalGate.on(x)
		yGoal := yGoalGate.on(x)
		next := nn.Recur(initial, func(prev []*nn.Node) []*nn.Node {
			y, z := prev[0], prev[1]
			z = nn.Mix(z, nn.Tanh(zGoal(y)), nn.Sigmoid(zStep(y)))
			y = nn.Mix(y, nn.Tanh(yGoal(z)), nn.Sigmoid(yStep(y)))
			return []*nn.Node{y, z}
		})
		return next[0], next
	}
}
