package sim

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

// The limits of any simulator.
const (
	maxValues  = 4096 // in an observation, and in an action
	maxChoices = 4096
	maxPeriod  = time.Hour
	maxCopies  = 4096
	maxHeld    = 1 << 26 // values in the delay lines of all copies
)

// check refuses a spec that a user's simulator got wrong.
func (s Spec) check() error {
	switch {
	case s.Period <= 0 || s.Period > maxPeriod:
		return fmt.Errorf("the period must be above 0 and at most %v, not %v", maxPeriod, s.Period)
	case s.MaxSteps < 1:
		return errors.New("there is no time limit: set max_steps")
	case len(s.Low) < 1 || len(s.Low) > maxValues || len(s.Low) != len(s.High):
		return fmt.Errorf("low has %d values and high has %d; they must have the same number, from 1 to %d",
			len(s.Low), len(s.High), maxValues)
	case s.Choices != nil && (len(s.Choices) < 2 || len(s.Choices) > maxChoices):
		return fmt.Errorf("there are %d choices; there must be 2 to %d, or none for continuous actions",
			len(s.Choices), maxChoices)
	}
	for k, low := range s.Low {
		high := s.High[k]
		if !finite(float64(high-low)) || low >= high {
			return fmt.Errorf("action %d is bounded by %g and %g; low must be below high, and both finite", k, low, high)
		}
	}
	for i, choice := range s.Choices {
		if len(choice) != len(s.Low) {
			return fmt.Errorf("choice %d has %d values, but an action has %d", i, len(choice), len(s.Low))
		}
		for k, x := range choice {
			if !(x >= s.Low[k] && x <= s.High[k]) {
				return fmt.Errorf("choice %d holds %g, which is outside low and high", i, x)
			}
		}
	}
	return checkChannels(s.Channels)
}

func checkChannels(channels []Channel) error {
	if len(channels) == 0 {
		return errors.New("there are no channels")
	}
	sizes := map[string]int{}
	total := 0
	for _, c := range channels {
		switch {
		case c.Name == "" || sizes[c.Name] > 0:
			return fmt.Errorf("each channel needs a name of its own, and %.40q is not one", c.Name)
		case c.Size < 1 || c.Size > maxValues-total:
			return fmt.Errorf("channel %.40q has size %d; each needs at least 1, and all together at most %d",
				c.Name, c.Size, maxValues)
		}
		sizes[c.Name] = c.Size
		total += c.Size
	}
	for _, c := range channels {
		if c.RateOf != "" && (c.RateOf == c.Name || sizes[c.RateOf] != c.Size) {
			return fmt.Errorf("channel %.40q is the rate of %.40q, which must be another channel of size %d",
				c.Name, c.RateOf, c.Size)
		}
	}
	return nil
}

// checkObservation names the first value that a policy could not take.
func (s Spec) checkObservation(obs []float64) error {
	k := slices.IndexFunc(obs, func(x float64) bool { return !finite(x) })
	if k < 0 {
		return nil
	}
	x := obs[k]
	i := 0
	for k >= s.Channels[i].Size { // k becomes the index within channel i
		k -= s.Channels[i].Size
		i++
	}
	return fmt.Errorf("value %d of channel %q is %g, which is not a finite float32", k, s.Channels[i].Name, x)
}

func checkReward(reward float64) error {
	if finite(reward) {
		return nil
	}
	return fmt.Errorf("the reward is %g, which is not a finite float32", reward)
}

// finite reports whether x is finite as a float32.
func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat32 }

// row returns the ith of rows, which lie end to end with size values each.
func row[T any](rows []T, i, size int) []T { return rows[i*size : (i+1)*size] }
