// Package temporal measures how far back a policy looks, by the method of
// "Quantifying Memory Use in Reinforcement Learning with Temporal Range".
package temporal

import (
	"fmt"

	"github.com/surefoot-robotics/surefoot/policy"
)

const (
	defaultHorizon  = 32
	maxHorizon      = 1024
	defaultEpisodes = 8
	maxEpisodes     = 1024
)

// Options are a measurement's settings. A zero field takes its default.
type Options struct {
	// Horizon is the number of steps in a sequence, by default 32.
	Horizon int
	// Episodes is the number of sequences, by default 8.
	Episodes int
	// Aggregate is mean, the default, or max: how an input's influences on later
	// outputs make its weight.
	Aggregate string
	Seed      uint64
	// Proxy measures an imitation of the policy, even if it has gradients.
	Proxy bool
	// State and Output name the ports that the model's own names leave in doubt.
	State  []policy.State
	Output string
}

// Check reports the first setting that is out of range.
func (o Options) Check() error {
	switch {
	case o.Horizon != 0 && (o.Horizon < 2 || o.Horizon > maxHorizon):
		return fmt.Errorf("horizon must be from 2 to %d, not %d", maxHorizon, o.Horizon)
	case o.Episodes < 0 || o.Episodes > maxEpisodes:
		return fmt.Errorf("episodes must be from 1 to %d, not %d", maxEpisodes, o.Episodes)
	case o.Aggregate != "" && o.Aggregate != "mean" && o.Aggregate != "max":
		return fmt.Errorf("aggregate must be mean or max, not %q", o.Aggregate)
	}
	return nil
}

// Result is a policy's use of its past, with the norms pooled over the sequences.
type Result struct {
	// TemporalRange is the mean of l under Weights.
	TemporalRange float64 `json:"temporal_range"`
	// MeanLag is the mean of l ≥ 1 under Profile. It is k for a delay of k steps.
	MeanLag float64 `json:"mean_lag"`
	// Window is ⌈TemporalRange + 1⌉.
	Window int `json:"window"`
	// Profile[l] is the mean norm of an output's Jacobian with respect to the
	// input l steps before it.
	Profile []float64 `json:"profile"`
	// Weights[l] is the paper's weight of the input l steps before a sequence's end.
	Weights []float64 `json:"weights"`
	// RangeSpread and LagSpread are over the sequences, each measured alone.
	RangeSpread Spread    `json:"temporal_range_spread"`
	LagSpread   Spread    `json:"mean_lag_spread"`
	Channels    []Channel `json:"channels"`
	// Horizon is the length of the longest sequence, and Episodes their number.
	Horizon   int    `json:"horizon"`
	Episodes  int    `json:"episodes"`
	Aggregate string `json:"aggregate"`
	// Jacobians is "gorgonia" or "central differences". With the first, CheckError
	// is their relative difference from the second.
	Jacobians  string   `json:"jacobians"`
	CheckError *float64 `json:"check_error,omitempty"`
	// ProxyFit is nil unless a proxy was measured. It is the share of the outputs'
	// variance that the proxy explains on sequences that it was not trained on.
	ProxyFit *float64 `json:"proxy_fit,omitempty"`
	// Notes is what the user should hear.
	Notes []string `json:"notes,omitempty"`
}

// Spread sums up one figure over the sequences.
type Spread struct {
	Mean float64 `json:"mean"`
	Std  float64 `json:"std"`
	Min  float64 `json:"min"`
	Max  float64 `json:"max"`
}

// ChannelRange is a Result for the Jacobians' columns of one channel alone.
type ChannelRange = Channel

// Channel is the same type as [ChannelRange], which is the better name: this is a
// result, whereas the Channel of other packages describes a sensor's values.
type Channel struct {
	Name          string    `json:"name"`
	TemporalRange float64   `json:"temporal_range"`
	MeanLag       float64   `json:"mean_lag"`
	Profile       []float64 `json:"profile"`
	// Share is its part of all the channels' profiles at l ≥ 1.
	Share float64 `json:"share"`
}
