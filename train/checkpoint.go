package train

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

const (
	maxCheckpointBytes = 256 << 20
	maxPortSize        = 4096 // values in an observation or an action, and choices
)

// checkpoint is a run's policy. JSON holds every float exactly.
type checkpoint struct {
	Version    int                  `json:"version"`
	Steps      int                  `json:"steps"`
	Policy     policySpec           `json:"policy"`
	Normalizer nn.Moments           `json:"normalizer"`
	Params     map[string][]float32 `json:"params"`
}

func newCheckpoint(n *networks, steps int) (checkpoint, error) {
	c := checkpoint{
		Version:    n.formatVersion(),
		Steps:      steps,
		Policy:     n.policySpec,
		Normalizer: n.normalizer.Moments(),
		Params:     map[string][]float32{},
	}
	for _, p := range n.params() {
		if !finite(p.Value) {
			return checkpoint{}, fmt.Errorf("%s is not finite", p.Name)
		}
		c.Params[p.Name] = p.Value
	}
	return c, nil
}

// Open returns the policy in a run folder's latest checkpoint.
func Open(dir string) (*Policy, error) {
	path := filepath.Join(dir, checkpointFile)
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("%s holds no checkpoint; name a folder that surefoot train wrote: %w", dir, err)
	}
	data, readErr := io.ReadAll(io.LimitReader(file, maxCheckpointBytes+1))
	closeErr := file.Close()
	if err := cmp.Or(readErr, closeErr); err != nil {
		return nil, err
	}
	policy, err := decodeCheckpoint(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return policy, nil
}

func decodeCheckpoint(data []byte) (*Policy, error) {
	if len(data) > maxCheckpointBytes {
		return nil, fmt.Errorf("is over the limit of %d MiB", maxCheckpointBytes>>20)
	}
	var c checkpoint
	err := json.Unmarshal(data, &c)
	// A newer format may well fail to decode, so its version is looked at first.
	if c.Version > formatVersion {
		return nil, fmt.Errorf("has format version %d, but this build reads up to %d: upgrade Surefoot",
			c.Version, formatVersion)
	}
	if err != nil {
		return nil, fmt.Errorf("is damaged: %w", err)
	}
	nets, err := c.restore()
	if err != nil {
		return nil, fmt.Errorf("is damaged: %w", err)
	}
	return newPolicy(nets, c.Steps), nil
}

// restore checks the checkpoint, and builds its networks.
func (c checkpoint) restore() (*networks, error) {
	if start := c.Policy.Start; start != nil {
		if err := start.open(); err != nil {
			return nil, config.Under("policy.start", err)
		}
	}
	if err := cmp.Or(atLeast("version", c.Version, 1), config.Under("policy", c.Policy.check())); err != nil {
		return nil, err
	}
	if c.Policy.Belief == policyfile.LearnedBelief {
		if _, err := belief.Decode(c.Policy.BeliefModel); err != nil {
			return nil, config.Under("policy.belief_model", err)
		}
	}
	size := c.Policy.obsSize()
	m := c.Normalizer
	if len(m.Mean) != size || len(m.Variance) != size || slices.Min(m.Variance) < 0 {
		return nil, fmt.Errorf("the normalizer must have %d means, and as many variances of at least 0", size)
	}
	nets := newNetworks(c.Policy, rand.New(rand.NewPCG(0, 0)))
	nets.normalizer.Restore(m)
	for _, p := range nets.params() {
		stored := c.Params[p.Name]
		if len(stored) != len(p.Value) {
			return nil, fmt.Errorf("%s has %d values, but the network takes %d", p.Name, len(stored), len(p.Value))
		}
		copy(p.Value, stored)
	}
	return nets, nil
}
