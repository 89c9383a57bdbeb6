package train

import (
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// maxSmoothness is far above any useful weight, and keeps the gradients finite.
const maxSmoothness = 1000

// smoothnessLoss is the temporal term of "Regularizing Action Policies for Smooth
// Control with Reinforcement Learning": the distance between the policy's decisions,
// without exploration, before a step and after it.
//
// It runs a second graph of the actor on the states after. PPO with a memory needs
// none, since its sequences hold both states: it calls nn.StepDistance.
type smoothnessLoss struct {
	weight        float32
	next          *nn.Graph
	nextIn        *nn.Node
	before, after *nn.Node // decisions, in the actor's graph and in next
}

// newSmoothnessLoss returns the loss on an actor's output, or nil if the task has none.
func (s *setup) newSmoothnessLoss(actorOut *nn.Node, batchRows int, addInput inputFunc) *smoothnessLoss {
	if s.task.Smoothness == 0 {
		return nil
	}
	next := nn.NewGraph(batchRows)
	input, features := addInput(next)
	return &smoothnessLoss{
		weight: float32(s.task.Smoothness),
		next:   next,
		nextIn: input,
		before: s.nets.deterministic(actorOut),
		after:  s.nets.deterministic(s.nets.actor.Apply(features)),
	}
}

// addGradient adds the loss for the actor's last pass. nextIn must hold the state that
// each of its rows led to, and the actor's own Backward must follow.
func (l *smoothnessLoss) addGradient(rows int) {
	l.next.Forward(rows)
	nn.Distance(l.before, l.after, l.weight)
	l.next.Backward()
}

// checkSmoothness refuses a smoothness loss that the policy could not learn from.
func (t Task) checkSmoothness(discrete bool) error {
	if t.Smoothness == 0 {
		return nil
	}
	if discrete {
		return config.Errorf("smoothness", "needs continuous actions, but this task's are discrete: "+
			"set it to 0, or set actions to continuous and train with ppo, bi-ppo or sac")
	}
	if t.Algorithm != "sac" && t.Memory.On() && min(t.Memory.Span, t.PPO.Horizon) < 2 {
		return config.Errorf("smoothness", "compares consecutive steps: raise memory.span and ppo.horizon to at least 2")
	}
	return nil
}
