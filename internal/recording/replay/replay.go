package replay

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/spf13/afero"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/recording"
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
	Seconds  float64           `json:"seconds"` // since the daemon started
	Recorded recording.Command `json:"recorded"`
	Replayed recording.Command `json:"replayed"`
	Reason   string            `json:"reason"` // for the replayed state
}

// player is the listener that runs a controller again, and compares its commands.
type player struct {
	Result
	changes    Changes
	models     *models
	startedBy  recording.StoredHeader // the header that made the controller
	controller *control.Controller
	router     *mqtt.Router // over the controller's sensors
	// following says that the controller cannot be exact, and so is put in each
	// recorded state. It then has no doubts, and never arms by itself.
	following bool
	// The sum of the squared differences and their number, for the RMS.
	squares, values float64
}

// Run replays files, or folders of them, in order. Its error is ErrNoTicks if they hold none.
func Run(ctx context.Context, paths []string, changes Changes) (Result, error) {
	return RunFS(ctx, afero.NewOsFs(), paths, changes)
}

// RunFS is Run with the recordings on another disk. Models are still looked for on the real one.
func RunFS(ctx context.Context, disk afero.Fs, paths []string, changes Changes) (Result, error) {
	p := &player{changes: changes, models: newModels()}
	defer p.models.close()
	r := reader{fs: disk, to: p, models: p.models}
	if err := r.read(ctx, paths); err != nil {
		return Result{}, err
	}
	if p.Ticks == 0 {
		return Result{}, ErrNoTicks
	}
	p.Identical = p.Different == 0
	p.RMS = math.Sqrt(p.squares / max(p.values, 1))
	p.Warnings = slices.Compact(append(r.warnings, p.Warnings...))
	return p.Result, nil
}

func (p *player) header(h header) error {
	sameRobot := bytes.Equal(h.Config, p.startedBy.Config) && maps.Equal(h.Models, p.startedBy.Models)
	if p.following && h.continues && sameRobot {
		return nil // keep what it has warmed up
	}
	cfg, err := p.config(h)
	if err != nil {
		return err
	}
	p.startedBy = h.StoredHeader
	p.router = mqtt.NewRouter(control.Topics(cfg.Sensors))
	if p.changes != (Changes{}) {
		return p.startFollowing(cfg, h)
	}
	exact, err := control.New(cfg)
	if err != nil {
		return err
	}
	if err := restore(exact, h); err != nil {
		const warning = "the saved state is of another build, so the replay is exact only from the next arming"
		p.Warnings = append(p.Warnings, warning)
		return p.startFollowing(cfg, h)
	}
	p.controller = exact
	p.following = false
	return nil
}

// config returns the header's, with the changes.
func (p *player) config(h header) (cfg control.Config, err error) {
	if p.changes.Config != nil {
		cfg = *p.changes.Config
	} else {
		var missing []string
		cfg, missing, err = p.models.locate(h)
		for _, path := range missing {
			p.Warnings = append(p.Warnings, path+" is not the file that was recorded with")
		}
	}
	cfg.Policy.Model = cmp.Or(p.changes.Policy, cfg.Policy.Model)
	cfg.Belief.Model = cmp.Or(p.changes.Belief, cfg.Belief.Model)
	return cfg, err
}

func restore(c *control.Controller, h header) error {
	state, err := h.ControllerState()
	if err != nil {
		return err
	}
	return c.UnmarshalBinary(state)
}

func (p *player) startFollowing(cfg control.Config, h header) error {
	cfg.Safety.ArmAtStart = false
	cfg.Safety.Recover = 0
	next, err := control.New(cfg)
	if err != nil {
		return err
	}
	// Without the saved state, the nearest thing is to take over as a reload does.
	if err := restore(next, h); err != nil && h.continues {
		_ = next.Succeed(p.controller) // if it cannot, it starts afresh
	}
	next.SetDoubts(0)
	p.controller = next
	p.following = true
	return nil
}

func (p *player) message(now time.Duration, topic string, payload []byte) {
	if topic == p.controller.Config().Action.Echo {
		_ = p.controller.ReceiveEcho(now, payload)
	}
	for _, i := range p.router.Match(topic) {
		_ = p.controller.Receive(now, i, payload) // the daemon skipped a bad payload too
	}
}

func (p *player) order(now time.Duration, o recording.Order) {
	switch {
	case o.Op == "":
		p.controller.Trip(o.Reason)
	case o.OK && o.Op == string(control.Switch):
		_ = p.controller.SwitchTo(o.Policy) // another robot file may not have it
	case o.OK: // a refused order changed nothing
		_ = p.controller.Order(now, control.Op(o.Op)) // a change of model is unknown to it, and has a header
	}
}

func (p *player) doubts(_ time.Duration, d control.Doubts) {
	if !p.following {
		p.controller.SetDoubts(d)
	}
}

func (p *player) command(now time.Duration, want recording.Command) error {
	if !want.Tick {
		p.controller.Halt()
		return nil
	}
	if p.following {
		p.follow(now, want.State)
	}
	command := p.controller.Step(now)
	p.controller.Sent(want.Seq)
	got := recording.Command{Seq: want.Seq, Tick: true, State: command.State, Action: command.Action}
	got.Kp, got.Kd = command.Kp, command.Kd
	got.PlanRows = uint32(len(command.Plan))
	got.PlanCRC = recording.PlanCRC(command.Plan)
	if got.Action != nil && want.Action != nil && len(got.Action) != len(want.Action) {
		return fmt.Errorf("the replay commands %d values, but the recording has %d", len(got.Action), len(want.Action))
	}
	if p.following && want.State == control.Fault && got.State == control.Standby {
		got.State = control.Fault // no order leads there, and the two command the same
	}
	p.compare(now, got, want)
	if p.following { // the readings that follow came of the recorded command
		p.controller.Overrule(want.Action)
	}
	return nil
}

// ordersTo lists the orders that lead to a state from any other. Those that do not apply are refused.
var ordersTo = map[control.State][]control.Op{
	control.Active:   {control.Unlatch, control.Reset, control.Stand, control.Arm},
	control.Standing: {control.Unlatch, control.Reset, control.Stand},
	control.Standby:  {control.Unlatch, control.Reset, control.Disarm},
	control.Fault:    {control.Unlatch},
	control.Stopped:  {control.Estop},
}

// follow puts the controller in the recorded state, so that each tick can be compared.
func (p *player) follow(now time.Duration, want control.State) {
	if state, _ := p.controller.State(); state == want {
		return
	}
	for _, op := range ordersTo[want] {
		_ = p.controller.Order(now, op)
	}
	if want == control.Fault {
		p.controller.Trip("the recording has a fault")
	}
}

func (p *player) compare(now time.Duration, got, want recording.Command) {
	p.Ticks++
	if want.State == control.Active {
		p.Active++
	}
	if got.State != want.State {
		p.OtherState++
	} else if got.State == control.Active && len(want.Action) == len(got.Action) {
		for k, x := range got.Action {
			difference := math.Abs(float64(x) - float64(want.Action[k]))
			p.Max = max(p.Max, difference)
			p.squares += difference * difference
			p.values++
		}
	}
	sameGains := slices.Equal(got.Kp, want.Kp) && slices.Equal(got.Kd, want.Kd)
	samePlan := got.PlanRows == want.PlanRows && got.PlanCRC == want.PlanCRC
	if got.State == want.State && slices.Equal(got.Action, want.Action) && sameGains && samePlan {
		return
	}
	p.Different++
	if p.First == nil {
		_, reason := p.controller.State()
		got.Action = slices.Clone(got.Action)
		got.Kp, got.Kd = slices.Clone(got.Kp), slices.Clone(got.Kd)
		p.First = &Difference{Seconds: now.Seconds(), Recorded: want, Replayed: got, Reason: reason}
	}
}
