package sim

import (
	"math/rand/v2"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// Spoiler gives a task's sensor faults to a robot that is simulated outside a Batch.
type Spoiler struct {
	sensors *sensors // nil if they are perfect
}

// NewSpoiler returns one for readings of the given size, and actions of the given
// size that lie at about ±1. An error names a key under sensors.
func NewSpoiler(cfg SensorConfig, readings, actions int, seed uint64) (*Spoiler, error) {
	if err := cfg.check(); err != nil {
		return nil, config.Under("sensors", err)
	}
	spec := Spec{Channels: make([]Channel, 1)}
	spec.Channels[0].Size = readings
	for range actions {
		spec.Low = append(spec.Low, -1)
		spec.High = append(spec.High, 1)
	}
	task := Config{Sensors: cfg}
	spec, err := task.adapt(spec)
	if err != nil {
		return nil, err
	}
	return &Spoiler{newSensors(cfg, spec, []rand.PCG{*rand.NewPCG(seed, 0)})}, nil
}

// ReadFirst adds only noise to the values of a robot that is held still. It must come before Read.
func (s *Spoiler) ReadFirst(values []float64) {
	if s.sensors != nil {
		s.sensors.readFirst(0, values)
	}
}

// Read turns the true values that followed action into readings, with NaN for each that is lost.
func (s *Spoiler) Read(values []float64, action []float32) {
	if s.sensors != nil {
		s.sensors.read(0, values, action)
	}
}
