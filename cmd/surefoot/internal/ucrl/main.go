// Command ucrl runs the experiments of SM-UCRL and SL-UCRL, from chapters 5 and 7 of "Reinforcement
// Learning in Structured and Partially Observable Environments", and prints each seed's figures as JSON.
// It is part of make results, and is not shipped.
package main

import (
	"encoding/json"
	"flag"
	"log"
	"os"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/pomdp"
)

// narrow is the width of UCRL2's radii that suits use. The theory's is 1.
const narrow = 0.1

func main() {
	seeds := flag.Uint64("seeds", 20, "how many seeds, from 1 up")
	flag.Parse()
	var results []any
	for seed := uint64(1); seed <= *seeds; seed++ {
		result := struct {
			Rewards map[string]float64
			Fits    []fitResult
			Regrets []regretResult
		}{Rewards: hiddenRewards(seed)}
		for _, steps := range []int{10_000, 100_000} {
			fit, err := fitGripper(seed, steps)
			if err != nil {
				log.Fatal(err)
			}
			result.Fits = append(result.Fits, fit)
		}
		for _, readings := range []int{10, 20, 30} {
			result.Regrets = append(result.Regrets, richRegrets(seed, readings, narrow))
		}
		result.Regrets = append(result.Regrets, richRegrets(seed, 30, 1))
		results = append(results, result)
	}
	if err := json.NewEncoder(os.Stdout).Encode(results); err != nil {
		log.Fatal(err)
	}
}

const hiddenSteps = 50_000

// hiddenRewards returns each learner's mean reward in the gripper's world.
func hiddenRewards(seed uint64) map[string]float64 {
	m, worth := pomdp.Gripper()
	size := m.Size()
	rewards := map[string]float64{}
	for name, l := range map[string]learner{
		"random":       random{size.Actions, learnerRandom(seed)},
		"sm-ucrl":      newSMUCRL(len(m.Share), size, worth, learnerRandom(seed)),
		"q-learning":   newQLearning(size, worth, learnerRandom(seed)),
		"ucrl2":        newUCRL2(size, worth, 1),
		"narrow ucrl2": newUCRL2(size, worth, narrow),
		"true belief":  newBeliever(m, worth),
	} {
		rewards[name] = play(m, worth, l, hiddenSteps, seed).meanReward
	}
	return rewards
}

// fitResult is the error of each estimate from random steps, and the mean reward of a belief in it.
type fitResult struct {
	Steps                         int
	Spectral, Refined             pomdp.Distance
	SpectralReward, RefinedReward float64
}

func fitGripper(seed uint64, steps int) (fitResult, error) {
	m, worth := pomdp.Gripper()
	r := &recorder{random: random{m.Size().Actions, learnerRandom(seed)}, triples: pomdp.NewTriples(m.Size())}
	play(m, worth, r, steps, seed)
	spectral, err := r.triples.Estimate(len(m.Share), everyAction(m.Size()))
	if err != nil {
		return fitResult{}, err
	}
	refined := spectral.Refined([]*pomdp.Stretch{&r.run})
	fresh := seed + 1<<32
	return fitResult{
		Steps:          steps,
		Spectral:       m.Distance(spectral),
		Refined:        m.Distance(refined),
		SpectralReward: play(m, worth, newBeliever(spectral, worth), hiddenSteps, fresh).meanReward,
		RefinedReward:  play(m, worth, newBeliever(refined, worth), hiddenSteps, fresh).meanReward,
	}, nil
}

// regretResult is that of each learner in one world of many readings.
type regretResult struct {
	Readings         int
	Width            float64
	UCRL2, QLearning float64
	Spectral, Counts groupedResult
}

type groupedResult struct {
	Regret float64
	// Groups is how many it ends with, and Wrong how many pairs in them belong to different states.
	Groups, Wrong int
}

func richRegrets(seed uint64, readings int, width float64) regretResult {
	const states, actions, steps = 5, 4, 100_000
	m, worth := pomdp.RichWorld(makerRandom(seed), states, readings, actions), []float64{0, 1}
	regret := func(l learner) float64 { return play(m, worth, l, steps, seed).regret }
	grouped := func(propose proposer) groupedResult {
		l := newSLUCRL(m.Size(), worth, width, propose)
		result := groupedResult{Regret: regret(l)}
		result.Groups = l.grouping.Groups()
		for y := range readings {
			for z := range y {
				if l.grouping[y] == l.grouping[z] && y%states != z%states {
					result.Wrong++
				}
			}
		}
		return result
	}
	return regretResult{
		Readings:  readings,
		Width:     width,
		UCRL2:     regret(newUCRL2(m.Size(), worth, width)),
		QLearning: regret(newQLearning(m.Size(), worth, learnerRandom(seed))),
		Spectral:  grouped((*pomdp.Neighbours).Proposals),
		Counts:    grouped(proposeAll),
	}
}
