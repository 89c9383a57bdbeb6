package export

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/train"
)

const (
	// A return has collapsed if it is below training's by both this share of that one's
	// magnitude, and so many standard errors.
	collapseShare     = 0.2
	collapseStdErrors = 3
	// trainedEpisodes is the most that training's mean covers.
	trainedEpisodes = 100
	// A comparison plays about comparisonSteps, in at least minEpisodes, and gives up after comparisonTime.
	comparisonSteps = 30_000
	minEpisodes     = 8
	comparisonTime  = time.Minute
	comparisonSeed  = 3_000_000
)

// Comparison is the exported policy's return on the run's task, beside the trained one's.
type Comparison struct {
	// Trained is the mean of training's last episodes, exploration included.
	Trained float64 `json:"trained"`
	// Exported is the mean of Episodes, which is 0 if the policy could not be played.
	Exported  float64 `json:"exported"`
	Episodes  int     `json:"episodes"`
	Collapsed bool    `json:"collapsed"`
	// Sampled is what Options.Sample would score. It is tried only after a collapse.
	Sampled *float64 `json:"sampled,omitempty"`
	// Note says it all in words.
	Note string `json:"note"`
}

// checkSampling refuses to sample a policy whose outputs are not the logits of choices.
func checkSampling(runDir string, policy *train.Policy) error {
	if len(policy.Manifest().ActionValues) == 0 {
		return errors.New("only a discrete policy can sample, and this one's actions are continuous")
	}
	task, err := storedTask(runDir)
	if err != nil {
		return err
	}
	if task.Algorithm == "dqn" {
		return errors.New("a dqn policy cannot sample: its scores are values, and not chances")
	}
	return nil
}

// storedTask returns the task as it was trained, whether or not its files are still there.
func storedTask(runDir string) (train.Task, error) {
	task := train.DefaultTask()
	_, err := config.Load(filepath.Join(runDir, "task.yaml"), &task, config.Options{})
	return task, err
}

// compare plays the file, and warns of a collapse. Only the end of ctx is an error: a run
// can be exported where its simulator is not.
func (e exporter) compare(ctx context.Context, file []byte, memory Memory) (*Comparison, error) {
	limited, cancel := context.WithTimeout(ctx, comparisonTime)
	defer cancel()
	c, err := e.measure(limited, file, memory)
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case errors.Is(err, context.DeadlineExceeded):
		return &Comparison{Note: fmt.Sprintf("Its return was not compared with training's, which would take over %v.", comparisonTime)}, nil
	case err != nil:
		return &Comparison{Note: fmt.Sprintf("Its return was not compared with training's: %v", err)}, nil
	}
	c.Note = fmt.Sprintf("Its return is %.4g over %d episodes; training's was %.4g.", c.Exported, c.Episodes, c.Trained)
	if c.Collapsed {
		e.warn(c.warning(len(e.options.Sets) > 0))
	}
	return c, nil
}

func (e exporter) measure(ctx context.Context, file []byte, memory Memory) (*Comparison, error) {
	trained, err := readSummary(e.runDir)
	if err != nil {
		return nil, err
	}
	episodes := int(min(max(comparisonSteps/max(trained.LengthMean, 1), minEpisodes), trainedEpisodes))
	score, err := e.play(ctx, file, episodes)
	if err != nil {
		return nil, err
	}
	// Training keeps no spread of its own, so the export's stands for both.
	stdError := score.ReturnStd * math.Sqrt(1/float64(episodes)+1/float64(min(trained.Episodes, trainedEpisodes)))
	allowed := max(collapseShare*math.Abs(trained.ReturnMean), collapseStdErrors*stdError)
	c := &Comparison{
		Trained:   trained.ReturnMean,
		Exported:  score.ReturnMean,
		Episodes:  episodes,
		Collapsed: score.ReturnMean < trained.ReturnMean-allowed,
	}
	if !c.Collapsed || e.options.Sample || checkSampling(e.runDir, e.policy) != nil {
		return c, nil
	}
	sampling, err := e.model(memory, true)
	if err != nil {
		return nil, err
	}
	// The collapse stands, whether or not this can be played.
	if sampled, err := e.play(ctx, sampling.Encode(), episodes); err == nil {
		c.Sampled = &sampled.ReturnMean
	}
	return c, nil
}

func readSummary(runDir string) (s train.Summary, err error) {
	data, err := os.ReadFile(filepath.Join(runDir, "summary.json"))
	if errors.Is(err, os.ErrNotExist) {
		return s, errors.New("the run has not finished")
	}
	if err != nil {
		return s, err
	}
	if err := json.Unmarshal(data, &s); err != nil {
		return s, err
	}
	if s.Episodes < 1 {
		return s, errors.New("no episode ended in training")
	}
	return s, nil
}

// play scores a file on the run's task.
func (e exporter) play(ctx context.Context, file []byte, episodes int) (score rollout.Score, _ error) {
	task, err := e.task()
	if err != nil {
		return score, err
	}
	stored, err := storedTask(e.runDir)
	if err != nil {
		return score, err
	}
	task.Sim.MaxSteps = stored.Sim.MaxSteps // returns compare only over episodes of one length
	err = withScratchFile(file, func(path string) (err error) {
		trial := rollout.Trial{Model: path, Output: task.Start.Output, Task: task.Sim, Seed: comparisonSeed}
		score, err = trial.Score(ctx, policyfile.WindowAuto, episodes)
		return err
	})
	return score, err
}

func (c *Comparison) warning(taskChanged bool) string {
	text := fmt.Sprintf("the exported policy's return has collapsed to %.4g, from %.4g in training", c.Exported, c.Trained)
	if c.Sampled != nil && *c.Sampled > (c.Exported+c.Trained)/2 {
		return text + fmt.Sprintf(": it relies on chance, and with --sample it scores %.4g", *c.Sampled)
	}
	if taskChanged {
		return text + ": --set may be the cause, so export without it to see"
	}
	return text + ": it may rely on the noise of exploration, or on a longer window, or its last updates may have spoiled it"
}
