// Package dynamics learns a belief's transition model from logs that may have holes.
//
// It alternates two steps. A filter pass gives each period's estimate and the
// variance carried with it. Then the next readings are regressed on those
// estimates, by a heavy-tailed likelihood of what was observed.
package dynamics

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/ekf"
)

// Log is one unbroken run, with a row for each period.
type Log struct {
	// Values is indexed as belief.Reading.Index is, and NaN where nothing was read.
	Values [][]float64
	// Actions is what was commanded after each row's readings; nil if nothing was.
	Actions [][]float32
}

// Options adjusts Fit.
type Options struct {
	// Labels names each of a row's values, for messages and the result.
	Labels []string
	Seed   uint64
	// Forgetful fits a filter that drops its covariance before each prediction.
	Forgetful bool
	// Progress, if set, is told of each stage, by one goroutine at a time.
	Progress func(message string)
}

// Result is a fitted model, and how it did on held-out rows with readings hidden.
type Result struct {
	// File is the ONNX file, which belief.Decode reads.
	File       []byte      `json:"-"`
	Rows       int         `json:"rows"`
	Kept       string      `json:"kept"` // a candidate's name
	Candidates []Candidate `json:"candidates"`
	Columns    []Column    `json:"columns"`
	// SetAside is the share of the logs' rows in which the file gives way to the
	// kinematic filter, when no reading is hidden.
	SetAside float64  `json:"set_aside"`
	Warnings []string `json:"warnings"`
}

// Candidate is one model that was tried.
type Candidate struct {
	Name string `json:"name"`
	// Ratio is its error over that of holding the last value, with each column
	// measured against its spread.
	Ratio float64 `json:"ratio"`
}

// Column is how the kept model did on one value.
type Column struct {
	Name string `json:"name"`
	// Error is the root mean square, and Ratio is that over hold-last's.
	Error float64 `json:"error"`
	Ratio float64 `json:"ratio"`
	// Coverage is the share of hidden readings inside the 95% band.
	Coverage float64 `json:"coverage"`
	// Noise is the sensor's standard deviation, as stated or estimated.
	Noise float64 `json:"noise"`
}

const (
	// A learned model must have at most this share of the kinematic filter's error,
	// since that one adapts to what the logs never showed.
	clearlyBetter = 0.9
	oftenSetAside = 0.25 // of the rows, which earns a warning
	// mostStates bounds the filter's state when past steps are added, and so a tick's cost.
	mostStates = 72
)

// entry is a scored candidate.
type entry struct {
	Candidate
	model   *model
	columns []Column
}

// contest scores candidates on the same held-out rows.
type contest struct {
	*dataset
	Options
	trials []trial
	mu     sync.Mutex // for Progress
}

// Fit compares linear models, networks and the kinematic filter on held-out rows,
// and fits the best to all rows. Equal arguments give equal files.
func Fit(spec belief.Spec, logs []Log, o Options) (*Result, error) {
	if err := check(spec, logs, &o); err != nil {
		return nil, err
	}
	d, err := newDataset(spec, o.Labels, logs)
	if err != nil {
		return nil, err
	}
	d.header.Forgetful = o.Forgetful
	training, trials := d.split()
	c := &contest{dataset: d, Options: o, trials: trials}

	n := len(d.stated)
	pasts := slices.DeleteFunc([]int{0, 1, 2, 4}, func(past int) bool { return past > 0 && n*(past+1) > mostStates })
	o.Progress(fmt.Sprintf("fitting linear models to %d rows", d.rows))
	entries, err := c.run(len(pasts), func(k int) (*model, error) { return fitLinear(d, pasts[k], training) })
	if len(entries) == 0 {
		return nil, err
	}
	linear := best(entries).model
	o.Progress("fitting networks")
	// A past step shows a network what a linear model cannot use, such as which feet are down.
	bases, shapes := []*model{linear, linear}, [][]int{{64}, {128, 128}}
	if linear.Past == 0 && len(entries) > 1 {
		bases[1] = entries[1].model
	}
	networks, _ := c.run(len(shapes), func(k int) (*model, error) {
		return fitNetwork(bases[k], shapes[k], training, rand.New(rand.NewPCG(o.Seed, uint64(k+1))))
	})
	plain := newModel(d, 0)
	plain.Form, plain.Values = ekf.Kinematic, linear.Values
	kinematic, err := c.enter(plain)
	if err != nil {
		return nil, err
	}
	entries = append(entries, networks...)

	winner := best(entries)
	if winner.Ratio > clearlyBetter*kinematic.Ratio {
		winner = kinematic
		d.warn("no learned model was clearly better than the kinematic belief, so the file selects that")
	} else {
		o.Progress("fitting the best to all rows")
		if err := winner.model.extend(d.logs); err != nil {
			return nil, err
		}
	}
	if winner.Ratio >= 1 {
		d.warn("on these logs the belief is no better than holding the last value")
	}
	graph, err := winner.model.graph()
	if err != nil {
		return nil, err
	}
	file := graph.Encode()
	setAside, err := d.setAside(file)
	if err != nil {
		return nil, err
	}
	if setAside > oftenSetAside {
		d.warn("the model gives way to the kinematic belief in %.0f%% of these rows, where it predicts worse; the errors shown are those of the two together", 100*setAside)
	}
	r := &Result{File: file, SetAside: setAside, Rows: d.rows, Kept: winner.Name, Columns: winner.columns, Warnings: append([]string{}, d.warnings...)}
	for _, e := range append(entries, kinematic) {
		r.Candidates = append(r.Candidates, e.Candidate)
	}
	return r, nil
}

// check refuses arguments of the wrong shape, and fills in the options.
func check(spec belief.Spec, logs []Log, o *Options) error {
	if spec.Period <= 0 {
		return errors.New("the period must be positive")
	}
	if _, err := belief.New(belief.Hold, spec); err != nil {
		return err
	}
	var labels []string
	for _, c := range spec.Channels {
		for k := range max(c.Size, 1) {
			labels = append(labels, fmt.Sprintf("%s.%d", c.Name, k))
		}
	}
	if len(o.Labels) != len(labels) {
		o.Labels = labels
	}
	if o.Progress == nil {
		o.Progress = func(string) {}
	}
	for k, log := range logs {
		ragged := slices.ContainsFunc(log.Values, func(row []float64) bool { return len(row) != len(labels) })
		if ragged || len(log.Actions) != len(log.Values) && len(log.Actions)+spec.Actions > 0 {
			return fmt.Errorf("log %d must have %d values and an action in each row", k, len(labels))
		}
	}
	return nil
}

// run fits and scores candidates side by side, and returns those that succeed.
func (c *contest) run(count int, fit func(k int) (*model, error)) ([]*entry, error) {
	entries, errs := make([]*entry, count), make([]error, count)
	var group sync.WaitGroup
	for k := range count {
		group.Go(func() {
			var m *model
			if m, errs[k] = fit(k); errs[k] == nil {
				entries[k], errs[k] = c.enter(m)
			}
			if errs[k] != nil {
				c.say("  a candidate was dropped: %v", errs[k])
			}
		})
	}
	group.Wait()
	return slices.DeleteFunc(entries, func(e *entry) bool { return e == nil }), errs[0]
}

func (c *contest) enter(m *model) (*entry, error) {
	graph, err := m.graph()
	if err != nil {
		return nil, err
	}
	e := &entry{Candidate: Candidate{Name: m.name()}, model: m}
	if e.Ratio, e.columns, err = c.score(graph.Encode(), m.Values, c.trials, c.Seed); err != nil {
		return nil, err
	}
	if math.IsNaN(e.Ratio) {
		return nil, errors.New("nothing changes in the held-out rows, the middle and last tenths of the logs: record the robot while it moves")
	}
	c.say("  %s: %.2f of hold-last's error", e.Name, e.Ratio)
	return e, nil
}

func (c *contest) say(format string, args ...any) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.Progress(fmt.Sprintf(format, args...))
}

func (m *model) name() string {
	switch {
	case m.Form == ekf.Kinematic:
		return m.Form
	case m.net == nil:
		return fmt.Sprintf("linear, past %d", m.Past)
	}
	return fmt.Sprintf("%d-layer network, past %d", len(m.net.layers), m.Past)
}

// best takes a later, costlier candidate only for a gain of 1% or more.
func best(entries []*entry) *entry {
	winner := entries[0]
	for _, e := range entries {
		if e.Ratio < 0.99*winner.Ratio {
			winner = e
		}
	}
	return winner
}
