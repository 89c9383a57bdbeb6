package train

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/rollout"
)

const (
	// falseAlarmShare is the share of safe episodes in which the threshold may be passed.
	falseAlarmShare = 0.02
	// minSafeEpisodes is the fewest from which a threshold is chosen.
	minSafeEpisodes = 10
)

// fearTrace is one episode of the finished policy.
type fearTrace struct {
	fear        []float32 // before each step
	catastrophe bool
}

// calibrateFear sets a threshold just above the fear of nearly all safe episodes, and
// scores it on others. A good policy hardly ever meets a catastrophe, so in half of
// those its actuators jam at a random moment. It returns nil if the export will have
// no fear, or if too few episodes were safe.
func (t *trainer) calibrateFear(ctx context.Context) (_ *Alarm, err error) {
	if !t.nets.Fear || t.nets.Start != nil {
		return nil, nil
	}
	envs, err := rollout.NewEnvs(t.task.Sim, t.task.Inputs, t.task.Envs, t.rng.Uint64())
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, envs.Close()) }()
	if t.nets.BeliefModel != nil {
		if err := envs.Believe(t.nets.BeliefModel); err != nil {
			return nil, err
		}
	}
	env := newVecEnv(envs, t.nets)
	// Each of the three sets of episodes costs about a tenth of the training's steps.
	episodes := max(20, min(200, t.task.Steps/10/envs.Spec().MaxSteps))

	calibration, err := t.traceFear(ctx, env, episodes, 0)
	if err != nil {
		return nil, err
	}
	threshold, ok := chooseThreshold(calibration)
	if !ok {
		return nil, nil
	}

	plain, err := t.traceFear(ctx, env, episodes, 0)
	if err != nil {
		return nil, err
	}
	halfEpisode := max(1, int(env.score().LengthMean/2))
	jammed, err := t.traceFear(ctx, env, episodes, halfEpisode)
	return scoreThreshold(threshold, plain, jammed, t.nets.Period), err
}

// chooseThreshold returns a high quantile of the safe episodes' peaks of fear, if there are enough.
func chooseThreshold(traces []fearTrace) (threshold float32, ok bool) {
	var peaks []float32
	for _, trace := range traces {
		if !trace.catastrophe {
			peaks = append(peaks, slices.Max(trace.fear))
		}
	}
	if len(peaks) < minSafeEpisodes {
		return 0, false
	}
	slices.Sort(peaks)
	rank := int(math.Ceil((1 - falseAlarmShare) * float64(len(peaks))))
	return peaks[min(rank, len(peaks)-1)], true
}

// scoreThreshold counts the catastrophes that a threshold foresees, and its false
// alarms. A jammed episode that ends well counts for neither: fear there is not false.
func scoreThreshold(threshold float32, plain, jammed []fearTrace, period float64) *Alarm {
	alarm := &Alarm{Threshold: float64(threshold)}
	falseAlarms := 0
	var leads []int // steps from the threshold's first crossing to the catastrophe
	for i, trace := range slices.Concat(plain, jammed) {
		crossing := slices.IndexFunc(trace.fear, func(fear float32) bool { return fear > threshold })
		switch {
		case trace.catastrophe:
			alarm.Catastrophes++
			if crossing >= 0 {
				leads = append(leads, len(trace.fear)-crossing)
			}
		case i < len(plain):
			alarm.SafeEpisodes++
			if crossing >= 0 {
				falseAlarms++
			}
		}
	}
	alarm.FalseAlarms = float64(falseAlarms) / float64(max(alarm.SafeEpisodes, 1))
	if len(leads) > 0 {
		slices.Sort(leads)
		alarm.Recall = float64(len(leads)) / float64(alarm.Catastrophes)
		alarm.Lead = float64(leads[len(leads)/2]) * period
	}
	return alarm
}

// traceFear plays whole episodes, equally many in each environment so that short ones
// are not favoured. If jamWithin is above 0, each one's action freezes at a random
// value within that many steps.
func (t *trainer) traceFear(ctx context.Context, env *vecEnv, episodes, jamWithin int) ([]fearTrace, error) {
	envs := t.task.Envs
	width := t.nets.decisionSize()
	perEnv := (episodes + envs - 1) / envs
	policy := newDeterministicPolicy(t.nets, envs)

	// These are by environment.
	current := make([]fearTrace, envs)
	played := make([]int, envs)
	jamStep := make([]int, envs)
	jamDecisions := make([]float32, envs*width)

	var traces []fearTrace
	for len(traces) < perEnv*envs {
		decisions, fear := policy.decide(env)
		for i := range envs {
			if jamWithin > 0 && env.atEpisodeStart(i) {
				jamStep[i] = t.rng.IntN(jamWithin)
				t.nets.randomDecisions(rowOf(jamDecisions, i, width), t.rng)
			}
			// An episode that was under way at the start is played out, but not counted.
			if env.atEpisodeStart(i) || current[i].fear != nil {
				current[i].fear = append(current[i].fear, fear[i])
			}
			if jamWithin > 0 && len(current[i].fear) > jamStep[i] {
				copy(rowOf(decisions, i, width), rowOf(jamDecisions, i, width))
			}
		}
		if err := env.step(decisions); err != nil {
			return nil, err
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for i := range envs {
			if !env.ended(i) || current[i].fear == nil {
				continue
			}
			current[i].catastrophe = env.Catastrophe[i]
			played[i]++
			if played[i] <= perEnv {
				traces = append(traces, current[i])
			}
			current[i] = fearTrace{}
		}
	}
	return traces, nil
}
