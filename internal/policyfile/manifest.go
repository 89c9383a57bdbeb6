package policyfile

import (
	"encoding/json"
	"fmt"
)

// ManifestKey names the entry of the ONNX metadata that holds the manifest, as JSON.
const ManifestKey = "surefoot.policy"

// ManifestVersion is the newest format that this build reads. Version 2 added Sample.
const ManifestVersion = 2

// The ports of an exported policy.
const (
	ObsPort        = "obs"
	ObsStdPort     = "obs_std"
	LastActionPort = "last_action"
	StateInPort    = "state_in"
	StateOutPort   = "state_out"
	ActionPort     = "action"
	ScoresPort     = "scores"
	FearPort       = "fear"
)

// LearnedBelief is the Belief of a policy that carries its own.
const LearnedBelief = "learned"

// Manifest describes one exported policy.
type Manifest struct {
	Version int     `json:"version"`
	Period  float64 `json:"period"` // seconds
	// Channels make up the obs port, in order.
	Channels []Channel `json:"channels"`
	// Belief is the model the policy was trained behind: hold, kinematic or learned.
	Belief string `json:"belief"`
	// BeliefModel is the file of a learned belief.
	BeliefModel []byte `json:"belief_model,omitempty"`
	// ActionValues holds, for each score of a discrete policy, the action that it stands for.
	ActionValues [][]float32 `json:"action_values,omitempty"`
	// Sample says that a choice is drawn from the softmax of the scores. Otherwise it is the highest.
	Sample bool   `json:"sample,omitempty"`
	Alarm  *Alarm `json:"alarm,omitempty"`
	// Window is how many of its last inputs a policy with state acts on; 0 leaves
	// its state running. Evidence is nil unless it was searched for.
	Window   int       `json:"window,omitempty"`
	Evidence *Evidence `json:"window_evidence,omitempty"`
	SelfTest []Case    `json:"self_test"`
}

// Policy is the name by which the released train.Policy.Manifest returns a Manifest.
type Policy = Manifest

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

// Channel is one named part of the state, as the files of policies and of beliefs store it.
type Channel struct {
	Name string `json:"name"`
	Size int    `json:"size"`
	// Kind is that of belief.Channel. Only a belief's file has it.
	Kind string `json:"kind,omitempty"`
}

// Case is what the trained network gave for some inputs, by port name.
type Case struct {
	Inputs  map[string][]float32 `json:"inputs"`
	Outputs map[string][]float32 `json:"outputs"`
}

// Encode returns the value to store under ManifestKey, with the oldest version that can hold it.
func (p Manifest) Encode() (string, error) {
	p.Version = 1
	if p.Sample {
		p.Version = 2
	}
	text, err := json.Marshal(p)
	return string(text), err
}

// ReadManifest returns the manifest in a model's metadata, or nil if another tool wrote the model.
func ReadManifest(metadata map[string]string) (*Manifest, error) {
	text, ok := metadata[ManifestKey]
	if !ok {
		return nil, nil
	}
	var p Manifest
	err := json.Unmarshal([]byte(text), &p)
	switch {
	case p.Version > ManifestVersion:
		return nil, fmt.Errorf("the export has format version %d, but this build reads up to %d: upgrade Surefoot", p.Version, ManifestVersion)
	case err != nil:
		return nil, fmt.Errorf("metadata %s is damaged: %w", ManifestKey, err)
	case p.Version < 1:
		return nil, fmt.Errorf("metadata %s has no format version", ManifestKey)
	case p.Window < 0 || p.Window > MaxWindow:
		return nil, fmt.Errorf("metadata %s is damaged: window %d is not from 0 to %d", ManifestKey, p.Window, MaxWindow)
	case (p.Belief == LearnedBelief) != (len(p.BeliefModel) > 0):
		return nil, fmt.Errorf("metadata %s is damaged: a learned belief and belief_model go together", ManifestKey)
	}
	return &p, nil
}
