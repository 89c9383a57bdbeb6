package replay

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"reflect"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/afero"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/logs"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/recording"
)

// Table says what Tabulate wrote.
type Table struct {
	Rows     int      `json:"rows"`
	Warnings []string `json:"warnings,omitempty"`
	// Config is the first that was recorded.
	Config control.Config `json:"-"`
}

// Tabulate writes a recording as a CSV log: for each tick, each value's newest
// reading since the last, and the command. It calls next for the file to write,
// and with episodes again for each unbroken stretch in which the robot was active.
func Tabulate(ctx context.Context, paths []string, episodes bool, next func() (io.Writer, error)) (Table, error) {
	// The header row needs the number of actions, which a released robot does not show.
	counter := &tabulator{}
	r := reader{fs: afero.NewOsFs(), to: counter}
	if err := r.read(ctx, paths); err != nil && !errors.Is(err, errCounted) {
		return Table{}, err
	}
	t := &tabulator{episodes: episodes, next: next, actions: counter.actions, writing: true}
	r = reader{fs: r.fs, to: t}
	err := errors.Join(r.read(ctx, paths), t.end())
	t.Warnings = slices.Compact(r.warnings)
	if err == nil && t.Rows == 0 {
		err = fmt.Errorf("%w to use; a fit needs those in which the robot was active", ErrNoTicks)
	}
	return t.Table, err
}

var errCounted = errors.New("the actions are counted")

type tabulator struct {
	Table
	episodes, writing bool
	next              func() (io.Writer, error)
	out               *csv.Writer // nil between files
	actions           int

	cfg     control.Config
	sensors *control.SensorReader
	columns [][]int // by sensor, then value
	cells   []string
	periods int64
	ticked  time.Duration
	broken  bool // the next tick does not follow from the last
}

func (t *tabulator) header(h header) error {
	labels := h.cfg.Labels()
	if t.cells == nil {
		t.Config, t.cells = h.cfg, make([]string, len(labels))
	}
	if !slices.Equal(labels, t.Config.Labels()) || h.cfg.Loop.Period != t.Config.Loop.Period {
		return errors.New("the channels or the period change within the recording: use its files apart")
	}
	err := t.resumeSensors(h)
	if err != nil {
		return err
	}
	t.cfg = h.cfg
	t.columns = nil
	t.broken = t.broken || !h.continues
	columnOf := make(map[string]int, len(labels))
	for column, label := range labels {
		columnOf[label] = column
	}
	for _, s := range h.cfg.Sensors {
		var columns []int
		for _, c := range s.Channels {
			for k := range c.Len() {
				columns = append(columns, columnOf[c.Label(k)])
			}
		}
		t.columns = append(t.columns, columns)
	}
	return nil
}

// resumeSensors continues the counters from the header's state. If that is
// another build's, they continue from the messages before it.
func (t *tabulator) resumeSensors(h header) error {
	next, err := control.NewSensorReader(h.cfg)
	if err != nil {
		return err
	}
	state, err := h.ControllerState()
	if err == nil {
		err = next.Resume(state)
	}
	if err != nil && h.continues && reflect.DeepEqual(h.cfg.Sensors, t.cfg.Sensors) {
		return nil
	}
	t.sensors = next
	return nil
}

func (t *tabulator) message(now time.Duration, topic string, payload []byte) {
	for i, s := range t.cfg.Sensors {
		if !t.writing || !mqtt.Match(s.Topic, topic) {
			continue
		}
		values, err := t.sensors.Read(now, i, payload)
		for k, column := range t.columns[i] {
			if err == nil && !math.IsNaN(values[k]) {
				t.cells[column] = strconv.FormatFloat(values[k], 'g', -1, 64)
			}
		}
	}
}

func (*tabulator) order(time.Duration, recording.Order) {}

func (*tabulator) doubts(time.Duration, control.Doubts) {}

func (t *tabulator) command(now time.Duration, c recording.Command) error {
	switch {
	case !t.writing && c.Action != nil:
		t.actions = len(c.Action)
		return errCounted
	case !t.writing || !c.Tick:
		return nil
	case c.Action != nil && len(c.Action) != t.actions:
		return errors.New("the number of actions changes within the recording: use its files apart")
	}
	defer clear(t.cells)
	if t.episodes && (t.broken || c.State != control.Active) {
		if err := t.end(); err != nil || c.State != control.Active {
			return err
		}
	}
	// A tick is a step of the belief, whatever the jitter; only a gap counts for more.
	period := t.cfg.Loop.Period
	t.periods += max(1, int64((now-t.ticked+period/4)/period))
	if t.out == nil {
		if err := t.begin(); err != nil {
			return err
		}
	}
	t.ticked, t.broken = now, false
	t.Rows++
	row := append([]string{strconv.FormatFloat(float64(t.periods*int64(period))/1e9, 'f', -1, 64)}, t.cells...)
	row = append(row, make([]string, t.actions)...)
	for k, x := range c.Action {
		row[1+len(t.cells)+k] = strconv.FormatFloat(float64(x), 'g', -1, 32)
	}
	return t.out.Write(append(row, string(c.State)))
}

func (t *tabulator) begin() error {
	w, err := t.next()
	if err != nil {
		return err
	}
	names := []string{"time"}
	for _, label := range t.cfg.Labels() {
		names = append(names, logs.AsText(label))
	}
	for k := range t.actions {
		names = append(names, fmt.Sprint("action.", k))
	}
	t.out, t.periods = csv.NewWriter(w), 0
	return t.out.Write(append(names, "supervisor"))
}

func (t *tabulator) end() error {
	if t.out == nil {
		return nil
	}
	out := t.out
	t.out = nil
	out.Flush()
	return out.Error()
}
