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
	obsSize int
	world   world  // nil once the batch is closed
	builtIn *local // the world, if it is a built-in task
	motors  motors
	sensors *sensors // nil if they are perfect
	err     error    // why the batch can step no more
}

// world runs the copies, and writes what truly happens into a batch.
type world interface {
	// open makes a copy for each random stream, and returns the simulator's own spec.
	// close must follow even if it fails.
	open(cfg Config, streams []rand.PCG) (Spec, error)
	// start writes the first observation of each copy.
	start(b *Batch) error
	// step advances each copy, and starts a new episode in those that end.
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
	worldStreams := make([]rand.PCG, n)
	sensorStreams := make([]rand.PCG, n)
	for i := range n {
		worldStreams[i].Seed(seeds.Uint64(), seeds.Uint64())
		sensorStreams[i].Seed(seeds.Uint64(), seeds.Uint64())
	}
	return open(cfg, worldStreams, sensorStreams)
}

// open starts a copy for each of worldStreams. sensorStreams may be nil if the sensors are perfect.
func open(cfg Config, worldStreams, sensorStreams []rand.PCG) (_ *Batch, err error) {
	n := len(worldStreams)
	b := &Batch{}
	defer func() {
		if err != nil {
			err = errors.Join(err, b.Close())
		}
	}()
	switch {
	case cfg.Env != "":
		b.builtIn = &local{}
		b.world = b.builtIn
	case cfg.New != nil:
		b.world = &local{}
	default:
		b.world = &external{}
	}
	ownSpec, err := b.world.open(cfg, worldStreams)
	if err != nil {
		return nil, err
	}
	if cfg.Rehearsal.Model != "" { // which has the faults within it
		cfg.Sensors = SensorConfig{}
		cfg.ActionDelay = 0
	}
	b.spec, err = cfg.adapt(ownSpec)
	if err != nil {
		return nil, err
	}
	b.obsSize = b.spec.Size()
	rest := restingAction(ownSpec, b.Exact())
	held := n * (b.obsSize*cfg.Sensors.Delay + len(rest)*cfg.ActionDelay)
	if held > maxHeld {
		return nil, fmt.Errorf("the delays would hold %d values, and the limit is %d: shorten them, or use fewer envs",
			held, maxHeld)
	}
	b.allocate(n)
	b.motors = newMotors(rest, n, cfg.ActionDelay)
	b.sensors = newSensors(cfg.Sensors, b.spec, sensorStreams)
	if err := b.world.start(b); err != nil {
		return nil, err
	}
	if b.sensors != nil {
		for i := range n {
			b.sensors.readFirst(i, row(b.Readings, i, b.obsSize))
		}
	}
	return b, nil
}

func (b *Batch) allocate(n int) {
	b.Readings = make([]float64, n*b.obsSize)
	b.Final = make([]float64, n*b.obsSize)
	b.Reward = make([]float32, n)
	b.Terminated = make([]bool, n)
	b.Truncated = make([]bool, n)
	b.Catastrophe = make([]bool, n)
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
	if err := b.world.step(b, b.motors.applied); err != nil {
		b.err = err
		return err
	}
	if b.sensors == nil && b.motors.delay.steps == 0 {
		return nil
	}
	for i := range b.Reward {
		ended := b.Terminated[i] || b.Truncated[i]
		if ended {
			b.motors.reset(i)
		}
		if b.sensors == nil {
			continue
		}
		readings := row(b.Readings, i, b.obsSize)
		action := row(b.motors.applied, i, len(b.spec.Low))
		if ended {
			b.sensors.read(i, row(b.Final, i, b.obsSize), action)
			b.sensors.readFirst(i, readings)
		} else {
			b.sensors.read(i, readings, action)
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
	b.world = nil
	b.err = errors.New("the simulator is closed")
	return w.close()
}

// Exact reports whether MarshalBinary holds the batch's whole state, as it does
// for a built-in task. For any other simulator it holds nothing.
func (b *Batch) Exact() bool { return b.builtIn != nil }

// MarshalBinary returns the batch's state.
func (b *Batch) MarshalBinary() ([]byte, error) { return snapshot.Take(b.list) }

// UnmarshalBinary restores the state of a batch with the same config and size.
func (b *Batch) UnmarshalBinary(data []byte) error { return snapshot.Restore(data, b.list) }

// list names the state that a checkpoint holds, in its stored order.
func (b *Batch) list(c *snapshot.Codec) {
	if !b.Exact() {
		return
	}
	snapshot.Slice(c, b.Readings, b.Final)
	snapshot.Slice(c, b.Reward)
	snapshot.Slice(c, b.Terminated, b.Truncated, b.Catastrophe)
	b.builtIn.list(c)
	b.motors.delay.list(c)
	if b.sensors != nil {
		b.sensors.list(c)
	}
}
