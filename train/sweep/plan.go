// Package sweep trains many settings and seeds of a task through a work queue on
// NATS JetStream, and ranks them.
package sweep

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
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

// jobs tells warn, unless it is nil, of each warning about the task once.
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
				Version: formatVersion, Task: string(file), Episodes: p.Episodes,
				name: fmt.Sprintf("%03d-seed%d", i+1, task.Seed), settings: settings, external: isExternal(task),
			})
		}
	}
	return jobs, nil
}

func isExternal(task train.Task) bool {
	return task.Sim.Env == "" || len(task.Sim.Command) > 0 || task.Sim.MuJoCo.Model != ""
}

func (p Plan) settings(rng *rand.Rand) ([][]string, error) {
	all, keys := make([][]string, max(p.Random, 1)), []string{}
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
			var wider [][]string
			for _, settings := range all {
				for _, value := range a.values {
					wider = append(wider, append(slices.Clip(settings), a.key+"="+value))
				}
			}
			all = wider
		}
		keys = append(keys, a.key)
	}
	return all, nil
}

// axis is a key's values, or else its range.
type axis struct {
	key        string
	values     []string
	low, high  float64
	log, whole bool
}

func parseAxis(text string) (a axis, _ error) {
	key, rest, _ := strings.Cut(text, "=")
	if a.key = strings.ToLower(strings.TrimSpace(key)); a.key == "" || rest == "" {
		return a, errors.New("write KEY=A,B,C or KEY=LOW..HIGH")
	}
	bounds, log := strings.CutPrefix(rest, "log:")
	low, high, isRange := strings.Cut(bounds, "..")
	var lowErr, highErr error
	a.low, lowErr = strconv.ParseFloat(low, 64)
	a.high, highErr = strconv.ParseFloat(high, 64)
	if !log && (!isRange || lowErr != nil) {
		if a.values = splitValues(rest); slices.Contains(a.values, "") {
			return a, errors.New("a value is empty")
		}
		return a, nil
	}
	if lowErr != nil || highErr != nil || !(a.low < a.high) || math.IsInf(a.high-a.low, 0) || log && a.low <= 0 {
		return a, errors.New("a range goes from a lower number to a higher, and above 0 if it is logarithmic")
	}
	a.log, a.whole = log, !strings.ContainsAny(low+high, ".eE")
	return a, nil
}

// splitValues cuts at the commas that are outside brackets.
func splitValues(text string) (values []string) {
	depth, start := 0, 0
	for i, r := range text {
		switch {
		case r == '[' || r == '{':
			depth++
		case r == ']' || r == '}':
			depth--
		case r == ',' && depth == 0:
			values, start = append(values, strings.TrimSpace(text[start:i])), i+1
		}
	}
	return append(values, strings.TrimSpace(text[start:]))
}

func (a axis) draw(rng *rand.Rand) string {
	if a.values != nil {
		return a.values[rng.IntN(len(a.values))]
	}
	low, high := a.low, a.high
	if a.whole {
		high++
	}
	u := rng.Float64()
	x := low + u*(high-low)
	if a.log {
		x = math.Exp(math.Log(low) + u*(math.Log(high)-math.Log(low)))
	}
	if a.whole {
		return strconv.FormatFloat(max(a.low, min(a.high, math.Floor(x))), 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', 5, 64)
}
