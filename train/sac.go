package train

import (
	"math"
	"runtime"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

func init() {
	algorithms["sac"] = algorithm{
		design: func(_ Task, b *blueprint) error { b.Squash = !b.discrete(); return nil },
		start:  func(w workshop) (learner, error) { return newSAC(w, w.observation), nil },

		startWithMemory: newMemorySAC,
	}
}

// SACConfig is the sac section of a task file.
type SACConfig struct {
	ReplayConfig `key:",squash"`
	// Tau is the share of the way to its critic that a target network moves in each update.
	Tau float64 `key:"tau"`
	// Temperature is the first weight of entropy against reward. It then moves to
	// hold the entropy at Entropy for each continuous action, whose bounds are ±1,
	// or at ChoiceEntropy of the most that a discrete policy can have.
	Temperature   float64 `key:"temperature"`
	Entropy       float64 `key:"entropy"`
	ChoiceEntropy float64 `key:"choice_entropy"`
	// BurnIn is how many earlier steps a memory reads before a piece of an episode.
	BurnIn int `key:"burn_in"`
}

var defaultSAC = SACConfig{
	ReplayConfig: ReplayConfig{Buffer: 300_000, Batch: 128, WarmUp: 1000, Updates: 0.5, LearningRate: 1e-3},
	Tau:          0.01, Temperature: 0.2, Entropy: -1, ChoiceEntropy: 0.5, BurnIn: 8,
}

func (c SACConfig) check() error {
	// Nothing within ±1 has an entropy above log 2, and the temperature would rise for ever.
	return first(c.ReplayConfig.check("sac"), config.Under("sac", first(
		positive("tau", c.Tau), within("tau", c.Tau, 0, 1), positive("temperature", c.Temperature),
		within("entropy", c.Entropy, -10, 0.6), within("choice_entropy", c.ChoiceEntropy, 0, 0.99),
		within("burn_in", c.BurnIn, 0, maxBurnIn),
	)))
}

// sac is the learner of "Soft Actor-Critic Algorithms and Applications", and of
// "Soft Actor-Critic for Discrete Action Settings". The two differ in how they
// take a mean over the policy: from one sample, or over every choice.
type sac struct {
	*experience
	actor    *nn.Graph
	obs, out *nn.Node
	adam     *nn.Adam
	squashed *nn.Squashed    // if continuous
	choices  *nn.Categorical // if discrete
	// The policy's latest options, k for each row: one sampled action, or every choice.
	k                int
	actions          []float32
	chance, logProb  []float32 // [batch, k]
	targets, dAction []float32 // [batch], [batch, width]

	logAlpha      *nn.Param
	alphaAdam     *nn.Adam
	targetEntropy float32
	rate          float64

	twins    [2]twin
	parallel bool
	job      func(*sac, *twin) error
	aside    func()
	done     chan error
}

// twin is one of two critics. Taking the lesser of their values keeps noise from passing for worth.
type twin struct {
	online, target critic
	adam           *nn.Adam
	wanted         []float32 // [batch, k]
}

type critic struct {
	*nn.Graph
	params         []*nn.Param
	obs, action, q *nn.Node // action is nil if discrete: q then has a column for each choice
}

func (c critic) of(obs, actions []float32) []float32 {
	if c.action != nil {
		c.action.Set(actions)
	}
	c.Forward(c.obs.Set(obs))
	return c.q.Value()
}

func (s *sac) iterate() error { return s.round(s.decide, s.update) }

func (s *sac) decide(decisions []float32) { s.choose(decisions, s.world.Obs) }

func (s *sac) choose(decisions, obs []float32) {
	s.actor.Forward(s.obs.Set(obs))
	if s.squashed != nil {
		copy(decisions, s.squashed.Sample(s.logProb, s.rng.Rand))
		return
	}
	s.choices.Sample(decisions, s.targets[:len(decisions)], s.rng.Rand)
}

// pace lowers the rate at the end, so that the last policy is no accident of the last batch.
func (s *sac) pace() { s.rate = s.cfg.LearningRate * min(1, 0.05+4*s.remaining()) }

func (s *sac) update() error {
	s.pace()
	s.propose(s.batch.next)
	if err := s.both((*sac).foresee); err != nil {
		return err
	}
	s.estimate()
	s.propose(s.batch.obs)
	if err := s.both((*sac).learn); err != nil {
		return err
	}
	s.improve()
	s.temper()
	return first(s.adam.Step(s.rate), s.alphaAdam.Step(s.rate))
}

// propose finds the policy's options in each state.
func (s *sac) propose(obs []float32) {
	s.actor.Forward(s.obs.Set(obs))
	if s.squashed != nil {
		s.actions = s.squashed.Sample(s.logProb, s.rng.Rand)
		return
	}
	s.chance, s.logProb = s.choices.Probabilities()
}

func (s *sac) foresee(t *twin) error {
	t.target.of(s.batch.next, s.actions)
	return nil
}

func (s *sac) alpha() float32 { return float32(math.Exp(float64(s.logAlpha.Value[0]))) }

// soft is a row's mean over its options of min(q1, q2) − α log π.
func (s *sac) soft(row int, q1, q2 []float32, alpha float32) (value float32) {
	for j := row * s.k; j < (row+1)*s.k; j++ {
		value += s.chance[j] * (min(q1[j], q2[j]) - alpha*s.logProb[j])
	}
	return value
}

// estimate sets the critics' targets.
func (s *sac) estimate() {
	b, q1, q2, alpha := &s.batch, s.twins[0].target.q.Value(), s.twins[1].target.q.Value(), s.alpha()
	for i, reward := range b.reward {
		s.targets[i] = reward + float32(s.task.Discount)*b.alive[i]*s.soft(i, q1, q2, alpha)
	}
}

func (s *sac) learn(t *twin) error {
	s.regress(t)
	return s.move(t)
}

// move steps a critic and its target, and leaves it with its values of the policy's options.
func (s *sac) move(t *twin) error {
	if err := t.adam.Step(s.rate); err != nil {
		return err
	}
	nn.Blend(t.target.params, t.online.params, float32(s.task.SAC.Tau))
	s.judge(t)
	return nil
}

// regress finds the gradient of a critic's squared error on the actions taken.
func (s *sac) regress(t *twin) {
	q, wanted := t.online.of(s.batch.obs, s.batch.action), s.targets
	if s.choices != nil {
		wanted = t.wanted
		copy(wanted, q)
		for i, choice := range s.batch.action {
			wanted[i*s.k+int(choice)] = s.targets[i]
		}
	}
	nn.SquaredError(t.online.q, wanted)
	t.online.Backward()
}

// judge finds the sampled actions' values and slopes. Those of choices are known from regress.
func (s *sac) judge(t *twin) {
	if s.squashed != nil {
		t.online.of(s.batch.obs, s.actions)
		t.online.Slopes(t.online.q)
	}
}

// improve finds the gradient of the actor's loss, which is minus the mean soft value.
func (s *sac) improve() {
	a, b := &s.twins[0].online, &s.twins[1].online
	q1, q2, alpha, weight := a.q.Value(), b.q.Value(), s.alpha(), 1/float32(len(s.batch.reward))
	if s.squashed != nil {
		for i := range q1 {
			lesser := a.action
			if q2[i] < q1[i] {
				lesser = b.action
			}
			for j, slope := range lesser.Grad()[i*s.width:][:s.width] {
				s.dAction[i*s.width+j] = -weight * slope
			}
		}
		s.squashed.Backward(s.dAction, alpha*weight)
	} else {
		nn.CustomLoss(s.out, func(dLogits []float32) {
			for i := range s.batch.reward {
				value := s.soft(i, q1, q2, alpha)
				for j := i * s.k; j < (i+1)*s.k; j++ {
					dLogits[j] = weight * s.chance[j] * (value - min(q1[j], q2[j]) + alpha*s.logProb[j])
				}
			}
		})
	}
	s.actor.Backward()
}

// temper finds the gradient of log α × (entropy − target).
func (s *sac) temper() {
	// Below this entropy counts for nothing, and a lower temperature would only take longer to come back.
	const minLogAlpha = -15
	rows, sum := len(s.batch.reward), float32(0)
	for j, chance := range s.chance[:rows*s.k] {
		sum -= chance * s.logProb[j]
	}
	s.logAlpha.Value[0] = max(s.logAlpha.Value[0], minLogAlpha)
	s.logAlpha.Grad[0] = sum/float32(rows) - s.targetEntropy
}

// both does a job for each twin. They write to nothing shared, so a second thread changes no result.
func (s *sac) both(job func(*sac, *twin) error) error {
	if !s.parallel {
		return first(job(s, &s.twins[0]), job(s, &s.twins[1]))
	}
	s.job = job
	go s.aside()
	return first(job(s, &s.twins[0]), <-s.done)
}

func (s *sac) list(c *snapshot.Codec) {
	s.experience.list(c)
	s.adam.List(c)
	s.alphaAdam.List(c)
	for _, t := range s.twins {
		t.adam.List(c)
		nn.List(c, t.target.params)
	}
}

// reader gives the graph of an actor or a critic its input, and records what the first layer reads.
type reader func(*nn.Graph) (input, features *nn.Node)

func (w workshop) observation(g *nn.Graph) (input, features *nn.Node) {
	input = g.Input(policyfile.ObsPort, w.world.size)
	return input, w.nets.normalizer.Apply(input)
}

func newSAC(w workshop, read reader) *sac {
	// With fewer multiplications than this in a critic's pass, waking a thread costs more than it saves.
	const parallelWork = 8 << 20
	cfg := w.task.SAC
	rows := max(cfg.Batch, w.task.Envs)
	s := &sac{experience: newExperience(w, cfg.ReplayConfig), actor: nn.NewGraph(rows), done: make(chan error, 1)}
	obs, features := read(s.actor)
	s.obs, s.out = obs, w.nets.actor.Apply(features)
	s.adam = nn.NewAdam(w.nets.policyParams(), 0)
	s.targets = make([]float32, rows)
	if w.nets.discrete() {
		s.k, s.choices = s.out.Cols, nn.NewCategorical(s.out)
		s.targetEntropy = float32(cfg.ChoiceEntropy * math.Log(float64(s.k)))
	} else {
		s.k, s.squashed = 1, nn.NewSquashed(s.out)
		s.targetEntropy = float32(cfg.Entropy) * float32(s.width)
		s.chance, s.logProb, s.dAction = slices.Repeat([]float32{1}, cfg.Batch), make([]float32, rows), make([]float32, cfg.Batch*s.width)
	}
	s.logAlpha = nn.NewParam("log_alpha", 1)
	s.logAlpha.Value[0] = float32(math.Log(cfg.Temperature))
	s.alphaAdam = nn.NewAdam([]*nn.Param{s.logAlpha}, 0)

	for i := range s.twins {
		t := twin{online: s.newCritic(read), target: s.newCritic(read), wanted: make([]float32, cfg.Batch*s.k)}
		nn.Copy(t.target.params, t.online.params)
		t.adam = nn.NewAdam(t.online.params, 0)
		s.twins[i] = t
	}
	weights := 0
	for _, p := range s.twins[0].online.params {
		weights += len(p.Value)
	}
	s.parallel = runtime.GOMAXPROCS(0) > 1 && weights >= parallelWork/cfg.Batch
	s.aside = func() { s.done <- s.job(s, &s.twins[1]) }
	return s
}

func (s *sac) newCritic(read reader) critic {
	c := critic{Graph: nn.NewGraph(s.cfg.Batch)}
	var x *nn.Node
	c.obs, x = read(c.Graph)
	if s.squashed != nil {
		c.action = c.Variable("action", s.width)
		x = nn.Concat(x, c.action)
	}
	mlp := s.nets.mlp("critic", x.Cols, s.k, 0.1, s.rng.Rand)
	c.params, c.q = mlp.Params(), mlp.Apply(x)
	return c
}
