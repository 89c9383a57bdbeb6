package train

import (
	"cmp"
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
		adaptSpec: func(spec *policySpec) error {
			spec.Squash = !spec.discrete()
			return nil
		},
		newLearner:       func(s setup) (learner, error) { return newSAC(s, s.obsInput), nil },
		newMemoryLearner: newMemorySAC,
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
	// BurnIn is how many earlier steps a memory reads before the steps that it is trained on.
	BurnIn int `key:"burn_in"`
}

var defaultSAC = SACConfig{
	ReplayConfig:  ReplayConfig{Buffer: 300_000, Batch: 128, WarmUp: 1000, Updates: 0.5, LearningRate: 1e-3},
	Tau:           0.01,
	Temperature:   0.2,
	Entropy:       -1,
	ChoiceEntropy: 0.5,
	BurnIn:        8,
}

func (c SACConfig) check() error {
	return config.Under("sac", cmp.Or(
		c.ReplayConfig.check(),
		positive("tau", c.Tau),
		within("tau", c.Tau, 0, 1),
		positive("temperature", c.Temperature),
		// Nothing within ±1 has an entropy above log 2, and the temperature would rise for ever.
		within("entropy", c.Entropy, -10, 0.6),
		within("choice_entropy", c.ChoiceEntropy, 0, 0.99),
		within("burn_in", c.BurnIn, 0, maxBurnIn),
	))
}

// sac is the learner of "Soft Actor-Critic Algorithms and Applications", and of
// "Soft Actor-Critic for Discrete Action Settings". The two differ in how they
// take a mean over the policy. Its candidates in a state are one sampled action
// with a probability of 1, or else every choice.
type sac struct {
	*offPolicy
	actor             *nn.Graph
	actorIn, actorOut *nn.Node
	actorAdam         *nn.Adam
	squashed          *nn.Squashed    // nil if discrete
	categorical       *nn.Categorical // nil if continuous
	smoothness        *smoothnessLoss // nil if off
	critics           [2]twinCritic
	learningRate      float64 // of this update

	// The temperature α weighs entropy against reward.
	logAlpha      *nn.Param
	alphaAdam     *nn.Adam
	targetEntropy float32

	// These are the results of the latest evaluatePolicy.
	candidates    int       // for each row
	sampled       []float32 // [batch, decisionSize]; nil if discrete
	prob, logProb []float32 // [batch, candidates]

	tdTargets     []float32 // [batch]
	dSampled      []float32 // [batch, decisionSize]: the gradient of the actor's loss
	unusedLogProb []float32 // [envs]: for Categorical.Sample to write to

	// If parallel, runSecond does secondJob for the second critic and sends its result to
	// secondDone. It is made once, so that starting it on another goroutine does not allocate.
	parallel   bool
	secondJob  func(*sac, *twinCritic) error
	runSecond  func()
	secondDone chan error
}

// twinCritic is one of the two critics, with its target network. SAC takes the
// lesser of their values, so that noise does not inflate them.
type twinCritic struct {
	online, target critic
	adam           *nn.Adam
	qTargets       []float32 // [batch, candidates], if discrete
}

// critic is a Q network.
type critic struct {
	*nn.Graph
	params         []*nn.Param
	obs, action, q *nn.Node // action is nil if discrete: q then has a column for each choice
}

// values returns the Q values, valid until the next pass. A discrete critic ignores decisions.
func (c critic) values(obs, decisions []float32) []float32 {
	if c.action != nil {
		c.action.Set(decisions)
	}
	c.Forward(c.obs.Set(obs))
	return c.q.Value()
}

func (s *sac) iterate() error { return s.runRound(s.decide, s.update) }

func (s *sac) decide(decisions []float32) { s.sampleDecisions(decisions, s.env.Obs) }

func (s *sac) sampleDecisions(decisions, obs []float32) {
	s.actor.Forward(s.actorIn.Set(obs))
	if s.nets.discrete() {
		s.categorical.Sample(decisions, s.unusedLogProb, s.rng.Rand)
		return
	}
	copy(decisions, s.squashed.Sample(s.logProb, s.rng.Rand))
}

// update takes one gradient step for the critics, the actor and the temperature.
func (s *sac) update() error {
	s.learningRate = s.annealedRate()

	s.evaluatePolicy(s.batch.nextObs)
	if err := s.computeTargets(); err != nil {
		return err
	}

	s.evaluatePolicy(s.batch.obs)
	if err := s.forBothCritics((*sac).updateCritic); err != nil {
		return err
	}

	s.actorGradient(s.batch.nextObs)
	s.temperatureGradient()
	return s.stepActorAndTemperature()
}

// evaluatePolicy finds the policy's candidates in each state, and their probabilities.
func (s *sac) evaluatePolicy(obs []float32) {
	s.actor.Forward(s.actorIn.Set(obs))
	if s.nets.discrete() {
		s.prob, s.logProb = s.categorical.Probabilities()
		return
	}
	s.sampled = s.squashed.Sample(s.logProb, s.rng.Rand)
}

// computeTargets sets the soft Bellman targets. The policy must have been evaluated in the next states.
func (s *sac) computeTargets() error {
	err := s.forBothCritics(func(s *sac, c *twinCritic) error {
		c.target.values(s.batch.nextObs, s.sampled)
		return nil
	})
	b := &s.batch
	q1, q2 := s.critics[0].target.q.Value(), s.critics[1].target.q.Value()
	alpha := s.alpha()
	for i, reward := range b.reward {
		s.tdTargets[i] = reward + float32(s.task.Discount)*b.notDone[i]*s.softValue(i, q1, q2, alpha)
	}
	return err
}

// softValue is the mean of min(q1, q2) − α log π over a row's candidates.
func (s *sac) softValue(row int, q1, q2 []float32, alpha float32) float32 {
	var value float32
	for j := row * s.candidates; j < (row+1)*s.candidates; j++ {
		value += s.prob[j] * (min(q1[j], q2[j]) - alpha*s.logProb[j])
	}
	return value
}

func (s *sac) alpha() float32 { return float32(math.Exp(float64(s.logAlpha.Value[0]))) }

func (s *sac) updateCritic(c *twinCritic) error {
	s.criticGradient(c)
	return s.stepCritic(c)
}

// criticGradient finds the gradient of a critic's squared error on the decisions that were made.
func (s *sac) criticGradient(c *twinCritic) {
	q := c.online.values(s.batch.obs, s.batch.decisions)
	targets := s.tdTargets
	if s.nets.discrete() {
		setQTargets(c.qTargets, q, s.batch.decisions, s.tdTargets)
		targets = c.qTargets
	}
	nn.SquaredError(c.online.q, targets)
	c.online.Backward()
}

// stepCritic moves a critic and its target network, and readies it for actorGradient.
func (s *sac) stepCritic(c *twinCritic) error {
	if err := c.adam.Step(s.learningRate); err != nil {
		return err
	}
	nn.Blend(c.target.params, c.online.params, float32(s.task.SAC.Tau))
	s.valueCandidates(c)
	return nil
}

// valueCandidates leaves on a critic its values of the sampled actions, and their
// slopes. A discrete critic holds those of every choice already, from criticGradient.
func (s *sac) valueCandidates(c *twinCritic) {
	if s.nets.discrete() {
		return
	}
	c.online.values(s.batch.obs, s.sampled)
	c.online.Slopes(c.online.q)
}

// actorGradient finds the gradient of the actor's loss, which is minus the mean soft value,
// plus any smoothness loss. Only that reads next, the actor's input after each step.
func (s *sac) actorGradient(next []float32) {
	if s.nets.discrete() {
		s.discreteActorLoss()
	} else {
		s.continuousActorLoss()
	}
	if s.smoothness != nil {
		s.smoothness.addGradient(s.smoothness.nextIn.Set(next))
	}
	s.actor.Backward()
}

// continuousActorLoss passes the slope of the lesser critic back through each sampled action.
func (s *sac) continuousActorLoss() {
	first, second := &s.critics[0].online, &s.critics[1].online
	q1, q2 := first.q.Value(), second.q.Value()
	weight := 1 / float32(len(s.batch.reward))
	width := s.replay.decisionSize
	slopes := [2][]float32{first.action.Grad(), second.action.Grad()}
	for i := range q1 {
		lesser := 0
		if q2[i] < q1[i] {
			lesser = 1
		}
		for j := i * width; j < (i+1)*width; j++ {
			s.dSampled[j] = -weight * slopes[lesser][j]
		}
	}
	s.squashed.Backward(s.dSampled, s.alpha()*weight)
}

// discreteActorLoss puts the exact gradient, over every choice, on the actor's logits.
func (s *sac) discreteActorLoss() {
	q1, q2 := s.critics[0].online.q.Value(), s.critics[1].online.q.Value()
	weight := 1 / float32(len(s.batch.reward))
	alpha := s.alpha()
	nn.CustomLoss(s.actorOut, func(dLogits []float32) {
		for i := range s.batch.reward {
			value := s.softValue(i, q1, q2, alpha)
			for j := i * s.candidates; j < (i+1)*s.candidates; j++ {
				dLogits[j] = weight * s.prob[j] * (value - min(q1[j], q2[j]) + alpha*s.logProb[j])
			}
		}
	})
}

// temperatureGradient finds the gradient of log α × (entropy − target).
func (s *sac) temperatureGradient() {
	// Below this entropy counts for nothing, and a lower temperature would only take longer to come back.
	const minLogAlpha = -15
	s.logAlpha.Value[0] = max(s.logAlpha.Value[0], minLogAlpha)

	rows := len(s.batch.reward)
	var entropySum float32
	for j, prob := range s.prob[:rows*s.candidates] {
		entropySum -= prob * s.logProb[j]
	}
	s.logAlpha.Grad[0] = entropySum/float32(rows) - s.targetEntropy
}

func (s *sac) stepActorAndTemperature() error {
	if err := s.actorAdam.Step(s.learningRate); err != nil {
		return err
	}
	return s.alphaAdam.Step(s.learningRate)
}

// forBothCritics does a job for each critic. The jobs write to nothing shared, so a
// second thread changes no result. A job must capture nothing, or it would allocate.
func (s *sac) forBothCritics(job func(*sac, *twinCritic) error) error {
	if !s.parallel {
		if err := job(s, &s.critics[0]); err != nil {
			return err
		}
		return job(s, &s.critics[1])
	}
	s.secondJob = job
	go s.runSecond()
	firstErr := job(s, &s.critics[0])
	secondErr := <-s.secondDone
	return cmp.Or(firstErr, secondErr)
}

func (s *sac) listState(c *snapshot.Codec) {
	s.offPolicy.listState(c)
	s.actorAdam.ListState(c)
	s.alphaAdam.ListState(c)
	for _, critic := range s.critics {
		critic.adam.ListState(c)
		nn.ListState(c, critic.target.params)
	}
}

// inputFunc adds the input to the graph of an actor or a critic, and records what its first layer reads.
type inputFunc func(*nn.Graph) (input, features *nn.Node)

// obsInput is the inputFunc of a policy without memory.
func (s *setup) obsInput(g *nn.Graph) (input, features *nn.Node) {
	input = g.Input(policyfile.ObsPort, s.env.obsSize)
	return input, s.nets.actorFeatures(input)
}

func newSAC(base setup, addInput inputFunc) *sac {
	cfg := base.task.SAC
	maxRows := max(cfg.Batch, base.task.Envs)
	s := &sac{
		offPolicy:  newOffPolicy(base, cfg.ReplayConfig),
		actor:      nn.NewGraph(maxRows),
		tdTargets:  make([]float32, cfg.Batch),
		secondDone: make(chan error, 1),
	}

	input, features := addInput(s.actor)
	s.actorIn = input
	s.actorOut = s.nets.actor.Apply(features)
	s.smoothness = s.newSmoothnessLoss(s.actorOut, cfg.Batch, addInput)
	s.actorAdam = nn.NewAdam(s.nets.policyParams(), 0)
	if s.nets.discrete() {
		s.categorical = nn.NewCategorical(s.actorOut)
		s.candidates = s.actorOut.Cols
		s.targetEntropy = float32(cfg.ChoiceEntropy * math.Log(float64(s.candidates)))
		s.unusedLogProb = make([]float32, s.task.Envs)
	} else {
		s.squashed = nn.NewSquashed(s.actorOut)
		s.candidates = 1
		s.targetEntropy = float32(cfg.Entropy) * float32(s.nets.decisionSize())
		s.prob = slices.Repeat([]float32{1}, cfg.Batch)
		s.logProb = make([]float32, maxRows)
		s.dSampled = make([]float32, cfg.Batch*s.nets.decisionSize())
	}

	s.logAlpha = nn.NewParam("log_alpha", 1)
	s.logAlpha.Value[0] = float32(math.Log(cfg.Temperature))
	s.alphaAdam = nn.NewAdam([]*nn.Param{s.logAlpha}, 0)

	for i := range s.critics {
		c := &s.critics[i]
		c.online = s.newCritic(addInput)
		c.target = s.newCritic(addInput)
		nn.Copy(c.target.params, c.online.params)
		c.adam = nn.NewAdam(c.online.params, 0)
		c.qTargets = make([]float32, cfg.Batch*s.candidates)
	}
	s.parallel = s.secondThreadPays()
	s.runSecond = func() { s.secondDone <- s.secondJob(s, &s.critics[1]) }
	return s
}

func (s *sac) newCritic(addInput inputFunc) critic {
	c := critic{Graph: nn.NewGraph(s.cfg.Batch)}
	input, features := addInput(c.Graph)
	c.obs = input
	if !s.nets.discrete() {
		c.action = c.Probe("action", s.nets.decisionSize())
		features = nn.Concat(features, c.action)
	}
	mlp := s.nets.newMLP("critic", features.Cols, s.candidates, 0.1, s.rng.Rand)
	c.params = mlp.Params()
	c.q = mlp.Apply(features)
	return c
}

func (s *sac) secondThreadPays() bool {
	// With fewer multiplications than this in a critic's pass, waking a thread costs more than it saves.
	const minMultiplications = 8 << 20
	weights := 0
	for _, p := range s.critics[0].online.params {
		weights += len(p.Value)
	}
	return runtime.GOMAXPROCS(0) > 1 && weights >= minMultiplications/s.cfg.Batch
}
