// Package driver is the robot's side of the command topic: it decides which of
// surefootd's commands the motors may obey, and stops them when none may.
//
// Give each payload of the topic to Receive, and apply what Current returns at
// least once in each of the daemon's periods. If the robot file has action.echo, then
// publish what Echo returns. The package does no I/O and reads no clock.
package driver

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

// maxTTL bounds what a command may claim: three of the daemon's longest periods.
const maxTTL = 3 * time.Hour

// Command is what the motors are to do. Its slices never change.
type Command struct {
	// State is the daemon's, or fault if the driver has stopped the robot by itself.
	State string
	// Action is nil to release the motors. With gains, that damps them.
	Action []float32
	Kp, Kd []float32
}

// Driven reports whether the command moves the robot, and so is not a safe action.
func (c Command) Driven() bool { return c.State == "active" || c.State == "standing" }

// Options describe the robot.
type Options struct {
	// Format is the robot file's action.format: json, csv or binary. Empty means json.
	Format string
	// Motors is the number of values in an action.
	Motors int
	// Safe is obeyed whenever no other command may be, until the daemon sends a safe
	// action of its own. The zero value releases the motors.
	Safe Command
	// Hold keeps the last action instead, as the robot file's `safe: hold` does.
	Hold bool
	// Slew is the robot file's action.slew, for each motor, or nil. It limits the return
	// from a plan to the daemon's commands, which may have gone elsewhere meanwhile.
	Slew []float64
}

// The reasons to drop a command that would drive the robot.
var (
	ErrOld      = errors.New("a command was older than its time to live: the link is slow, or the two clocks disagree")
	ErrRepeated = errors.New("a command was repeated, or came out of order")
	ErrForeign  = errors.New("a command is from another daemon")
	ErrStopped  = errors.New("the robot has stopped, and waits to be armed again")
)

// Driver is safe for concurrent use.
//
// While no newer command comes, it plays the last one's plan. It chooses the row by how
// much later than usual that command came, so a backlog does not replay the past.
//
// It follows the daemon from which it last had a safe action, and so never joins a
// robot in mid-stride. Once it has stopped the robot, it obeys nothing that would drive
// it until that daemon has sent a newer safe action, and thus has been armed again.
type Driver struct {
	parse  func([]byte) (protocol.Command, error)
	motors int
	hold   bool

	mu       sync.Mutex
	safe     Command
	current  Command
	deadline time.Time // of a current command that is driven
	boot     string    // of the daemon that is followed
	seq      uint64    // the highest seen from it
	stopped  string    // why that daemon is not obeyed, or ""
	// disarmed is the reason that Disarm gave, until the daemon stops too.
	disarmed string
	transit  protocol.Transit
	playing  playback // of a current command that is driven
	rejoin   rejoin
	// The seq of the current command until Current returns it, and then until Echo does. Zero is none.
	unapplied, unechoed uint64
}

// New returns a driver that commands the safe action.
func New(o Options) (*Driver, error) {
	parse, err := protocol.CommandParser(o.Format)
	if err != nil {
		return nil, err
	}
	if o.Motors < 1 {
		return nil, errors.New("a driver needs at least one motor")
	}
	notPositive := func(x float64) bool { return !(x > 0) }
	if o.Slew != nil && (len(o.Slew) != o.Motors || slices.ContainsFunc(o.Slew, notPositive)) {
		return nil, fmt.Errorf("the slew needs a positive number for each of %d motors", o.Motors)
	}
	d := &Driver{parse: parse, motors: o.Motors, hold: o.Hold, rejoin: rejoin{slew: slices.Clone(o.Slew)}}
	d.safe = Command{Action: slices.Clone(o.Safe.Action), Kp: slices.Clone(o.Safe.Kp), Kd: slices.Clone(o.Safe.Kd)}
	if err := d.check(d.safe); err != nil {
		return nil, fmt.Errorf("the safe action %w", err)
	}
	d.fallToSafe()
	return d, nil
}

// Receive takes a payload of the command topic, and says why if it is dropped.
func (d *Driver) Receive(now time.Time, payload []byte) error {
	sent, err := d.parse(payload)
	if errors.Is(err, protocol.ErrBadPlan) {
		d.Stop(err.Error())
	}
	if err != nil {
		return err
	}
	command := Command{State: sent.State, Action: sent.Action, Kp: sent.Kp, Kd: sent.Kd}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.expire(now)
	if err := d.check(command, sent.Plan...); err != nil {
		err = fmt.Errorf("a command %w", err)
		d.stop(err.Error())
		return err
	}
	if !command.Driven() {
		d.takeSafe(now, command, sent)
		return nil
	}
	return d.takeDriven(now, command, sent)
}

// takeSafe obeys a safe action whatever its age or sender: a last will is as old as
// the daemon's connection, and has a boot of its own.
func (d *Driver) takeSafe(now time.Time, command Command, sent protocol.Command) {
	if sent.Boot == d.boot && sent.Seq <= d.seq {
		if d.current.Driven() { // the daemon does not know of this stop
			d.stop("an old safe action came out of order")
		}
		return
	}
	d.boot = sent.Boot
	d.seq = sent.Seq
	d.transit.Lateness(now, &sent) // so that the usual is known before the robot moves
	d.stopped = ""
	d.disarmed = ""
	d.unapplied = sent.Seq
	d.rejoin.end()
	d.current = command
	d.safe = command
}

func (d *Driver) takeDriven(now time.Time, command Command, sent protocol.Command) error {
	switch {
	case sent.Boot != d.boot && d.current.Driven():
		return ErrForeign
	case sent.Boot != d.boot:
		d.stop("it did not see this daemon being armed")
		return ErrForeign
	case sent.Seq <= d.seq:
		return ErrRepeated
	}
	d.seq = sent.Seq
	lateness := d.transit.Lateness(now, &sent)
	if d.stopped != "" || d.disarmed != "" {
		return ErrStopped
	}
	age := max(protocol.Seconds(now)-sent.Time, lateness.Seconds())
	left := min(float64(sent.TTL)/1000, maxTTL.Seconds()) - age
	next := playback{command: sent, due: now.Add(-lateness)}
	switch {
	case !d.current.Driven() && !(left > sent.PlanLength().Seconds()):
		d.stop(ErrOld.Error()) // the start of a move is missed, so the rest would jump
		return ErrOld
	case !(left > 0) || (d.current.Driven() && d.playing.hasPassed(now, &next)):
		d.cutPlan(now)
		return ErrOld
	}
	if d.current.Driven() && d.playing.row(now) > 0 {
		d.rejoin.begin(now, d.playing.command.Period(), d.current.Action)
	}
	d.playing = next
	d.unapplied = sent.Seq
	d.current = command
	d.current.Action = d.action(now)
	d.deadline = now.Add(time.Duration(left * float64(time.Second)))
	return nil
}

// cutPlan is for a newer command that came too late to obey. The daemon no longer vouches
// for the rest of the plan, so its present row lasts only as long as a command without one.
func (d *Driver) cutPlan(now time.Time) {
	sent := &d.playing.command
	withoutPlan := time.Duration(min(sent.TTL, maxTTL.Milliseconds()))*time.Millisecond - sent.PlanLength()
	if deadline := now.Add(withoutPlan); deadline.Before(d.deadline) {
		d.deadline = deadline
	}
	d.playing.cut(now)
}

// check says what is wrong with a command, to follow its name.
func (d *Driver) check(c Command, plan ...[]float32) error {
	if c.Driven() && c.Action == nil {
		return errors.New("drives the robot, but has no action")
	}
	if (c.Kp == nil) != (c.Kd == nil) {
		return errors.New("has only one of kp and kd")
	}
	notFinite := func(x float32) bool { return !(math.Abs(float64(x)) <= math.MaxFloat32) }
	for _, values := range append([][]float32{c.Action, c.Kp, c.Kd}, plan...) {
		if values != nil && len(values) != d.motors {
			return fmt.Errorf("has %d values, but the robot has %d motors", len(values), d.motors)
		}
		if slices.ContainsFunc(values, notFinite) {
			return errors.New("has a value that is not finite")
		}
	}
	return nil
}

// Current returns what the motors are to do now.
func (d *Driver) Current(now time.Time) Command {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.expire(now)
	if d.current.Driven() {
		d.current.Action = d.action(now)
	}
	d.unechoed = cmp.Or(d.unapplied, d.unechoed)
	d.unapplied = 0
	return d.current
}

// action is that of a current command that is driven.
func (d *Driver) action(now time.Time) []float32 {
	return d.rejoin.limit(now, d.playing.action(now), d.playing.row(now) == 0)
}

// NextRow returns how long it is until the next row of a plan takes over, if one is to.
// It is for a caller that wants to apply each row on time without calling Current often.
func (d *Driver) NextRow(now time.Time) (wait time.Duration, ok bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.current.Driven() {
		return 0, false
	}
	return d.playing.nextRow(now)
}

// Echo returns a message for the robot file's action.echo, if Current has returned a new
// command since the last call. It names only the newest such command. Call it once in each
// cycle, after the motors have been given that, and publish the payload at QoS 0.
func (d *Driver) Echo() (payload []byte, ok bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.unechoed == 0 {
		return nil, false
	}
	payload = protocol.Echo(d.unechoed)
	d.unechoed = 0
	return payload, true
}

// expire is the dead-man timer.
func (d *Driver) expire(now time.Time) {
	awaitsDaemon := d.current.Driven() || d.disarmed != ""
	if awaitsDaemon && !now.Before(d.deadline) {
		d.stop(cmp.Or(d.disarmed, "no command came within the last one's time to live"))
	}
}

// Stop commands the safe action until the daemon is armed again, for a hazard that
// only the caller can see.
func (d *Driver) Stop(reason string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.stop(reason)
}

// Disarm is Stop for an order that is also on its way to the daemon, such as a button's. Stopped
// tells of it only if the daemon has not stopped too within the last command's time to live.
// It does nothing to a robot that is not driven.
func (d *Driver) Disarm(reason string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.current.Driven() {
		d.disarmed = cmp.Or(reason, "it was disarmed")
		d.fallToSafe()
	}
}

// Stopped says why the driver has stopped the robot by itself, or returns "".
func (d *Driver) Stopped() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.stopped
}

// stop keeps the first reason.
func (d *Driver) stop(reason string) {
	d.stopped = cmp.Or(d.stopped, reason, "it was told to stop")
	d.fallToSafe()
}

func (d *Driver) fallToSafe() {
	if !d.hold {
		d.current = d.safe
	}
	d.current.State = "fault"
	d.rejoin.end()
	d.unapplied = 0
}
