package memory

import "github.com/surefoot-robotics/surefoot/train/internal/nn"

// gate sums a linear map of the input and one of the state.
type gate struct{ input, state *nn.Linear }

func (p *parts) gate(name string, bias float32) gate {
	return gate{p.linear(name+".input", p.in, bias), p.linear(name+".state", p.size, 0)}
}

// on records the input's share for all steps at once, and returns what adds a step's state.
func (g gate) on(x *nn.Node) func(state *nn.Node) *nn.Node {
	drive := g.input.Apply(x)
	return func(state *nn.Node) *nn.Node { return nn.Add(drive, g.state.Apply(state)) }
}

// newGRU applies its reset gate after the state's linear map, as PyTorch does.
func newGRU(p *parts) layer {
	resetGate, keepGate, candidate := p.gate("reset", 0), p.gate("keep", 0), p.gate("candidate", 0)
	return func(x *nn.Node, initial []*nn.Node) (*nn.Node, []*nn.Node) {
		reset, keep, drive := resetGate.on(x), keepGate.on(x), candidate.input.Apply(x)
		next := nn.Recur(initial, func(prev []*nn.Node) []*nn.Node {
			h := prev[0]
			fresh := nn.Tanh(nn.Add(drive, nn.Mul(nn.Sigmoid(reset(h)), candidate.state.Apply(h))))
			return []*nn.Node{nn.Mix(fresh, h, nn.Sigmoid(keep(h)))}
		})
		return next[0], next
	}
}

// newLSTM starts with its forget gate mostly open.
func newLSTM(p *parts) layer {
	gates := []gate{p.gate("input", 0), p.gate("forget", 1), p.gate("candidate", 0), p.gate("output", 0)}
	return func(x *nn.Node, initial []*nn.Node) (*nn.Node, []*nn.Node) {
		input, forget, candidate, output := gates[0].on(x), gates[1].on(x), gates[2].on(x), gates[3].on(x)
		next := nn.Recur(initial, func(prev []*nn.Node) []*nn.Node {
			h, c := prev[0], prev[1]
			c = nn.Add(nn.Mul(nn.Sigmoid(forget(h)), c), nn.Mul(nn.Sigmoid(input(h)), nn.Tanh(candidate(h))))
			return []*nn.Node{nn.Mul(nn.Sigmoid(output(h)), nn.Tanh(c)), c}
		})
		return next[0], next
	}
}

// newLEM is the cell of "Long Expressive Memory for Sequence Modeling": two
// states, each of which moves by a time step of its own choosing.
func newLEM(p *parts) layer {
	gates := []gate{p.gate("z.step", 0), p.gate("y.step", 0), p.gate("z", 0), p.gate("y", 0)}
	return func(x *nn.Node, initial []*nn.Node) (*nn.Node, []*nn.Node) {
		zStep, yStep, zGoal, yGoal := gates[0].on(x), gates[1].on(x), gates[2].on(x), gates[3].on(x)
		next := nn.Recur(initial, func(prev []*nn.Node) []*nn.Node {
			y, z := prev[0], prev[1]
			z = nn.Mix(z, nn.Tanh(zGoal(y)), nn.Sigmoid(zStep(y)))
			return []*nn.Node{nn.Mix(y, nn.Tanh(yGoal(z)), nn.Sigmoid(yStep(y))), z}
		})
		return next[0], next
	}
}
