package sim

import (
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// Batch steps several copies of a task together. An episode that ends starts
// again at once. Slices hold a row for each copy, and Step reuses them.
type Batch struct {
	// Readings is what the sensors report, with NaN for a lost value. An
	// episode's first readings are all there, as they are when a robot is armed.
	Readings []float64
	// Final holds the last readings of the episodes that just ended.
	Final  []float64
	Reward []float32
	// Terminated and Truncated tell an episode's own end from its time limit.
	// Catastrophe marks a termination that would harm a real robot.
	Terminated, Truncated, Catastrophe []bool

	spec    Spec
	size    int // of an observation
	world   world
	exact   *local // the world, if it is built in
	motors  motors
	sensors *sensors // nil if they are perfect
	err     error
}

// world runs the copies, and writes what truly happens into a batch.
type world interface {
	start(b *Batch) error
	step(b *Batch, actions []float32) error
	close() error
}

// New starts n copies of a task. The seed fixes all that happens in them.
// The caller must close the batch.
func New(cfg Config, n int, seed uint64) (*Batch, error) {
	if err := cfg.Check(); err != nil {
		return nil, err
	}
	if n < 1 || n > maxCopies {
		return nil, fmt.Errorf("a batch has 1 to %d copies, not %d", maxCopies, n)
	}
	// The world and the sensors draw apart, so that one seed gives the same
	// episodes whatever the faults.
	seeds := rand.New(rand.NewPCG(seed, 0))
	worlds, faults := make([]rand.PCG, n), make([]rand.PCG, n)
	for i := range n {
		worlds[i].Seed(seeds.Uint64(), seeds.Uint64())
		faults[i].Seed(seeds.Uint64(), seeds.Uint64())
	}
	return open(cfg, worlds, faults)
}

func open(cfg Config, worlds, faults []rand.PCG) (_ *Batch, err error) {
	b, n := &Batch{}, len(worlds)
	defer func() {
		if err != nil {
			err = errors.Join(err, b.Close())
		}
	}()
	if cfg.Env != "" || cfg.New != nil {
		l := &local{}
		if b.world = l; cfg.Env != "" {
			b.exact = l
		}
		b.spec, err = l.open(cfg, worlds)
	} else {
		e := &external{}
		b.world = e
		b.spec, err = e.open(cfg, worlds)
	}
	if err != nil {
		return nil, err
	}
	rest := restingAction(b.spec, b.Exact())
	if b.spec, err = cfg.adapt(b.spec); err != nil {
		return nil, err
	}
	b.size = b.spec.Size()
	if held := n * (b.size*cfg.Sensors.Delay + len(rest)*cfg.ActionDelay); held > maxHeld {
		return nil, fmt.Errorf("the delays would hold %d values, and the limit is %d: shorten them, or use fewer envs", held, maxHeld)
	}
	b.allocate(n)
	b.motors, b.sensors = newMotors(rest, n, cfg.ActionDelay), newSensors(cfg.Sensors, b.spec, faults)
	if err := b.world.start(b); err != nil {
		return nil, err
	}
	if b.sensors != nil {
		for i := range n {
			b.sensors.begin(i, row(b.Readings, i, b.size))
		}
	}
	return b, nil
}

func (b *Batch) allocate(n int) {
	b.Readings, b.Final, b.Reward = make([]float64, n*b.size), make([]float64, n*b.size), make([]float32, n)
	b.Terminated, b.Truncated, b.Catastrophe = make([]bool, n), make([]bool, n), make([]bool, n)
}

// Spec describes the task.
func (b *Batch) Spec() Spec { return b.spec }

// Step applies a row of actions to each copy. They are in physical units, and
// are clamped to the task's bounds. It does not allocate. Once the simulator has
// failed, Step returns that error every time.
func (b *Batch) Step(actions []float32) error {
	if b.err != nil {
		return b.err
	}
	if err := b.motors.command(&b.spec, actions); err != nil {
		return err
	}
	if b.err = b.world.step(b, b.motors.applied); b.err != nil {
		return b.err
	}
	if b.sensors == nil && b.motors.late.steps == 0 {
		return nil
	}
	for i := range b.Reward {
		ended := b.Terminated[i] || b.Truncated[i]
		if ended {
			b.motors.late.fill(i, b.motors.rest)
		}
		if b.sensors == nil {
			continue
		}
		readings, action := row(b.Readings, i, b.size), row(b.motors.applied, i, len(b.spec.Low))
		if ended {
			b.sensors.spoil(i, row(b.Final, i, b.size), action)
			b.sensors.begin(i, readings)
		} else {
			b.sensors.spoil(i, readings, action)
		}
	}
	return nil
}

// Close ends the simulator, and any process of it. It may be called again.
func (b *Batch) Close() error {
	w := b.world
	if w == nil {
		return nil
	}
	b.world, b.err = nil, errors.New("the simulator is closed")
	return w.close()
}

// Exact reports whether MarshalBinary holds the batch's whole state, as it does
// for a built-in task. For any other simulator it holds nothing.
func (b *Batch) Exact() bool { return b.exact != nil }

// MarshalBinary returns the batch's state.
func (b *Batch) MarshalBinary() ([]byte, error) { return snapshot.Take(b.list) }

// UnmarshalBinary restores the state of a batch with the same config and size.
func (b *Batch) UnmarshalBinary(data []byte) error { return snapshot.Restore(data, b.list) }

func (b *Batch) list(c *snapshot.Codec) {
	if !b.Exact() {
		return
	}
	snapshot.Slice(c, b.Readings, b.Final)
	snapshot.Slice(c, b.Reward)
	snapshot.Slice(c, b.Terminated, b.Truncated, b.Catastrophe)
	b.exact.list(c)
	b.motors.late.list(c)
	if b.sensors != nil {
		b.sensors.list(c)
	}
}
