package sim

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"reflect"

	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// local is a world of Envs in this process.
type local struct {
	copies  []instance
	streams []rand.PCG // the state of each copy's rng
	// trusted marks a built-in task, whose values need no checks.
	trusted bool
}

type instance struct {
	env   Env
	rng   *rand.Rand
	steps int // in its episode
}

func (l *local) open(cfg Config, streams []rand.PCG) (Spec, error) {
	l.streams = streams
	l.trusted = cfg.New == nil
	create := cfg.New
	if l.trusted {
		task, err := builtInFactory(cfg.Env, cfg.Params)
		if err != nil {
			return Spec{}, err
		}
		create = func() (Env, error) { return task(), nil }
	}
	for i := range streams {
		env, err := create()
		if err != nil {
			return Spec{}, err
		}
		if env == nil {
			return Spec{}, errors.New("the function that makes a simulator returned nil")
		}
		l.copies = append(l.copies, instance{env: env, rng: rand.New(&streams[i])})
		if !reflect.DeepEqual(env.Spec(), l.copies[0].env.Spec()) {
			return Spec{}, fmt.Errorf("copy %d of the simulator has another spec than the first", i)
		}
	}
	spec := l.copies[0].env.Spec()
	spec.MaxSteps = cmp.Or(cfg.MaxSteps, spec.MaxSteps)
	if err := spec.check(); err != nil {
		return Spec{}, fmt.Errorf("the simulator's spec is wrong: %w", err)
	}
	return spec, nil
}

func (l *local) start(b *Batch) error {
	for i := range l.copies {
		if err := l.reset(b, i); err != nil {
			return err
		}
	}
	return nil
}

func (l *local) reset(b *Batch, i int) error {
	c := &l.copies[i]
	obs := row(b.Readings, i, b.obsSize)
	c.steps = 0
	err := c.env.Reset(c.rng, obs)
	if err == nil {
		err = b.spec.checkObservation(obs)
	}
	if err != nil {
		return fmt.Errorf("the simulator failed to start an episode: %w", err)
	}
	return nil
}

func (l *local) step(b *Batch, actions []float32) error {
	for i := range l.copies {
		c := &l.copies[i]
		obs := row(b.Readings, i, b.obsSize)
		out, err := c.env.Step(c.rng, row(actions, i, len(b.spec.Low)), obs)
		c.steps++
		if err == nil && !l.trusted {
			err = cmp.Or(b.spec.checkObservation(obs), checkReward(out.Reward))
		}
		if err != nil {
			return fmt.Errorf("the simulator failed at step %d of an episode: %w", c.steps, err)
		}
		terminated := out.Terminated || out.Catastrophe
		truncated := !terminated && c.steps >= b.spec.MaxSteps
		b.Reward[i] = float32(out.Reward)
		b.Terminated[i] = terminated
		b.Truncated[i] = truncated
		b.Catastrophe[i] = out.Catastrophe
		if terminated || truncated {
			copy(row(b.Final, i, b.obsSize), obs)
			if err := l.reset(b, i); err != nil {
				return err
			}
		}
	}
	return nil
}

func (l *local) close() (err error) {
	for _, c := range l.copies {
		if closer, ok := c.env.(io.Closer); ok {
			err = errors.Join(err, closer.Close())
		}
	}
	return err
}

// list is for built-in tasks only.
func (l *local) list(c *snapshot.Codec) {
	snapshot.Slice(c, l.streams)
	for i := range l.copies {
		snapshot.Value(c, &l.copies[i].steps)
		l.copies[i].env.(builtInEnv).list(c)
	}
}
