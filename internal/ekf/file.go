// Package ekf holds a learned belief's file, and the extended Kalman
// filter that runs it.
//
// The file is ONNX with a Header in its metadata. For n values, p past steps and
// m actions, the graph has one input and three outputs:
//
//	features [1, Features()]  the values less their centres, with an angle as its sine;
//	                          each of the last p changes; the angles' cosines;
//	                          the action less its centre, and its last p changes
//	change   [1, n]           the expected change over the next period
//	jacobian [n, States()]    its derivative by the features that are not actions
//	noise    [n, n]           its covariance
//
// Differences are taken before the graph, since float32 would lose slow signals.
// The features of a heading are zero, and an Attitude's ports are in a frame that turns with it.
package ekf

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rotation"
)

// The format's version and limits.
const (
	Version    = 2
	MaxValues  = 128
	MaxActions = 256
	MaxPast    = 8
	MaxDelay   = 32
)

// maxRemoved is more than a robot file can state.
const maxRemoved = 1024

const metadataKey = "surefoot.belief"

// Kinematic is the Form of a file that has no model, since none beat that filter.
const Kinematic = "kinematic"

// Header is what the filter must know beside the graph.
type Header struct {
	Version int `json:"version"`
	// Form names the model for people. Only Kinematic changes how the file is run.
	Form   string  `json:"form"`
	Period float64 `json:"period"` // seconds
	// Channels are those of the robot that are not setpoints.
	Channels []policyfile.Channel `json:"channels"`
	// Past is how many of the last changes the state holds.
	Past int `json:"past"`
	// Forgetful drops the covariance before each prediction.
	Forgetful bool `json:"forgetful"`
	// Plain takes each reading as it is, and lets it say nothing of other values.
	Plain bool `json:"plain,omitempty"`
	// Slack is the share of a value's Step below which misses hardly count, when the
	// model is compared with the kinematic filter.
	Slack float64 `json:"slack,omitempty"`
	// Values describes the channels' values, laid end to end.
	Values []Value `json:"values"`
	// Actions holds each action's centre.
	Actions []float64 `json:"actions"`

	// Attitudes, Yaws and Delay need version 2.

	// Attitudes are the quaternions, and Yaws the angles, whose heading the model does not see.
	Attitudes []Attitude `json:"attitudes,omitempty"`
	Yaws      []int      `json:"yaws,omitempty"`
	// Delay is how many periods pass before the model is given an action.
	Delay int `json:"delay,omitempty"`

	// Removed is the rest of the logs' delay, in periods, which the daemon was to make up for.
	// Lags is, by channel, how many periods later than the quickest it arrived. The filter uses neither.
	Removed int            `json:"removed,omitempty"`
	Lags    map[string]int `json:"lags,omitempty"`
}

// Value is how one value behaved in the logs. Spread, Step and Noise are standard deviations.
type Value struct {
	Centre float64 `json:"centre"`
	Spread float64 `json:"spread"`
	Step   float64 `json:"step"` // of its change over a period
	Noise  float64 `json:"noise"`
	// Surprise is a change over one period that was rare, but true.
	Surprise float64 `json:"surprise"`
}

// Turns returns each value's full turn, which is zero unless it is an angle.
func (h *Header) Turns() (turns []float64) {
	for _, c := range h.Channels {
		turn := rotation.FullTurn(c.Kind)
		turns = append(turns, slices.Repeat([]float64{turn}, c.Size)...)
	}
	return turns
}

// Quaternions returns the first value of each quaternion.
func (h *Header) Quaternions() (starts []int) {
	at := 0
	for _, c := range h.Channels {
		if c.Kind == "quaternion" {
			starts = append(starts, at)
		}
		at += c.Size
	}
	return starts
}

// States is the number of features that come from the state.
func (h *Header) States() int {
	cosines := 0
	for _, turn := range h.Turns() {
		if turn != 0 {
			cosines++
		}
	}
	return len(h.Values)*(h.Past+1) + cosines
}

// Features is the width of the graph's input.
func (h *Header) Features() int { return h.States() + len(h.Actions)*(h.Past+1) }

// Attach writes the header into m, with the oldest version that can hold it.
func (h *Header) Attach(m *onnx.Model) error {
	versioned := *h
	versioned.Version = 1
	if len(h.Attitudes) > 0 || len(h.Yaws) > 0 || h.Delay > 0 {
		versioned.Version = 2
	}
	data, err := json.Marshal(versioned)
	m.Metadata[metadataKey] = string(data)
	return err
}

// ReadHeader returns m's header, checked.
func ReadHeader(m *onnx.Model) (*Header, error) {
	data, found := m.Metadata[metadataKey]
	if !found {
		return nil, errors.New("this ONNX file is not a belief model: make one with `surefoot fit`")
	}
	h := &Header{}
	err := json.Unmarshal([]byte(data), h)
	if h.Version > Version { // before err, since a newer format need not decode
		return nil, fmt.Errorf(
			"the belief model has format version %d, but this build reads version %d: upgrade Surefoot",
			h.Version, Version)
	}
	if err == nil {
		err = h.check()
	}
	if err != nil {
		return nil, fmt.Errorf("the belief model's metadata is damaged: %w", err)
	}
	return h, nil
}

func (h *Header) check() error {
	total := 0
	seen := map[string]bool{}
	for _, c := range h.Channels {
		total += c.Size
		wrongSize := c.Size < 1 || c.Size > MaxValues || c.Kind == "quaternion" && c.Size != 4
		if seen[c.Name] || wrongSize || total > MaxValues {
			return fmt.Errorf("channel %q is repeated, has a wrong size, or passes the limit of %d values",
				c.Name, MaxValues)
		}
		seen[c.Name] = true
	}
	switch {
	case h.Version < 1:
		return errors.New("it has no version")
	case h.Period <= 0:
		return errors.New("it has no period")
	case total == 0 || total != len(h.Values):
		return fmt.Errorf("the channels have %d values, but %d are described", total, len(h.Values))
	case h.Past < 0 || h.Past > MaxPast || len(h.Actions) > MaxActions:
		return fmt.Errorf("it passes the limits of %d past steps and %d actions", MaxPast, MaxActions)
	case slices.ContainsFunc(h.Values, func(v Value) bool { return min(v.Spread, v.Step, v.Noise) <= 0 }):
		return errors.New("a standard deviation is not positive")
	case h.Delay < 0 || h.Delay > MaxDelay:
		return fmt.Errorf("its delay is not from 0 to %d periods", MaxDelay)
	case h.Removed < 0 || h.Removed > maxRemoved:
		return fmt.Errorf("the delay of its logs is not from 0 to %d periods", maxRemoved)
	}
	return h.checkHeadings()
}

func (h *Header) checkHeadings() error {
	unclaimed := h.Quaternions()
	for _, a := range h.Attitudes {
		slices.Sort(a[:])
		k := slices.Index(unclaimed, a[0])
		if k < 0 || a != (Attitude{a[0], a[0] + 1, a[0] + 2, a[0] + 3}) {
			return errors.New("an attitude is repeated, or is not the four values of a quaternion")
		}
		unclaimed = slices.Delete(unclaimed, k, k+1)
	}
	turns := h.Turns()
	for _, i := range h.Yaws {
		if i < 0 || i >= len(turns) || turns[i] == 0 {
			return errors.New("a yaw is not an angle")
		}
	}
	return nil
}
