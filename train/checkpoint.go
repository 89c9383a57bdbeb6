package train

import (
	"encoding/json"
	"errors"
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
	Policy     blueprint            `json:"policy"`
	Normalizer nn.Moments           `json:"normalizer"`
	Params     map[string][]float32 `json:"params"`
}

func newCheckpoint(n *networks, steps int) (checkpoint, error) {
	c := checkpoint{formatVersion, steps, n.blueprint, n.normalizer.Moments(), map[string][]float32{}}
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
	data, err := io.ReadAll(io.LimitReader(file, maxCheckpointBytes+1))
	if err := first(err, file.Close()); err != nil {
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
	if c.Version > formatVersion {
		return nil, fmt.Errorf("has format version %d, but this build reads up to %d: upgrade Surefoot", c.Version, formatVersion)
	}
	var nets *networks
	if err == nil {
		nets, err = c.restore()
	}
	if err != nil {
		return nil, fmt.Errorf("is damaged: %w", err)
	}
	return newPolicy(nets, c.Steps), nil
}

func (c checkpoint) restore() (*networks, error) {
	if err := first(atLeast("version", c.Version, 1), config.Under("policy", c.Policy.check())); err != nil {
		return nil, err
	}
	if c.Policy.Belief == policyfile.LearnedBelief {
		if _, err := belief.Decode(c.Policy.BeliefModel); err != nil {
			return nil, config.Under("policy.belief_model", err)
		}
	}
	size, m := c.Policy.obsSize(), c.Normalizer
	if len(m.Mean) != size || len(m.Variance) != size || slices.Min(m.Variance) < 0 {
		return nil, fmt.Errorf("the normalizer must have %d means, and as many variances of at least 0", size)
	}
	nets := newNetworks(c.Policy, rand.New(rand.NewPCG(0, 0)))
	nets.normalizer.Restore(m)
	for _, p := range nets.params() {
		if len(c.Params[p.Name]) != len(p.Value) {
			return nil, fmt.Errorf("%s has %d values, but the network takes %d", p.Name, len(c.Params[p.Name]), len(p.Value))
		}
		copy(p.Value, c.Params[p.Name])
	}
	return nets, nil
}

func (b blueprint) check() error {
	for i, c := range b.Channels {
		if err := within(config.Item("channels", i)+".size", c.Size, 1, maxPortSize); err != nil {
			return err
		}
	}
	if len(b.High) != len(b.Low) || slices.ContainsFunc(b.Choices, func(c []float32) bool { return len(c) != len(b.Low) }) {
		return errors.New("low, high and each of choices must have one size")
	}
	for i, low := range b.Low {
		if b.High[i] <= low {
			return config.Errorf(config.Item("high", i), "must be above low")
		}
	}
	return first(
		positive("period", b.Period),
		within("channels", b.obsSize(), 1, maxPortSize),
		within("low", len(b.Low), 1, maxPortSize),
		within("choices", len(b.Choices), 0, maxPortSize),
		config.Under("network", b.Network.check()),
		config.Under("memory", b.Memory.Check()),
	)
}
