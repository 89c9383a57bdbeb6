package train

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/observe"
)

const checkpointInterval = 10 * time.Second

// Options are the parts of a run that do not change its result.
type Options struct {
	// Progress, if set, is called after each update.
	Progress func(Score)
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
}

// Summary is a finished run, as its summary.json holds it.
type Summary struct {
	Version int `json:"version"`
	Seed    int `json:"seed"`
	Score
	Seconds float64 `json:"seconds"`
}

// Run trains a policy and writes it to dir, which must be new or empty. If ctx
// ends first, it writes a checkpoint and returns an error that wraps ctx's.
func Run(ctx context.Context, task Task, dir string, options Options) (summary Summary, err error) {
	start := time.Now()
	learner, err := newLearner(task)
	if err != nil {
		return Summary{}, err
	}
	folder, err := createFolder(dir, task)
	if err != nil {
		return Summary{}, err
	}
	defer func() { err = errors.Join(err, folder.close()) }()

	var score Score
	for saved := start; score.Steps < task.Steps; {
		if err := learner.iterate(); err != nil {
			return Summary{}, diverged(learner.world.steps, err)
		}
		score = learner.world.score()
		if err := folder.log(score); err != nil {
			return Summary{}, err
		}
		if options.Progress != nil {
			options.Progress(score)
		}
		done, stop := score.Steps >= task.Steps, ctx.Err()
		if done || stop != nil || time.Since(saved) >= checkpointInterval {
			if err := folder.save(learner.nets, score.Steps); err != nil {
				return Summary{}, err
			}
			saved = time.Now()
		}
		if stop != nil && !done {
			return Summary{}, fmt.Errorf("stopped at step %d of %d, with a checkpoint in %s: %w", score.Steps, task.Steps, dir, stop)
		}
	}
	summary = Summary{Version: formatVersion, Seed: task.Seed, Score: score, Seconds: time.Since(start).Seconds()}
	return summary, folder.finish(summary)
}

func newLearner(task Task) (*ppo, error) {
	if err := task.check(); err != nil {
		return nil, err
	}
	rng := rand.New(rand.NewPCG(uint64(task.Seed), 1))
	// A seed drawn from the task's keeps training off the episodes that eval plays for that seed.
	envs, err := observe.New(task.Sim, task.Envs, rng.Uint64())
	if err != nil {
		return nil, err
	}
	nets := newNetworks(newBlueprint(task, envs.Spec()), rng)
	return newPPO(task, newWorld(envs, nets), nets, rng), nil
}

func diverged(steps int, cause error) error {
	return fmt.Errorf("training diverged at step %d: %w; lower ppo.learning_rate, and check the scale of fear.factor and sensors.noise", steps, cause)
}
