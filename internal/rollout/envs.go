package rollout

import (
	"cmp"
	"errors"
	"slices"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/policy"
	"github.com/surefoot-robotics/surefoot/sim"
)

// Inputs says what a policy sees beside the belief's mean.
type Inputs struct {
	Std bool `key:"std" json:"std,omitempty"`
	// LastAction is as commanded, or one-hot if discrete. It is zero at an episode's start.
	LastAction bool `key:"last_action" json:"last_action,omitempty"`
}

// Envs is a batch of environments, each behind a belief of its own. Slices hold
// a row for each environment, and Step reuses them.
type Envs struct {
	// Obs is each belief's mean, and then the Inputs; after an episode's end, those of the next episode.
	Obs []float32
	// Final is the last Obs of the episodes that just ended.
	Final                              []float32
	Reward                             []float32
	Terminated, Truncated, Catastrophe []bool
	// Tap, if set, hears of each environment's step: its action, and the readings that followed.
	Tap func(env int, action []float32, readings []float64, ended bool)

	batch    *sim.Batch
	inputs   Inputs
	choices  [][]float32
	width    int // of a row of Obs
	beliefs  []*belief.Belief
	readings []belief.Reading
	learned  bool
}

// BeliefName returns the belief that a task asks for.
func BeliefName(cfg sim.Config) string { return cmp.Or(cfg.Belief, belief.Kinematic) }

// CheckBelief refuses a belief that a task cannot be trained behind.
func CheckBelief(cfg sim.Config) error {
	if name := BeliefName(cfg); name != belief.Hold && name != belief.Kinematic {
		return config.Errorf("belief", "must be %s or %s, not %q", belief.Hold, belief.Kinematic, name)
	}
	return nil
}

// BeliefSpec describes a task to a belief.
func BeliefSpec(task sim.Spec) belief.Spec {
	spec := belief.Spec{Period: task.Period, Actions: len(task.Low)}
	for _, c := range task.Channels {
		spec.Channels = append(spec.Channels, belief.Channel{Name: c.Name, Size: c.Size, Noise: c.Noise, RateOf: c.RateOf})
	}
	return spec
}

// Robot describes a task to a policy.
func Robot(task sim.Spec) policy.Robot {
	robot := policy.Robot{Period: task.Period}
	for _, c := range task.Channels {
		robot.Channels = append(robot.Channels, policy.Channel{Name: c.Name, Size: c.Size})
	}
	return robot
}

// ActionSize returns the length of a task's last action as a policy sees it.
func ActionSize(low []float32, choices [][]float32) int { return cmp.Or(len(choices), len(low)) }

// NewEnvs starts n environments. Close them when done.
func NewEnvs(cfg sim.Config, inputs Inputs, n int, seed uint64) (*Envs, error) {
	batch, err := sim.New(cfg, n, seed)
	if err != nil {
		return nil, err
	}
	spec := batch.Spec()
	e := &Envs{
		Reward: batch.Reward, Terminated: batch.Terminated, Truncated: batch.Truncated, Catastrophe: batch.Catastrophe,
		batch: batch, inputs: inputs, choices: spec.Choices, width: spec.Size(),
		beliefs: make([]*belief.Belief, n), readings: make([]belief.Reading, spec.Size()),
	}
	if inputs.Std {
		e.width += spec.Size()
	}
	if inputs.LastAction {
		e.width += ActionSize(spec.Low, spec.Choices)
	}
	e.Obs, e.Final = make([]float32, n*e.width), make([]float32, n*e.width)
	if err := e.BelieveAs(cfg.Belief, nil); err != nil {
		return nil, errors.Join(err, batch.Close())
	}
	return e, nil
}

// Believe puts a learned model's file under every belief. The first call must come
// before any Step. Later ones, with models of the same shape, keep the estimates.
func (e *Envs) Believe(file []byte) error {
	model, err := belief.Decode(file)
	if err != nil {
		return err
	}
	if !e.learned {
		if err := e.renew(model.New); err != nil {
			return err
		}
	}
	e.learned = true
	return model.Takeover(e.beliefs...)
}

// BelieveAs takes up, before any Step, the belief that a policy was trained
// behind: the model that it carries, or else the one it names, or else kinematic.
func (e *Envs) BelieveAs(name string, file []byte) error {
	if file != nil {
		return e.Believe(file)
	}
	cfg := sim.Config{Belief: name}
	if err := CheckBelief(cfg); err != nil {
		return err
	}
	return config.Under("belief", e.renew(func(spec belief.Spec) (*belief.Belief, error) { return belief.New(BeliefName(cfg), spec) }))
}

func (e *Envs) renew(build func(belief.Spec) (*belief.Belief, error)) (err error) {
	for i := range e.beliefs {
		if e.beliefs[i], err = build(BeliefSpec(e.Spec())); err != nil {
			return err
		}
		e.arm(i)
	}
	return nil
}

// Close ends the simulator.
func (e *Envs) Close() error { return e.batch.Close() }

// Spec describes the task.
func (e *Envs) Spec() sim.Spec { return e.batch.Spec() }

// Belief returns one environment's belief.
func (e *Envs) Belief(i int) *belief.Belief { return e.beliefs[i] }

// Exact reports whether List covers the environments. If not, it lists nothing.
func (e *Envs) Exact() bool { return e.batch.Exact() }

// List names the state of the environments and of their beliefs.
func (e *Envs) List(c *snapshot.Codec) {
	if !e.Exact() {
		return
	}
	snapshot.Nested(c, e.batch)
	snapshot.Slice(c, e.Obs)
	for _, b := range e.beliefs {
		snapshot.Nested(c, b)
	}
}

// Step applies a row of actions, in physical units, to each environment. It
// does not allocate.
func (e *Envs) Step(actions []float32) error {
	if err := e.batch.Step(actions); err != nil {
		return err
	}
	width := len(actions) / len(e.beliefs)
	for i, b := range e.beliefs {
		action := actions[i*width : (i+1)*width]
		b.Predict(action)
		if !e.Terminated[i] && !e.Truncated[i] {
			e.tap(i, action, e.batch.Readings, false)
			e.update(i, e.batch.Readings)
			e.store(i, e.Obs, action)
			continue
		}
		e.tap(i, action, e.batch.Final, true)
		e.update(i, e.batch.Final)
		e.store(i, e.Final, action)
		e.arm(i)
	}
	return nil
}

func (e *Envs) tap(i int, action []float32, rows []float64, ended bool) {
	if size := len(e.readings); e.Tap != nil {
		e.Tap(i, action, rows[i*size:][:size], ended)
	}
}

// arm starts an episode as the daemon starts one.
func (e *Envs) arm(i int) {
	e.beliefs[i].Predict(nil)
	e.update(i, e.batch.Readings)
	e.beliefs[i].Restart()
	e.store(i, e.Obs, nil)
}

func (e *Envs) update(i int, rows []float64) {
	for k := range e.readings {
		e.readings[k] = belief.Reading{Index: k, Value: rows[i*len(e.readings)+k]}
	}
	e.beliefs[i].Update(e.readings)
}

func (e *Envs) store(i int, rows, action []float32) {
	rest := narrow(rows[i*e.width:(i+1)*e.width], e.beliefs[i].Mean())
	if e.inputs.Std {
		rest = narrow(rest, e.beliefs[i].Std())
	}
	if !e.inputs.LastAction {
		return
	}
	if clear(rest); e.choices == nil {
		copy(rest, action)
	} else if k := slices.IndexFunc(e.choices, func(c []float32) bool { return slices.Equal(c, action) }); k >= 0 {
		rest[k] = 1
	}
}

// narrow writes to the start of dst, and returns the rest.
func narrow(dst []float32, values []float64) []float32 {
	for k, x := range values {
		dst[k] = float32(x)
	}
	return dst[len(values):]
}
