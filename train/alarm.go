package train

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/rollout"
)

// falseAlarms is the share of safe episodes in which the threshold may be passed.
const falseAlarms = 0.02

// trial is one episode of the finished policy.
type trial struct {
	fear        []float32 // before each step
	catastrophe bool
}

// calibrate sets the alarm just above the fear of nearly all safe episodes, and
// tries it on others. A good policy hardly ever meets a catastrophe, so in half of
// those its actuators jam at a random moment. It returns nil without fear, or if
// too few episodes were safe.
func (t *trainer) calibrate(ctx context.Context) (_ *Alarm, err error) {
	if !t.nets.Fear {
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
	w := newWorld(envs, t.nets)
	episodes := max(20, min(200, t.task.Steps/10/envs.Spec().MaxSteps))
	trials, err := t.try(ctx, w, episodes, 0)
	var peaks []float32
	for _, trial := range trials {
		if !trial.catastrophe {
			peaks = append(peaks, slices.Max(trial.fear))
		}
	}
	if slices.Sort(peaks); err != nil || len(peaks) < 10 {
		return nil, err
	}
	threshold := peaks[min(len(peaks)-1, int(math.Ceil((1-falseAlarms)*float64(len(peaks)))))]

	plain, err := t.try(ctx, w, episodes, 0)
	if err != nil {
		return nil, err
	}
	jammed, err := t.try(ctx, w, episodes, max(1, int(w.score().LengthMean/2)))
	return judgeAlarm(threshold, plain, jammed, t.nets.Period), err
}

func judgeAlarm(threshold float32, plain, jammed []trial, period float64) *Alarm {
	a, safe, leads := &Alarm{Threshold: float64(threshold)}, 0, []int(nil)
	for i, trial := range slices.Concat(plain, jammed) {
		rang := slices.IndexFunc(trial.fear, func(fear float32) bool { return fear > threshold })
		switch {
		case trial.catastrophe:
			if a.Catastrophes++; rang >= 0 {
				leads = append(leads, len(trial.fear)-rang)
			}
		case i < len(plain):
			if safe++; rang >= 0 {
				a.FalseAlarms++
			}
		}
	}
	a.SafeEpisodes, a.FalseAlarms = safe, a.FalseAlarms/float64(max(safe, 1))
	if slices.Sort(leads); len(leads) > 0 {
		a.Recall, a.Lead = float64(len(leads))/float64(a.Catastrophes), float64(leads[len(leads)/2])*period
	}
	return a
}

// try plays whole episodes, equally many in each environment so that short ones
// are not favoured. With jamWithin, each one's action freezes at a random value
// within that many steps.
func (t *trainer) try(ctx context.Context, w *world, episodes, jamWithin int) (done []trial, err error) {
	envs, width, pilot := t.task.Envs, t.nets.decisionSize(), newPilot(t.nets, t.task.Envs)
	each := (episodes + envs - 1) / envs
	playing, played, jamAt, jams := make([]trial, envs), make([]int, envs), make([]int, envs), make([]float32, envs*width)
	for len(done) < each*envs {
		decisions, fear := pilot.act(w)
		for i := range envs {
			if w.running[i].length == 0 && jamWithin > 0 {
				jamAt[i] = t.rng.IntN(jamWithin)
				t.nets.randomDecisions(jams[i*width:][:width], t.rng)
			}
			// An episode that was under way at the start is played out, but not counted.
			if w.running[i].length == 0 || playing[i].fear != nil {
				playing[i].fear = append(playing[i].fear, fear[i])
			}
			if jamWithin > 0 && len(playing[i].fear) > jamAt[i] {
				copy(decisions[i*width:], jams[i*width:][:width])
			}
		}
		if err := first(w.step(decisions), ctx.Err()); err != nil {
			return nil, err
		}
		for i := range envs {
			if w.ended(i) && playing[i].fear != nil {
				if playing[i].catastrophe, played[i] = w.Catastrophe[i], played[i]+1; played[i] <= each {
					done = append(done, playing[i])
				}
				playing[i] = trial{}
			}
		}
	}
	return done, nil
}
