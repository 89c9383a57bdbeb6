// Package driver is the robot's side of the command topic: it decides which of
// surefootd's commands the motors may obey, and stops them when none may.
//
// Give each payload of the topic to Receive, and apply what Current returns at
// least once in each of the daemon's periods. The package does no I/O and reads no clock.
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
	d := &Driver{parse: parse, motors: o.Motors, hold: o.Hold}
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
	if err != nil {
		return err
	}
	command := Command{State: sent.State, Action: sent.Action, Kp: sent.Kp, Kd: sent.Kd}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.expire(now)
	if err := d.check(command); err != nil {
		err = fmt.Errorf("a command %w", err)
		d.stop(err.Error())
		return err
	}
	if !command.Driven() {
		d.takeSafe(command, sent)
		return nil
	}
	return d.takeDriven(now, command, sent)
}

// takeSafe obeys a safe action whatever its age or sender: a last will is as old as
// the daemon's connection, and has a boot of its own.
func (d *Driver) takeSafe(command Command, sent protocol.Command) {
	if sent.Boot == d.boot && sent.Seq <= d.seq {
		if d.current.Driven() { // the daemon does not know of this stop
			d.stop("an old safe action came out of order")
		}
		return
	}
	d.boot = sent.Boot
	d.seq = sent.Seq
	d.stopped = ""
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
	if d.stopped != "" {
		return ErrStopped
	}
	age := max(protocol.Seconds(now)-sent.Time, 0)
	left := min(float64(sent.TTL)/1000, maxTTL.Seconds()) - age
	if left <= 0 || math.IsNaN(left) {
		if !d.current.Driven() { // the start of a move is missed, so the rest would jump
			d.stop(ErrOld.Error())
		}
		return ErrOld
	}
	d.current = command
	d.deadline = now.Add(time.Duration(left * float64(time.Second)))
	return nil
}

// check says what is wrong with a command, to follow its name.
func (d *Driver) check(c Command) error {
	if c.Driven() && c.Action == nil {
		return errors.New("drives the robot, but has no action")
	}
	if (c.Kp == nil) != (c.Kd == nil) {
		return errors.New("has only one of kp and kd")
	}
	notFinite := func(x float32) bool { return !(math.Abs(float64(x)) <= math.MaxFloat32) }
	for _, values := range [][]float32{c.Action, c.Kp, c.Kd} {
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
	return d.current
}

// expire is the dead-man timer.
func (d *Driver) expire(now time.Time) {
	if d.current.Driven() && !now.Before(d.deadline) {
		d.stop("no command came within the last one's time to live")
	}
}

// Stop commands the safe action until the daemon is armed again, for a hazard that
// only the caller can see.
func (d *Driver) Stop(reason string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.stop(reason)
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
}
