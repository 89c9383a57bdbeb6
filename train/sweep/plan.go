// Package sweep trains many settings and seeds of a task through a work queue on
// NATS JetStream, and ranks them.
package sweep

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/train"
)

// maxJobs limits settings times seeds.
const maxJobs = 10_000

// Plan says what to train.
type Plan struct {
	// Task is a task file's path, and Sets override it in every run.
	Task string
	Sets []string
	// Vary holds KEY=A,B,C or, for a random search, KEY=LOW..HIGH or KEY=log:LOW..HIGH.
	Vary []string
	// Random is how many settings to draw, from the task's seed. Zero takes the whole grid.
	Random int
	// Seeds is how many runs each setting gets, from the task's seed up.
	Seeds int
	// Episodes is how many score each run.
	Episodes int
}

// job is one run, as the queue carries it.
type job struct {
	Version  int    `json:"version"`
	ID       string `json:"id"`
	Task     string `json:"task"` // a whole task file
	Episodes int    `json:"episodes"`

	name     string // of its folder
	settings []string
	external bool
}

// jobs returns a job for each seed of each setting. It tells warn, unless that is nil, of
// each warning about the task once.
func (p Plan) jobs(warn func(string)) (jobs []job, _ error) {
	switch {
	case p.Seeds < 1 || p.Seeds > maxJobs || p.Random < 0 || p.Random > maxJobs/p.Seeds:
		return nil, fmt.Errorf("a sweep takes at least one seed, and at most %d runs", maxJobs)
	case p.Episodes < 1 || p.Episodes > rollout.MaxEpisodes:
		return nil, fmt.Errorf("the episodes must be from 1 to %d", rollout.MaxEpisodes)
	}
	told := map[string]bool{}
	warnOnce := func(warning string) {
		if warn != nil && !told[warning] {
			told[warning] = true
			warn(warning)
		}
	}
	base, err := train.LoadTaskAndWarn(p.Task, p.Sets, warnOnce)
	if err != nil {
		return nil, err
	}
	all, err := p.settings(rand.New(rand.NewPCG(uint64(base.Seed), 0)))
	if err != nil {
		return nil, err
	}
	for i, settings := range all {
		task, err := train.LoadTaskAndWarn(p.Task, slices.Concat(p.Sets, settings), warnOnce)
		if err != nil {
			return nil, fmt.Errorf("with %s: %w", strings.Join(settings, " "), err)
		}
		for k := range p.Seeds {
			task.Seed = base.Seed + k
			file, err := yaml.Marshal(config.Encode(task))
			if err != nil {
				return nil, err
			}
			jobs = append(jobs, job{
				Version:  formatVersion,
				Task:     string(file),
				Episodes: p.Episodes,
				name:     fmt.Sprintf("%03d-seed%d", i+1, task.Seed),
				settings: settings,
				external: isExternal(task),
			})
		}
	}
	return jobs, nil
}

// isExternal reports whether a task may start a program as its simulator, or read a file.
func isExternal(task train.Task) bool {
	startsProgram := task.Sim.Env == "" || len(task.Sim.Command) > 0 || task.Sim.MuJoCo.Model != ""
	return startsProgram || rollout.IsBeliefFile(task.Sim.Belief) || task.Start.Model != ""
}

// settings returns the KEY=VALUE overrides of each setting: the whole grid, or p.Random draws.
func (p Plan) settings(rng *rand.Rand) ([][]string, error) {
	all := make([][]string, max(p.Random, 1))
	var keys []string
	for _, text := range p.Vary {
		a, err := parseAxis(text)
		switch {
		case err != nil:
			return nil, fmt.Errorf("cannot vary %q: %w", text, err)
		case a.key == "seed" || slices.Contains(keys, a.key):
			return nil, fmt.Errorf("%s is varied already", a.key)
		case p.Random > 0:
			for i := range all {
				all[i] = append(all[i], a.key+"="+a.draw(rng))
			}
		case a.values == nil:
			return nil, fmt.Errorf("%s is a range, which needs a random search", text)
		case len(a.values) > maxJobs/p.Seeds/len(all):
			return nil, fmt.Errorf("the grid has more than %d runs", maxJobs)
		default:
			all = crossWith(all, a)
		}
		keys = append(keys, a.key)
	}
	return all, nil
}

// crossWith returns each setting of grid with each of the axis's values added.
func crossWith(grid [][]string, a axis) (wider [][]string) {
	for _, settings := range grid {
		for _, value := range a.values {
			wider = append(wider, append(slices.Clone(settings), a.key+"="+value))
		}
	}
	return wider
}
