package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/link"
	"github.com/surefoot-robotics/surefoot/internal/record"
)

// Changes replace parts of what was recorded. With none, a replay should be exact.
type Changes struct {
	Config         *control.Config
	Policy, Belief string
}

// Result compares the replayed commands with the recorded ones.
type Result struct {
	Ticks     int  `json:"ticks"`
	Active    int  `json:"active_ticks"`
	Identical bool `json:"identical"`
	// Different counts the ticks whose command differs, and OtherState those whose state does.
	Different  int `json:"different_ticks"`
	OtherState int `json:"different_states"`
	// Max and RMS are over the ticks in which both were active.
	Max      float64     `json:"max_difference"`
	RMS      float64     `json:"rms_difference"`
	First    *Difference `json:"first_difference,omitempty"`
	Warnings []string    `json:"warnings,omitempty"`
}

// Difference is one tick's two commands.
type Difference struct {
	Seconds  float64        `json:"seconds"` // since the daemon started
	Recorded record.Command `json:"recorded"`
	Replayed record.Command `json:"replayed"`
	Reason   string         `json:"reason"` // for the replayed state
}

type player struct {
	Result
	changes    Changes
	models     string // a folder of attachments, named by digest
	controller *control.Controller
	recorded   control.Config
	cfg        control.Config
	// led says that the controller cannot be exact, and so is kept in step with the recording.
	led             bool
	squares, values float64
}

// Run replays files, or folders of them, in order.
func Run(ctx context.Context, paths []string, changes Changes) (Result, error) {
	dir, err := os.MkdirTemp("", "surefoot-replay-")
	if err != nil {
		return Result{}, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	p := &player{changes: changes, models: dir}
	r := reader{to: p, attach: func(digest string, data []byte) error { return os.WriteFile(filepath.Join(dir, digest), data, 0o600) }}
	if err := r.read(ctx, paths); err != nil {
		return Result{}, err
	}
	if p.Ticks == 0 {
		return Result{}, errors.New("the recording holds no tick")
	}
	p.Identical, p.RMS, p.Warnings = p.Different == 0, math.Sqrt(p.squares/max(p.values, 1)), slices.Compact(append(r.warnings, p.Warnings...))
	return p.Result, nil
}

func (p *player) header(h header) (err error) {
	changed := p.changes != Changes{}
	if p.led && h.continues && reflect.DeepEqual(h.cfg, p.recorded) {
		return nil // keep what it has warmed up
	}
	p.recorded, p.cfg = h.cfg, h.cfg
	p.cfg.Policy.Encoders = slices.Clone(p.cfg.Policy.Encoders)
	if p.changes.Config != nil {
		p.cfg = *p.changes.Config
	} else {
		p.findModels(h)
	}
	p.cfg.Policy.Model, p.cfg.Belief.Model = cmp.Or(p.changes.Policy, p.cfg.Policy.Model), cmp.Or(p.changes.Belief, p.cfg.Belief.Model)
	if p.controller, err = control.New(p.cfg); err != nil {
		return err
	}
	err = p.controller.UnmarshalBinary(h.Snapshot)
	if p.led = changed || err != nil; p.led && !changed {
		p.Warnings = append(p.Warnings, "the saved state is of another build, so the replay is exact only from the next arming")
	}
	return nil
}

// findModels prefers a file where it was, since its external weights are there too.
func (p *player) findModels(h header) {
	for _, path := range record.ModelPaths(&p.cfg) {
		digest := h.Models[*path]
		if attached := filepath.Join(p.models, filepath.Base(digest)); digest == "" || record.Digest(*path) == digest {
			continue
		} else if record.Digest(attached) == digest {
			*path = attached
		} else {
			p.Warnings = append(p.Warnings, *path+" is not the file that was recorded with")
		}
	}
}

func (p *player) message(now time.Duration, topic string, payload []byte) {
	for i, s := range p.cfg.Sensors {
		if link.Match(s.Topic, topic) {
			_ = p.controller.Receive(now, i, payload) // the daemon skipped it too
		}
	}
}

func (p *player) order(now time.Duration, o record.Order) {
	switch {
	case o.Op == "":
		p.controller.Trip(o.Reason)
	// The controller's own refusals count too. A change of model is unknown to it, and has a header.
	case o.OK || strings.HasPrefix(o.Reason, "cannot "):
		_ = p.controller.Order(now, control.Op(o.Op))
	}
}

func (p *player) command(now time.Duration, want record.Command) error {
	if !want.Tick {
		p.controller.Halt()
		return nil
	}
	if p.led {
		p.lead(now, want.State)
	}
	command := p.controller.Step(now)
	got := record.Command{Seq: want.Seq, Tick: true, State: command.State, Action: command.Action}
	if got.Action != nil && want.Action != nil && len(got.Action) != len(want.Action) {
		return fmt.Errorf("the replay commands %d values, but the recording has %d", len(got.Action), len(want.Action))
	}
	p.compare(now, got, want)
	if p.led { // the readings that follow came of the recorded command
		p.controller.Overrule(want.Action)
	}
	return nil
}

// lead orders the controller into the recorded state, so that each tick can be compared.
func (p *player) lead(now time.Duration, want control.State) {
	if state, _ := p.controller.State(); state == want {
		return
	}
	for _, op := range map[control.State][]control.Op{
		control.Active:  {control.Unlatch, control.Reset, control.Arm},
		control.Standby: {control.Unlatch, control.Reset, control.Disarm},
		control.Stopped: {control.Estop},
	}[want] {
		_ = p.controller.Order(now, op) // those that do not apply are refused
	}
}

func (p *player) compare(now time.Duration, got, want record.Command) {
	if p.Ticks++; want.State == control.Active {
		p.Active++
	}
	if got.State != want.State {
		p.OtherState++
	} else if got.State == control.Active && len(want.Action) == len(got.Action) {
		for k, x := range got.Action {
			difference := math.Abs(float64(x) - float64(want.Action[k]))
			p.Max, p.squares, p.values = max(p.Max, difference), p.squares+difference*difference, p.values+1
		}
	}
	if got.State == want.State && slices.Equal(got.Action, want.Action) {
		return
	}
	if p.Different++; p.First == nil {
		_, reason := p.controller.State()
		got.Action = slices.Clone(got.Action)
		p.First = &Difference{now.Seconds(), want, got, reason}
	}
}
