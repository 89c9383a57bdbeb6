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
}

// Online is a belief model that learns a lesson at a time, from a simulated robot
// whose behaviour keeps changing. Before the first it is a random walk.
type Online struct {
	spec    belief.Spec
	spikes  bool
	model   *model
	lessons int
}

const (
	// leastShare is a lesson's least weight in the running scales and correlations.
	leastShare = 0.15
	// surpriseFade is what each lesson leaves of the largest change before it.
	surpriseFade = 0.98
	// exactNoise is the noise of a sensor that states none, as a share of its usual step.
	exactNoise = 1e-3
	// Between impacts the kinematic filter is often the finer of two good predictions,
	// which is no reason to face the next impact with it.
	slack = 0.5
	// mostLessonRows bounds the time that one lesson takes.
	mostLessonRows = 16_384
)

// NewOnline returns a model for a robot whose channels are plain values with one
// sensor each, which is exact unless it states its noise. It goes on using rng.
func NewOnline(spec belief.Spec, o OnlineOptions, rng *rand.Rand) (*Online, error) {
	d := &dataset{header: ekf.Header{
		Version: ekf.Version, Period: spec.Period.Seconds(), Forgetful: o.Plain, Plain: o.Plain, Slack: slack,
		Actions: make([]float64, spec.Actions),
	}}
	for _, c := range spec.State() {
		d.header.Channels = append(d.header.Channels, policyfile.Channel{Name: c.Name, Size: c.Size})
		for range c.Size {
			d.header.Values = append(d.header.Values, ekf.Value{Spread: 1, Step: 1, Noise: exactNoise})
		}
	}
	if n := len(d.header.Values); n > ekf.MaxValues || spec.Actions > ekf.MaxActions {
		return nil, fmt.Errorf("a learned belief takes up to %d values and %d actions, not %d and %d", ekf.MaxValues, ekf.MaxActions, n, spec.Actions)
	}
	m := newModel(d, o.Past)
	m.Form, m.net = "network", newNetwork(m, &samples{rows: 1, features: make([]float32, m.Features())}, o.Hidden, rng)
	return &Online{spec: spec, spikes: o.Spikes, model: m}, nil
}

// Learn filters logs with the model as it is, and then descends the likelihood of
// their readings for some epochs. Logs with too few readings teach nothing.
func (o *Online) Learn(logs []Log, epochs int, rate float64) error {
	m, logs := o.model, thin(logs, mostLessonRows)
	d, scant := newDataset(o.spec, make([]string, len(m.Values)), logs)
	if scant != nil {
		return nil //nolint:nilerr // the next lesson may have more
	}
	if !o.spikes {
		d.trust(logs)
	}
	share := max(1/float64(o.lessons+1), leastShare)
	o.describe(d, share)
	s, err := m.pass(d.logs)
	if errors.Is(err, errFewRows) {
		return nil
	} else if err != nil {
		return err
	}
	// The model has not seen these logs, so its misses on them are honest.
	for k := range s.excess {
		s.excess[k] *= max(share, 2*leastShare)
	}
	if err := m.calibrate(s); err != nil {
		return err
	}
	m.net.follow(m, s, share)
	o.lessons++
	return m.net.train(m, s, max(1, epochs*s.rows/batch), rate, rate/4)
}

// trust takes back the logs that d was made from, with every reading as true.
func (d *dataset) trust(logs []Log) {
	d.logs, d.spotless = logs, true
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

// describe moves the header's scales towards a lesson's. Its centres stay the first one's.
func (o *Online) describe(d *dataset, share float64) {
	m := o.model
	if m.data = d; o.lessons == 0 {
		copy(m.Actions, d.header.Actions)
	}
	for i, seen := range d.header.Values {
		v := &m.Values[i]
		if o.lessons == 0 {
			*v, m.scale[i] = seen, seen.Step
		}
		v.Spread += share * (seen.Spread - v.Spread)
		v.Step += share * (seen.Step - v.Step)
		v.Surprise = max(surpriseFade*v.Surprise, seen.Surprise)
		v.Noise = cmp.Or(d.stated[i], exactNoise*v.Step)
	}
}

// follow moves the scaling of the network's inputs and outputs towards that of s.
func (net *network) follow(m *model, s *samples, share float64) {
	mean, inverse := s.moments()
	for j := range mean {
		net.shift[j] += float32(share) * (float32(-mean[j]) - net.shift[j])
		if old := float64(net.inverse[j]); old == 0 {
			net.inverse[j] = float32(inverse[j])
		} else if inverse[j] > 0 {
			net.inverse[j] = float32(1 / math.Sqrt((1-share)/(old*old)+share/(inverse[j]*inverse[j])))
		}
	}
	for i, v := range m.Values {
		net.unit[i] = float32(v.Step)
	}
}

// File returns the model as belief.Decode reads it.
func (o *Online) File() ([]byte, error) {
	graph, err := o.model.graph()
	if err != nil {
		return nil, err
	}
	return graph.Encode(), nil
}

// MarshalBinary returns all that has been learned. Only a model that this build
// made in the same way takes it back.
func (o *Online) MarshalBinary() ([]byte, error) { return snapshot.Take(o.list) }

// UnmarshalBinary continues exactly from MarshalBinary, or changes nothing.
func (o *Online) UnmarshalBinary(data []byte) error { return snapshot.Restore(data, o.list) }

func (o *Online) list(c *snapshot.Codec) {
	m, net := o.model, o.model.net
	snapshot.Value(c, &o.lessons)
	snapshot.Slice(c, m.Values)
	snapshot.Slice(c, m.Actions, m.scale, m.correlation)
	snapshot.Slice(c, net.shift, net.inverse, net.unit, net.low, net.high)
	net.adam.List(c)
}
