package train

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/policyfile"
)

// Options are the parts of a run that do not change its result. Nor does the
// number of threads, which is runtime.GOMAXPROCS.
type Options struct {
	// Progress, if set, is called after each update.
	Progress func(Score)
	// Resume continues the run that the folder holds, if it holds one.
	Resume bool
	// Interval is the time between checkpoints; zero means ten seconds.
	Interval time.Duration
	// Warn, if set, hears what the user should.
	Warn func(string)
}

// Score is how training has gone so far.
type Score struct {
	Steps        int `json:"steps"`
	Episodes     int `json:"episodes"`
	Catastrophes int `json:"catastrophes"`
	// ReturnMean and LengthMean cover the last 100 episodes, exploration
	// included. Returns are the task's own, never those shaped by fear.
	ReturnMean float64 `json:"return_mean"`
	LengthMean float64 `json:"length_mean"`
	// ReturnBest is that of the best episode so far.
	ReturnBest float64 `json:"return_best"`
	// ActionChange is the mean absolute change of an action's value from one step to the
	// next, in physical units. It covers the last update's steps, exploration included.
	ActionChange float64 `json:"action_change,omitempty"`
}

// Summary is a finished run, as its summary.json holds it.
type Summary struct {
	Version int `json:"version"`
	Seed    int `json:"seed"`
	Score
	// Seconds counts from the last resumption.
	Seconds float64 `json:"seconds"`
	// Alarm is set if the policy has fear and a threshold could be found.
	Alarm *Alarm `json:"alarm,omitempty"`
}

// Alarm is a threshold on a policy's fear, and how it did on fresh episodes.
type Alarm = policyfile.Alarm

// Run trains a policy and writes it to dir, which must be new or empty unless
// the run is resumed. If ctx ends or the simulator fails, it keeps a checkpoint
// and returns an error that wraps the cause.
func Run(ctx context.Context, task Task, dir string, o Options) (summary Summary, err error) {
	start := time.Now()
	if o.Warn == nil {
		o.Warn = func(string) {}
	}
	if task.Algorithm == biPPOName && task.Sim.Belief != "" {
		o.Warn(fmt.Sprintf("%s learns a belief in the place of the task's %s; "+
			"to score the policy behind it, give eval the run's own %s", biPPOName, task.Sim.Belief, taskFile))
		task.Sim.Belief = ""
	}
	if task.tunes() && task.Steps <= task.Start.WarmUp {
		o.Warn(fmt.Sprintf("the policy will not change: steps is not above start.warm_up, which is %d", task.Start.WarmUp))
	}
	if err := task.findStart(); err != nil {
		return Summary{}, err
	}
	resumeDir := ""
	if o.Resume {
		resumeDir = dir
		stored, done, err := checkResume(dir, task)
		if done || err != nil {
			return stored, err
		}
	}
	t, err := newTrainer(task, resumeDir)
	if err != nil {
		return Summary{}, err
	}
	defer func() { err = errors.Join(err, t.env.Close()) }()
	folder, err := openFolder(dir, t, o)
	if err != nil {
		return Summary{}, err
	}
	defer func() { err = errors.Join(err, folder.close()) }()

	if err := t.train(ctx, folder, o); err != nil {
		return Summary{}, err
	}
	t.nets.Alarm, err = t.calibrateFear(ctx)
	if err != nil {
		return Summary{}, errors.Join(fmt.Errorf("calibrating the fear alarm: %w", err), folder.save(t))
	}
	summary = Summary{
		Version: t.nets.formatVersion(),
		Seed:    task.Seed,
		Score:   t.env.score(),
		Seconds: time.Since(start).Seconds(),
		Alarm:   t.nets.Alarm,
	}
	return summary, folder.finish(t, summary)
}

// train iterates the learner to the task's last step, with a row of progress after
// each iteration and a checkpoint at each interval.
func (t *trainer) train(ctx context.Context, folder *folder, o Options) error {
	if o.Interval <= 0 {
		o.Interval = 10 * time.Second
	}
	saved := time.Now()
	for t.env.steps < t.task.Steps {
		t.env.actionChange.reset()
		err := t.iterate()
		if _, broke := errors.AsType[simulatorError](err); broke {
			return t.stopped(folder, err)
		}
		if err != nil {
			return t.diverged(err)
		}
		score := t.env.score()
		if err := folder.log(score); err != nil {
			return err
		}
		if o.Progress != nil {
			o.Progress(score)
		}
		if score.Steps >= t.task.Steps {
			break
		}
		if err := ctx.Err(); err != nil {
			return t.stopped(folder, err)
		}
		if time.Since(saved) >= o.Interval {
			if err := folder.save(t); err != nil {
				return err
			}
			saved = time.Now()
		}
	}
	return nil
}

// stopped saves a checkpoint of a learner that is still sound, and returns the error that says so.
func (t *trainer) stopped(folder *folder, cause error) error {
	if err := folder.save(t); err != nil {
		return errors.Join(cause, err)
	}
	return fmt.Errorf("stopped at step %d of %d, with a checkpoint in %s that --resume continues: %w",
		t.env.steps, t.task.Steps, folder.dir, cause)
}

func (t *trainer) diverged(cause error) error {
	return fmt.Errorf("training diverged at step %d: %w; "+
		"lower the learning_rate, and check the scale of the rewards, fear.factor, fear.penalty and sensors.noise", t.env.steps, cause)
}
