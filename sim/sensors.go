package sim

import (
	"math"
	"math/rand/v2"

	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// sensors turns each copy's true observations into readings, in place.
type sensors struct {
	SensorConfig
	low, high []float32 // the bounds of an action
	noise     []float64 // each value's standard deviation
	// The state-dependent loss of a value is a logistic function of its row of weights
	// times features.
	weights  []float64    // [size][features]
	features []float64    // [size + actions + 1]
	rngs     []*rand.Rand // each copy's, which draws from its stream

	// The rest is the state that a checkpoint holds.
	streams     []rand.PCG
	delay       delayLine[float64]
	inBurst     []bool
	lastArrived []float64 // [copy][size], each value's last reading that was not lost
}

// newSensors returns nil for perfect ones.
func newSensors(cfg SensorConfig, spec Spec, streams []rand.PCG) *sensors {
	if cfg.perfect() {
		return nil
	}
	n, size := len(streams), spec.Size()
	s := &sensors{
		SensorConfig: cfg,
		low:          spec.Low,
		high:         spec.High,
		streams:      streams,
		delay:        newDelayLine[float64](n, cfg.Delay, size),
		inBurst:      make([]bool, n),
		lastArrived:  make([]float64, n*size),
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

// readFirst reads an episode's first observation. The robot has been held still
// until all its sensors reported, so only noise shows.
func (s *sensors) readFirst(i int, obs []float64) {
	s.delay.fill(i, obs)
	for k, noise := range s.noise {
		if noise > 0 {
			obs[k] += noise * s.rngs[i].NormFloat64()
		}
	}
	s.inBurst[i] = false
	copy(row(s.lastArrived, i, len(obs)), obs)
}

// read turns the observation that followed action into copy i's readings.
func (s *sensors) read(i int, obs []float64, action []float32) {
	rng := s.rngs[i]
	lastArrived := row(s.lastArrived, i, len(obs))
	s.delay.swap(i, obs)
	if s.inBurst[i] {
		s.inBurst[i] = !happens(rng, 1/s.Bursts.Length)
	} else {
		s.inBurst[i] = happens(rng, s.Bursts.Rate)
	}
	if s.StateLoss > 0 {
		s.setFeatures(lastArrived, action)
	}
	for k, noise := range s.noise {
		if noise > 0 {
			obs[k] += noise * rng.NormFloat64()
		}
		outlier := happens(rng, s.Outliers.Rate)
		if outlier {
			u := uniform(rng, 1)
			// The factor on the size is from 0.5 to 1.5, of either sign.
			obs[k] += s.Outliers.Size[k%len(s.Outliers.Size)] * (u + math.Copysign(0.5, u))
		}
		// Once one kind of loss has struck, the later kinds draw no random number.
		lost := s.inBurst[i]
		if !lost {
			lost = happens(rng, s.Loss)
		}
		if !lost && s.StateLoss > 0 {
			lost = happens(rng, s.stateLoss(k))
		}
		if lost {
			obs[k] = math.NaN()
		} else {
			lastArrived[k] = obs[k]
		}
	}
}

// setFeatures writes the readings, the action scaled to ±1, and a one.
func (s *sensors) setFeatures(readings []float64, action []float32) {
	copy(s.features, readings)
	rest := s.features[len(readings):]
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

// happens is true with the given chance. A chance of zero uses no random number.
func happens(rng *rand.Rand, chance float64) bool {
	if chance > 0 {
		return rng.Float64() < chance
	}
	return false
}

func (s *sensors) list(c *snapshot.Codec) {
	snapshot.Slice(c, s.streams)
	snapshot.Slice(c, s.inBurst)
	snapshot.Slice(c, s.lastArrived)
	s.delay.list(c)
}
