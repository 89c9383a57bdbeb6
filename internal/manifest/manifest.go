// Package manifest is what an exported policy says about itself. It is stored
// as JSON in the ONNX file's metadata, under Key.
package manifest

import (
	"encoding/json"
	"fmt"
)

// Key names the metadata entry that holds the manifest.
const Key = "surefoot.policy"

// Version is the newest format that this build reads, and the one it writes.
const Version = 1

// The ports of an exported policy.
const (
	Obs        = "obs"
	ObsStd     = "obs_std"
	LastAction = "last_action"
	StateIn    = "state_in"
	StateOut   = "state_out"
	Action     = "action"
	Scores     = "scores"
	Fear       = "fear"
)

// Learned is the Belief of a policy that carries its own.
const Learned = "learned"

// Policy describes one exported policy.
type Policy struct {
	Version int     `json:"version"`
	Period  float64 `json:"period"` // seconds
	// Channels make up the obs port, in order.
	Channels []Channel `json:"channels"`
	// Belief is the model the policy was trained behind: hold, kinematic or Learned.
	Belief string `json:"belief"`
	// BeliefModel is the file of a Learned belief.
	BeliefModel []byte `json:"belief_model,omitempty"`
	// ActionValues holds, for each score of a discrete policy, the action that it stands for.
	ActionValues [][]float32 `json:"action_values,omitempty"`
	Alarm        *Alarm      `json:"alarm,omitempty"`
	// Window is how many of its last inputs a policy with state acts on; 0 leaves
	// its state running. Evidence is nil unless it was searched for.
	Window   int       `json:"window,omitempty"`
	Evidence *Evidence `json:"window_evidence,omitempty"`
	SelfTest []Case    `json:"self_test"`
}

// Alarm is a threshold on the fear output, and how it did on fresh episodes.
type Alarm struct {
	Threshold float64 `json:"threshold"`
	// Recall is the share of Catastrophes before which fear passed the threshold,
	// and Lead the median of the seconds by which it did.
	Catastrophes int     `json:"catastrophes"`
	Recall       float64 `json:"recall"`
	Lead         float64 `json:"lead_seconds"`
	// FalseAlarms is the share of SafeEpisodes in which it did.
	SafeEpisodes int     `json:"safe_episodes"`
	FalseAlarms  float64 `json:"false_alarms"`
}

// Channel is one named part of the observation.
type Channel struct {
	Name string `json:"name"`
	Size int    `json:"size"`
}

// Case is what the trained network gave for some inputs, by port name.
type Case struct {
	Inputs  map[string][]float32 `json:"inputs"`
	Outputs map[string][]float32 `json:"outputs"`
}

// Encode returns the value to store under Key.
func (p Policy) Encode() (string, error) {
	p.Version = Version
	text, err := json.Marshal(p)
	return string(text), err
}

// Read returns the manifest in a model's metadata, or nil if another tool wrote the model.
func Read(metadata map[string]string) (*Policy, error) {
	text, ok := metadata[Key]
	if !ok {
		return nil, nil
	}
	var p Policy
	err := json.Unmarshal([]byte(text), &p)
	switch {
	case p.Version > Version:
		return nil, fmt.Errorf("the export has format version %d, but this build reads up to %d: upgrade Surefoot", p.Version, Version)
	case err != nil:
		return nil, fmt.Errorf("metadata %s is damaged: %w", Key, err)
	case p.Version < 1:
		return nil, fmt.Errorf("metadata %s has no format version", Key)
	case p.Window < 0 || p.Window > MaxWindow:
		return nil, fmt.Errorf("metadata %s is damaged: window %d is not from 0 to %d", Key, p.Window, MaxWindow)
	case (p.Belief == Learned) != (len(p.BeliefModel) > 0):
		return nil, fmt.Errorf("metadata %s is damaged: a learned belief and belief_model go together", Key)
	}
	return &p, nil
}
