package dynamics

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/ekf"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
)

// The least that a model is learned from.
const (
	leastRows     = 200
	leastReadings = 50 // of each value
)

// dataset is the logs with one column for each value of the model.
type dataset struct {
	header   ekf.Header
	spec     belief.Spec // the header's channels, each with one sensor
	labels   []string
	turns    []float64
	stated   []float64 // each value's noise, or zero
	constant []bool    // these columns are emptied
	logs     []Log
	rows     int
	warnings []string
	spotless bool // no reading is a spike
}

func newDataset(spec belief.Spec, labels []string, logs []Log) (*dataset, error) {
	d := &dataset{header: ekf.Header{Version: ekf.Version, Period: spec.Period.Seconds()}, spec: spec}
	d.spec.Channels, d.spec.Lag = slices.DeleteFunc(spec.State(), func(c belief.Channel) bool { return c.Setpoint }), 0
	starts := map[string]int{}
	for _, c := range d.spec.Channels {
		starts[c.Name] = len(d.stated)
		d.header.Channels = append(d.header.Channels, policyfile.Channel{Name: c.Name, Size: c.Size, Kind: c.Kind})
		for k := range c.Size {
			if d.stated = append(d.stated, 0); len(c.Noise) > 0 {
				d.stated[len(d.stated)-1] = c.Noise[k%len(c.Noise)]
			}
		}
	}
	if n := len(d.stated); n == 0 || n > ekf.MaxValues || spec.Actions > ekf.MaxActions {
		return nil, fmt.Errorf("a learned belief takes 1 to %d values and up to %d actions, not %d and %d",
			ekf.MaxValues, ekf.MaxActions, n, spec.Actions)
	}
	d.turns = d.header.Turns()
	if d.merge(spec, starts, labels, logs); d.rows < leastRows {
		return nil, fmt.Errorf("the logs are too short to learn from: they have %d rows, and need at least %d; record longer, or use the kinematic belief", d.rows, leastRows)
	}
	if enough := 30 * (len(d.stated) + spec.Actions); d.rows < enough {
		d.warn("the logs are short: %d rows, where this many columns call for %d or more", d.rows, enough)
	}
	d.alignQuaternions()
	for i := range d.stated {
		if err := d.describe(i); err != nil {
			return nil, err
		}
	}
	if !slices.Contains(d.constant, false) {
		return nil, errors.New("every column is constant, so there is nothing to learn: record the robot while it moves")
	}
	return d, d.describeActions()
}

func (d *dataset) warn(format string, args ...any) {
	d.warnings = append(d.warnings, fmt.Sprintf(format, args...))
}

// merge copies the logs, taking each value from the first sensor that has a valid reading.
func (d *dataset) merge(spec belief.Spec, starts map[string]int, labels []string, logs []Log) {
	d.labels = make([]string, len(d.stated))
	for _, log := range logs {
		values := make([][]float64, len(log.Values))
		for t, row := range log.Values {
			values[t] = slices.Repeat([]float64{math.NaN()}, len(d.stated))
			input := 0
			for _, c := range spec.Channels {
				for k := 0; k < max(c.Size, 1); k, input = k+1, input+1 {
					if c.Setpoint {
						continue
					}
					i, x := starts[c.Name]+k, row[input]
					d.labels[i] = cmp.Or(d.labels[i], labels[input])
					if math.IsNaN(values[t][i]) && math.Abs(x) <= math.MaxFloat32 && (len(c.Range) == 0 || c.Range[0] <= x && x <= c.Range[1]) {
						values[t][i] = x
					}
				}
			}
		}
		if d.rows += len(values); len(log.Actions) == 0 {
			log.Actions = make([][]float32, len(values))
		}
		d.logs = append(d.logs, Log{values, log.Actions})
	}
}

// alignQuaternions gives each quaternion the sign that is nearer to those before it.
func (d *dataset) alignQuaternions() {
	for _, start := range d.header.Quaternions() {
		var recent [4]float64
		for _, log := range d.logs {
			for _, row := range log.Values {
				q := row[start : start+4]
				face(q, recent[:])
				for k, x := range q {
					if !math.IsNaN(x) {
						recent[k] = x
					}
				}
			}
		}
	}
}

// face negates a partly read quaternion if that brings it nearer to another.
func face(q, other []float64) {
	dot := 0.0
	for k, x := range q {
		if !math.IsNaN(x) {
			dot += x * other[k]
		}
	}
	for k := 0; dot < 0 && k < len(q); k++ {
		q[k] = -q[k]
	}
}

// difference returns a − b for value i, the short way round if it is an angle.
func (d *dataset) difference(i int, a, b float64) float64 {
	if d.turns[i] != 0 {
		return math.Remainder(a-b, d.turns[i])
	}
	return a - b
}

// describe removes value i's spikes and adds it to the header.
func (d *dataset) describe(i int) error {
	d.despike(i)
	var values, steps, lasting []float64
	for _, log := range d.logs {
		last, first := -1, len(values)
		for t, row := range log.Values {
			if math.IsNaN(row[i]) {
				continue
			}
			if values = append(values, row[i]); last >= 0 {
				steps = append(steps, d.difference(i, row[i], log.Values[last][i])/math.Sqrt(float64(t-last)))
			}
			last = t
		}
		lasting = d.appendLasting(lasting, i, values[first:])
	}
	if len(steps) < leastReadings {
		return fmt.Errorf("column %q has too few readings to learn from: %d, where at least %d are needed", d.labels[i], len(values), leastReadings+len(d.logs))
	}
	v := ekf.Value{Step: rms(steps), Surprise: rare(lasting)}
	if v.Centre, v.Spread = stat.MeanStdDev(values, nil); d.turns[i] != 0 {
		v.Spread = d.turns[i] / 4
	}
	if d.constant = append(d.constant, v.Step == 0); v.Step == 0 {
		d.warn("column %q is constant, so nothing is learned of it and its last reading will be held; check that sensor", d.labels[i])
		v.Spread = max(math.Abs(v.Centre), 1)
		v.Step = v.Spread / 100
		for _, log := range d.logs {
			for _, row := range log.Values {
				row[i] = math.NaN()
			}
		}
	}
	v.Noise = cmp.Or(d.stated[i], v.Step/100)
	d.header.Values = append(d.header.Values, v)
	return nil
}

func (d *dataset) describeActions() error {
	for k := range d.spec.Actions {
		var values []float64
		for _, log := range d.logs {
			for _, action := range log.Actions {
				if k < len(action) && math.Abs(float64(action[k])) <= math.MaxFloat32 {
					values = append(values, float64(action[k]))
				}
			}
		}
		if len(values) < leastRows/2 {
			return fmt.Errorf("action %d is in only %d rows, too few to learn from: record the robot while it is commanded", k, len(values))
		}
		centre := stat.Mean(values, nil)
		if slices.Min(values) == slices.Max(values) {
			centre = values[0]
			d.warn("action %d is constant, so its effect cannot be learned", k)
		}
		d.header.Actions = append(d.header.Actions, centre)
	}
	return nil
}

func rms(xs []float64) float64 { return math.Sqrt(stat.MomentAbout(2, xs, 0, nil)) }
