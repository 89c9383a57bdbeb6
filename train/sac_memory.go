package train

import (
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/kernel"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
	"github.com/surefoot-robotics/surefoot/train/memory"
)

// memorySAC is the recurrent actor-critic of "Uncertainty Representations in
// State-Space Layers for Deep Reinforcement Learning under Partial Observability".
// The actor has one memory, and the twin critics share another. Memories read
// padded pieces of episodes, and the rest is SAC on their features at the steps
// that count. So no loss sees padding or burn-in.
type memorySAC struct {
	*sac                          // whose networks, and batch.obs and batch.next, hold features for observations
	pieces                        *pieces
	ofActor, ofCritics, ofTargets history
	memoryAdam                    *nn.Adam  // of the critics' memory
	carried                       []float32 // [envs, state]: the actor's, in the world
}

func (s *memorySAC) iterate() error { return s.round(s.decide, s.update) }

// follow moves the actor's memory on by a step in the world, even during the warm-up.
func (s *memorySAC) follow(row int) {
	h := &s.ofActor
	for env, episode := range s.world.running {
		if s.pieces.age[row+env] = int32(episode.length); episode.length == 0 {
			clear(s.carried[env*h.state.Cols:][:h.state.Cols])
		}
	}
	h.state.Set(s.carried)
	h.Forward(h.obs.Set(s.world.Obs))
	copy(s.carried, h.after.Value())
}

func (s *memorySAC) decide(decisions []float32) { s.choose(decisions, s.ofActor.features.Value()) }

func (s *memorySAC) update() error {
	s.pace()
	if err := first(s.criticise(), s.both((*sac).move), s.memoryAdam.Step(s.rate)); err != nil {
		return err
	}
	nn.Blend(s.ofTargets.params, s.ofCritics.params, float32(s.task.SAC.Tau))
	s.advise()
	return first(s.adam.Step(s.rate), s.alphaAdam.Step(s.rate))
}

// criticise finds the gradients of the critics and of their memory, and the policy's options.
func (s *memorySAC) criticise() error {
	p := s.pieces
	s.ofActor.read(p)
	s.ofCritics.read(p)
	s.ofTargets.read(p)
	s.batch.obs, s.batch.next = s.ofCritics.at(p.now), s.ofTargets.at(p.then)
	s.propose(s.ofActor.at(p.then))
	if err := s.both((*sac).foresee); err != nil {
		return err
	}
	s.estimate()
	s.propose(s.ofActor.at(p.now))
	err := s.both(func(s *sac, t *twin) error { s.regress(t); return nil })
	s.ofCritics.backward(p.now, s.twins[0].online.obs, s.twins[1].online.obs)
	return err
}

// advise finds the gradients of the actor, of its memory and of the temperature.
func (s *memorySAC) advise() {
	s.improve()
	s.ofActor.backward(s.pieces.now, s.obs)
	s.temper()
}

func (s *memorySAC) list(c *snapshot.Codec) {
	s.sac.list(c)
	s.memoryAdam.List(c)
	nn.List(c, s.ofTargets.params)
	snapshot.Slice(c, s.carried)
	snapshot.Slice(c, s.pieces.age)
}

func newMemorySAC(w workshop) (learner, error) {
	const maxRows = 4 * maxBatch
	cfg, span := &w.task.SAC, w.task.Memory.Span
	count := max(1, cfg.Batch/span)
	rows := count * (cfg.BurnIn + span + 1)
	if rows > maxRows {
		return nil, config.Errorf("sac.burn_in", "makes a batch of %d steps, over the limit of %d: lower it or sac.batch", rows, maxRows)
	}
	cfg.Batch = count * span
	s := &memorySAC{sac: newSAC(w, func(g *nn.Graph) (input, features *nn.Node) {
		input = g.Variable("features", w.world.size+w.nets.memory.Cols())
		return input, input
	})}
	s.pieces = newPieces(s.experience, count, rows)
	s.deal, s.notice = s.pieces.deal, s.follow
	s.carried = make([]float32, w.task.Envs*w.nets.memory.StateSize())

	s.ofActor = s.newHistory(w.nets.memory, max(rows, w.task.Envs))
	s.ofCritics = s.newHistory(memory.New("critic.memory", w.task.Memory, w.world.size, w.rng.Rand), rows)
	s.ofTargets = s.newHistory(memory.New("target.memory", w.task.Memory, w.world.size, w.rng.Rand), rows)
	nn.Copy(s.ofTargets.params, s.ofCritics.params)
	s.memoryAdam = nn.NewAdam(s.ofCritics.params, 0)
	return s, nil
}

// history is a memory at work. Its features are the observation beside what it recalls.
type history struct {
	*nn.Graph
	params                      []*nn.Param
	obs, state, features, after *nn.Node
	picked                      []float32
}

func (s *memorySAC) newHistory(m *memory.Encoder, rows int) history {
	h, nets := history{Graph: nn.NewGraph(rows), params: m.Params()}, *s.nets
	nets.memory = m
	h.obs, h.state = h.Input(policyfile.ObsPort, s.world.size), h.Input(policyfile.StateInPort, m.StateSize())
	h.features, h.after = nets.remember(h.obs, h.state)
	h.picked = make([]float32, s.cfg.Batch*h.features.Cols)
	return h
}

func (h *history) read(p *pieces) {
	h.obs.Set(p.obs)
	h.ForwardSequences(p.steps, p.count, p.first, p.padding)
}

// at returns the features of some rows, valid until the next call.
func (h *history) at(rows []int) []float32 {
	nn.Gather(h.picked, h.features.Value(), rows, h.features.Cols)
	return h.picked[:len(rows)*h.features.Cols]
}

// backward takes up the gradients of inputs that were given the features of those rows.
func (h *history) backward(rows []int, inputs ...*nn.Node) {
	nn.CustomLoss(h.features, func(dy []float32) {
		clear(dy)
		for _, x := range inputs {
			for i, row := range rows {
				sum := dy[row*x.Cols:][:x.Cols]
				kernel.Add(sum, sum, x.Grad()[i*x.Cols:][:x.Cols])
			}
		}
	})
	h.Backward()
}
