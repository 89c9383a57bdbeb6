//go:build mujoco

package episode

import (
	"cmp"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

// sentCommand is a command on its way to the driver.
type sentCommand struct {
	protocol.Command
	// life is how long it may be obeyed once it is due.
	life time.Duration
}

// newSentCommand copies a command out of the controller's memory.
func newSentCommand(p *plan, seq uint64, c control.Command) sentCommand {
	sent := sentCommand{Command: protocol.Command{
		Seq:      seq,
		State:    string(c.State),
		Action:   slices.Clone(c.Action),
		Kp:       slices.Clone(c.Kp),
		Kd:       slices.Clone(c.Kd),
		PeriodMS: float64(c.Period) / float64(time.Millisecond),
	}}
	for _, row := range c.Plan {
		sent.Plan = append(sent.Plan, slices.Clone(row))
	}
	latency := c.Grace - time.Duration(len(c.Plan))*c.Period
	spentOnTheWay := min(latency, p.commandDelay())
	sent.life = cmp.Or(p.Driver.TTL, p.cfg.TTL()+c.Grace-spentOnTheWay)
	return sent
}

// driver is the robot's side of the command topic.
type driver struct {
	last  sentCommand
	heard time.Duration
	// stop is what it does by itself while it has no fresh command, unless it holds the last.
	stop  sentCommand
	holds bool
}

func newDriver(p *plan, c *control.Controller) driver {
	stop, fixed := c.SafeCommand()
	return driver{stop: newSentCommand(p, 0, stop), holds: !fixed}
}

// hear takes the commands that are due. Of a backlog only the newest has an effect, and that one is on time.
func (d *driver) hear(now time.Duration, commands []sentCommand) (echo []byte) {
	if len(commands) == 0 {
		return nil
	}
	d.last = commands[len(commands)-1]
	d.heard = now
	return protocol.Echo(d.last.Seq)
}

// command returns what the motors are to do for the period from now.
func (d *driver) command(now time.Duration) control.Command {
	age := now - d.heard
	c := &d.last
	if age >= c.life && !d.holds {
		c = &d.stop
	}
	// The model takes one action for a whole period, so it gets the one in the middle.
	action := c.ActionAt(age + c.Period()/2)
	return control.Command{State: control.State(c.State), Action: action, Kp: c.Kp, Kd: c.Kd}
}
