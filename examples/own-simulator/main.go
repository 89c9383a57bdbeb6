// Command own-simulator trains a policy on a simulator written in Go:
//
//	go run ./examples/own-simulator runs/hover
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"time"

	"github.com/surefoot-robotics/surefoot/sim"
	"github.com/surefoot-robotics/surefoot/train"
)

const period = 50 * time.Millisecond

// drone must hover at 1 m with a load that differs in each episode.
type drone struct{ mass, height, climb float64 }

func (*drone) Spec() sim.Spec {
	return sim.Spec{
		Period:   period,
		Channels: []sim.Channel{{Name: "height", Size: 1}, {Name: "climb", Size: 1, RateOf: "height"}},
		Low:      []float32{0}, High: []float32{20}, // N of thrust
		MaxSteps: 200,
	}
}

func (d *drone) Reset(rng *rand.Rand, obs []float64) error {
	*d = drone{mass: 0.9 + 0.2*rng.Float64(), height: 0.5 + rng.Float64()}
	obs[0], obs[1] = d.height, d.climb
	return nil
}

func (d *drone) Step(_ *rand.Rand, action []float32, obs []float64) (sim.Outcome, error) {
	const gravity, ceiling = 9.8, 2 // m/s², m
	d.climb += period.Seconds() * (float64(action[0])/d.mass - gravity)
	d.height += period.Seconds() * d.climb
	obs[0], obs[1] = d.height, d.climb
	return sim.Outcome{Reward: 1 - math.Abs(d.height-1), Catastrophe: d.height < 0 || d.height > ceiling}, nil
}

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Print("usage: own-simulator RUN_FOLDER")
		os.Exit(2)
	}
	task := train.DefaultTask()
	task.Sim.New = func() (sim.Env, error) { return &drone{}, nil }
	task.Sim.Sensors = sim.SensorConfig{Noise: []float64{0.01, 0.05}, Loss: 0.1}

	summary, err := train.Run(context.Background(), task, os.Args[1], train.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("return %.0f of 200, after %d steps and %d crashes\n", summary.ReturnMean, summary.Steps, summary.Catastrophes)
}
