package dynamics

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/ekf"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// OnlineOptions shape an Online model.
type OnlineOptions struct {
	Hidden []int // the width of each layer
	Past   int   // how many past changes and actions it sees
	// Plain makes a belief that takes readings as they are, and predicts the rest.
	Plain bool
	// Spikes says that some readings are wild. Otherwise the sharpest impact is taken as true.
	Spikes bool
	// Replay is how many of the latest rows an update draws from, if any sensor states its noise.
	// Otherwise, or if it is zero, an update has only its own logs.
	Replay int
}

// Online is a belief model that is updated again and again, from a simulated robot
// whose behaviour keeps changing. Before the first update it is a random walk.
type Online struct {
	spec    belief.Spec
	spikes  bool
	model   *model
	replay  *replayBuffer // nil if no rows are kept
	updates int
}

const (
	// minShare is an update's least weight in the running scales and correlations.
	minShare = 0.15
	// surpriseFade is what each update leaves of the largest change before it.
	surpriseFade = 0.98
	// exactNoise is the noise of a sensor that states none, as a share of its usual step.
	exactNoise = 1e-3
	// Between impacts the kinematic filter is often the finer of two good predictions,
	// which is no reason to face the next impact with it.
	slack = 0.5
	// maxUpdateRows bounds the time that one update takes.
	maxUpdateRows = 16_384
)

// NewOnline returns a model for a robot whose channels are plain values with one
// sensor each, which is exact unless it states its noise. It goes on using rng.
func NewOnline(spec belief.Spec, o OnlineOptions, rng *rand.Rand) (*Online, error) {
	d := &dataset{header: ekf.Header{
		Version:   ekf.Version,
		Period:    spec.Period.Seconds(),
		Forgetful: o.Plain,
		Plain:     o.Plain,
		Slack:     slack,
		Actions:   make([]float64, spec.Actions),
	}}
	for _, c := range spec.State() {
		d.header.Channels = append(d.header.Channels, policyfile.Channel{Name: c.Name, Size: c.Size})
		for range c.Size {
			d.header.Values = append(d.header.Values, ekf.Value{Spread: 1, Step: 1, Noise: exactNoise})
		}
	}
	if n := len(d.header.Values); n > ekf.MaxValues || spec.Actions > ekf.MaxActions {
		return nil, fmt.Errorf("a learned belief takes up to %d values and %d actions, not %d and %d",
			ekf.MaxValues, ekf.MaxActions, n, spec.Actions)
	}
	m := newModel(d, o.Past)
	m.Form = "network"
	// The network's scaling is unknown until the first update, so it starts from a row of zeros.
	zeros := &samples{rows: 1, features: make([]float32, m.Features())}
	m.net = newNetwork(m, zeros, architecture{hidden: o.Hidden, horizon: 1, batchSize: 128, weightDecay: 0.05}, rng)
	m.net.unroll(m)
	online := &Online{spec: spec, spikes: o.Spikes, model: m}
	if o.Replay > 0 && statesNoise(spec) {
		online.replay = newReplayBuffer(o.Replay, len(m.Values), m.Features())
	}
	return online, nil
}

func statesNoise(spec belief.Spec) bool {
	for _, c := range spec.Channels {
		for _, noise := range c.Noise {
			if noise > 0 {
				return true
			}
		}
	}
	return false
}

// Learn filters logs with the model as it is, and then descends the likelihood of
// their readings for some epochs. With replay it takes as many steps, on rows drawn
// from these logs and earlier ones. Logs with too few readings teach nothing.
func (o *Online) Learn(logs []Log, epochs int, rate float64) error {
	m := o.model
	logs = subsample(logs, maxUpdateRows)
	d, err := newDataset(o.spec, make([]string, len(m.Values)), logs)
	if err != nil {
		return nil //nolint:nilerr // the next logs may have more readings
	}
	if !o.spikes {
		d.trustEveryReading(logs)
	}
	share := max(1/float64(o.updates+1), minShare)
	o.blendStatistics(d, share)
	s, err := m.filter(d.logs)
	if errors.Is(err, errFewRows) {
		return nil
	}
	if err != nil {
		return err
	}
	// The model has not seen these logs, so its errors on them are honest.
	for k := range s.excess {
		s.excess[k] *= max(share, 2*minShare)
	}
	if err := m.calibrate(s); err != nil {
		return err
	}
	m.net.blendScaling(m, s, share)
	o.updates++
	m.net.widenBounds(s)
	steps := max(1, epochs*s.rows/m.net.batchSize)
	if o.replay != nil {
		// On one update's rows alone, the network fits the sensors' noise and forgets the rest.
		o.replay.add(s)
		s = o.replay.samples()
	}
	return m.net.descend(m, s, steps, rate, rate/4)
}

// trustEveryReading takes back the logs that d was made from, with what seemed to be
// spikes, and raises each value's Surprise to the largest change in them.
func (d *dataset) trustEveryReading(logs []Log) {
	d.logs = logs
	d.noSpikes = true
	for i := range d.header.Values {
		v := &d.header.Values[i]
		for _, log := range logs {
			last := math.NaN()
			for _, row := range log.Values {
				if change := math.Abs(row[i] - last); change > v.Surprise {
					v.Surprise = change
				}
				if !math.IsNaN(row[i]) {
					last = row[i]
				}
			}
		}
	}
}

// blendStatistics moves the header's scales a share of the way to those of d. Its centres
// stay those of the first update.
func (o *Online) blendStatistics(d *dataset, share float64) {
	m := o.model
	m.data = d
	if o.updates == 0 {
		copy(m.Actions, d.header.Actions)
	}
	for i, seen := range d.header.Values {
		v := &m.Values[i]
		if o.updates == 0 {
			*v = seen
			m.scale[i] = seen.Step
		}
		v.Spread += share * (seen.Spread - v.Spread)
		v.Step += share * (seen.Step - v.Step)
		v.Surprise = max(surpriseFade*v.Surprise, seen.Surprise)
		v.Noise = cmp.Or(d.statedNoise[i], exactNoise*v.Step)
	}
}

// blendScaling moves the standardisation of the network's inputs a share of the way to
// that of s, and makes each value's usual step the unit of its change.
func (net *network) blendScaling(m *model, s *samples, share float64) {
	mean, inverseStd := s.moments(m)
	for j, seen := range inverseStd {
		net.shift[j] += float32(share) * (float32(-mean[j]) - net.shift[j])
		old := float64(net.inverseStd[j])
		switch {
		case old == 0:
			net.inverseStd[j] = float32(seen)
		case seen > 0:
			variance := (1-share)/(old*old) + share/(seen*seen)
			net.inverseStd[j] = float32(1 / math.Sqrt(variance))
		}
	}
	for i, v := range m.Values {
		net.changeUnit[i] = float32(v.Step)
	}
}

// File returns the model as belief.Decode reads it.
func (o *Online) File() ([]byte, error) { return o.model.file() }

// MarshalBinary returns all that has been learned. Only a model that this build
// made in the same way takes it back.
func (o *Online) MarshalBinary() ([]byte, error) { return snapshot.Take(o.list) }

// UnmarshalBinary continues exactly from MarshalBinary, or changes nothing.
func (o *Online) UnmarshalBinary(data []byte) error { return snapshot.Restore(data, o.list) }

// list names the state that a checkpoint holds, in its stored order.
func (o *Online) list(c *snapshot.Codec) {
	m, net := o.model, o.model.net
	snapshot.Value(c, &o.updates)
	snapshot.Slice(c, m.Values)
	snapshot.Slice(c, m.Actions, m.scale, m.correlation)
	snapshot.Slice(c, net.shift, net.inverseStd, net.changeUnit, net.low, net.high)
	net.adam.ListState(c)
	if o.replay != nil {
		o.replay.listState(c)
	}
}
