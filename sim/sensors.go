package sim

import (
	"math"
	"math/rand/v2"

	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// sensors turns each copy's true observations into readings, in place.
type sensors struct {
	SensorConfig
	low, high []float32
	noise     []float64
	// weights is [value][size + actions + 1], for the state-dependent loss, and
	// features is what a row multiplies.
	weights, features []float64
	rngs              []*rand.Rand

	streams []rand.PCG
	late    delay[float64]
	inBurst []bool
	arrived []float64 // [copy][size], each value's last reading
}

// newSensors returns nil for perfect ones.
func newSensors(cfg SensorConfig, spec Spec, streams []rand.PCG) *sensors {
	if cfg.perfect() {
		return nil
	}
	n, size := len(streams), spec.Size()
	s := &sensors{
		SensorConfig: cfg, low: spec.Low, high: spec.High, streams: streams,
		late: newDelay[float64](n, cfg.Delay, size), inBurst: make([]bool, n), arrived: make([]float64, n*size),
	}
	for i := range streams {
		s.rngs = append(s.rngs, rand.New(&streams[i]))
	}
	for _, c := range spec.Channels {
		s.noise = append(s.noise, c.Noise...)
	}
	if cfg.StateLoss > 0 {
		// The weights belong to the robot, not to a run: training and evaluation
		// must meet the same blind spots, whatever their seeds.
		rng := rand.New(rand.NewPCG(0, 0))
		s.features = make([]float64, size+len(spec.Low)+1)
		for range size * len(s.features) {
			s.weights = append(s.weights, rng.NormFloat64())
		}
	}
	return s
}

// begin reads an episode's first observation. The robot has been held still
// until all its sensors reported, so only noise shows.
func (s *sensors) begin(i int, obs []float64) {
	s.late.fill(i, obs)
	for k, noise := range s.noise {
		if noise > 0 {
			obs[k] += noise * s.rngs[i].NormFloat64()
		}
	}
	s.inBurst[i] = false
	copy(row(s.arrived, i, len(obs)), obs)
}

// spoil reads the observation that followed action.
func (s *sensors) spoil(i int, obs []float64, action []float32) {
	rng, arrived := s.rngs[i], row(s.arrived, i, len(obs))
	s.late.swap(i, obs)
	if s.inBurst[i] {
		s.inBurst[i] = !happens(rng, 1/s.Bursts.Length)
	} else {
		s.inBurst[i] = happens(rng, s.Bursts.Rate)
	}
	if s.StateLoss > 0 {
		s.describe(arrived, action)
	}
	for k, noise := range s.noise {
		if noise > 0 {
			obs[k] += noise * rng.NormFloat64()
		}
		if happens(rng, s.Outliers.Rate) {
			u := uniform(rng, 1)
			obs[k] += s.Outliers.Size[k%len(s.Outliers.Size)] * (u + math.Copysign(0.5, u))
		}
		if s.inBurst[i] || happens(rng, s.Loss) || s.StateLoss > 0 && happens(rng, s.stateLoss(k)) {
			obs[k] = math.NaN()
		} else {
			arrived[k] = obs[k]
		}
	}
}

// describe sets the features: the readings, the action scaled to ±1, and a one.
func (s *sensors) describe(arrived []float64, action []float32) {
	rest := s.features[copy(s.features, arrived):]
	for k, x := range action {
		rest[k] = 2*float64((x-s.low[k])/(s.high[k]-s.low[k])) - 1
	}
	rest[len(action)] = 1
}

// stateLoss is the chance of losing value k. It rests only on what has been seen,
// so the value is "missing at random" in the statistical sense.
func (s *sensors) stateLoss(k int) float64 {
	var logit float64
	for j, w := range row(s.weights, k, len(s.features)) {
		logit += w * s.features[j]
	}
	return min(1/(1+math.Exp(-logit)), s.StateLoss)
}

func happens(rng *rand.Rand, chance float64) bool { return chance > 0 && rng.Float64() < chance }

func (s *sensors) list(c *snapshot.Codec) {
	snapshot.Slice(c, s.streams)
	snapshot.Slice(c, s.inBurst)
	snapshot.Slice(c, s.arrived)
	s.late.list(c)
}
