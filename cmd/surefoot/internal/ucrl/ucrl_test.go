package main

import (
	"math"
	"slices"
	"testing"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/pomdp"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// These tests take the first of the seeds that make results does.
const seeds = 7

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func TestSMUCRLNearsTheBestPolicyWithItsFloor(t *testing.T) {
	m, worth := pomdp.Gripper()
	even := slices.Repeat([][]float64{{0.5, 0.5}}, 4)
	// Under random play the states have shares of 3/7 and 4/7, and pay 0.625 and 0.59375.
	if got := meanReward(m, worth, even); math.Abs(got-(3*0.625+4*0.59375)/7) > 1e-9 {
		t.Errorf("random play is worth %g", got)
	}
	// A search of all 81 policies finds 0.719.
	if got := meanReward(m, worth, bestMemoryless(m, worth, even)); math.Abs(got-0.719) > 0.001 {
		t.Errorf("the best policy is worth %g", got)
	}
	for seed := uint64(1); seed <= seeds; seed++ {
		if got := hiddenRewards(seed)["sm-ucrl"]; got < 0.69 {
			t.Errorf("seed %d earned %g", seed, got)
		}
	}
}

func TestTheSpectralEstimateMeetsItsTargets(t *testing.T) {
	for steps, most := range map[int]float64{10_000: 0.12, 100_000: 0.03} {
		var errors, rewards []float64
		for seed := uint64(1); seed <= seeds; seed++ {
			fit, err := fitGripper(seed, steps)
			rig.Must(t, err)
			errors = append(errors, fit.Spectral.Worst())
			rewards = append(rewards, fit.SpectralReward)
		}
		if median(errors) > most || median(rewards) < 0.78 {
			t.Errorf("after %d steps, the errors are %.3f and a belief earns %.3f", steps, errors, rewards)
		}
	}
}

func TestGroupingMeetsItsTargets(t *testing.T) {
	for _, readings := range []int{10, 20, 30} {
		var spectral, counts []float64
		for seed := uint64(1); seed <= seeds; seed++ {
			r := richRegrets(seed, readings, narrow)
			spectral = append(spectral, r.Spectral.Regret/r.UCRL2)
			counts = append(counts, r.Counts.Regret/r.UCRL2)
			if r.Spectral.Wrong+r.Counts.Wrong > 0 || r.Counts.Groups > 6 {
				t.Errorf("seed %d: %+v", seed, r)
			}
		}
		if median(spectral) > 1 || median(counts) > 0.5 {
			t.Errorf("with %d readings, the ratios to UCRL2 are %.2f and %.2f", readings, spectral, counts)
		}
	}
}

func TestWithMergingOffItIsUCRL2(t *testing.T) {
	m, worth := pomdp.RichWorld(makerRandom(1), 5, 10, 4), []float64{0, 1}
	proposeNone := func(*pomdp.Neighbours) func(y, z int) bool { return func(_, _ int) bool { return false } }
	want := play(m, worth, newUCRL2(m.Size(), worth, narrow), 20_000, 1)
	if got := play(m, worth, newSLUCRL(m.Size(), worth, narrow, proposeNone), 20_000, 1); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTheBaselinesGiveUpASmallRewardForALargeOneFurtherOn(t *testing.T) {
	// Action 0 returns to state 0, and pays 0.2 there. Action 1 moves on, and pays 1 at the end of the chain.
	m, worth := &pomdp.Model{
		Share:      []float64{0, 0, 1},
		Start:      []float64{1, 0, 0},
		Reading:    [][]float64{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}},
		Reward:     [][][]float64{{{0.8, 0.2}, {1, 0}, {1, 0}}, {{1, 0}, {1, 0}, {0, 1}}},
		Transition: [][][]float64{{{1, 0, 0}, {1, 0, 0}, {1, 0, 0}}, {{0.3, 0.7, 0}, {0, 0.3, 0.7}, {0, 0, 1}}},
	}, []float64{0, 1}
	for name, l := range map[string]learner{
		"UCRL2":      newUCRL2(m.Size(), worth, 1),
		"Q-learning": newQLearning(m.Size(), worth, learnerRandom(1)),
	} {
		o := play(m, worth, l, 20_000, 1)
		// The best policy earns 1 at each step, so the regret is what is missing from that.
		if o.meanReward < 0.75 || math.Abs(o.regret/20_000-(1-o.meanReward)) > 0.01 {
			t.Errorf("%s: %+v", name, o)
		}
	}
}
