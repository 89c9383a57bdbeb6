package demo

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/operator"
	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/simrobot"
	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/sim"
)

// patience bounds each wait for the daemon.
const patience = 10 * time.Second

// testbed is a broker with a daemon, a robot and an operator on it.
type testbed struct {
	// ctx ends early if the daemon does.
	ctx     context.Context
	cfg     daemon.Config
	robot   *simrobot.Robot
	console *operator.Console
	closers []func()
}

func newTestbed(ctx context.Context, o Options, task sim.Config) (*testbed, error) {
	t := &testbed{}
	if err := t.open(ctx, o, task); err != nil {
		t.close()
		return nil, err
	}
	return t, nil
}

// open starts each part, and leaves in closers what stops those that have started.
func (t *testbed) open(ctx context.Context, o Options, task sim.Config) (err error) {
	t.cfg, err = daemon.LoadConfig(o.path(RobotFile))
	if err != nil {
		return err
	}
	broker, err := startBroker()
	if err != nil {
		return err
	}
	t.closers = append(t.closers, func() { _ = broker.Close() })

	// Whatever the environment says of a real robot, the demo keeps to itself.
	t.cfg.MQTT = daemon.MQTT{Broker: broker.URL}
	t.cfg.StateDir = o.path("state")
	t.cfg.HTTP = daemon.HTTP{Listen: o.Serve}
	t.cfg.Record = daemon.Record{}
	t.cfg.Action.Format = ""
	if o.Serve != "" { // no operator is there to arm the robot or to reset a fault
		t.cfg.Safety.ArmAtStart = true
		t.cfg.Safety.Recover = time.Second
	}
	t.startDaemon(ctx)

	t.robot, err = simrobot.Dial(t.ctx, task, t.cfg, uint64(o.Seed))
	if err != nil {
		return err
	}
	t.closers = append(t.closers, t.robot.Close)
	t.console, err = operator.Dial(t.ctx, t.cfg)
	if err != nil {
		return err
	}
	t.closers = append(t.closers, t.console.Close)
	return nil
}

// startDaemon also sets t.ctx, whose cause is the daemon's error if that ends first.
func (t *testbed) startDaemon(ctx context.Context) {
	ctx, stop := context.WithCancelCause(ctx)
	t.ctx = ctx
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		err := daemon.Run(ctx, t.cfg, daemon.Options{Log: slog.New(slog.DiscardHandler)})
		stop(err)
	}()
	t.closers = append(t.closers, func() {
		stop(nil)
		<-stopped
	})
}

func (t *testbed) close() {
	for _, closer := range slices.Backward(t.closers) {
		closer()
	}
}

// playUntil steps the robot until done, for limit at most.
func (t *testbed) playUntil(what string, limit time.Duration, done func() bool) error {
	deadline := time.Now().Add(limit)
	for !done() {
		if err := t.step(); err != nil {
			return err
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("waited %v for %s", limit, what)
		}
	}
	return nil
}

// step plays one period of the robot. If that fails because the daemon has, it says why.
func (t *testbed) step() error {
	if err := t.robot.Step(t.ctx); err != nil {
		return errors.Join(err, context.Cause(t.ctx))
	}
	return nil
}

func (t *testbed) inState(state control.State) bool { return t.robot.Command.State == string(state) }

// arm repeats the order, which the daemon refuses until it has heard every sensor.
func (t *testbed) arm() error {
	inStandby := func() bool { return t.inState(control.Standby) }
	if err := t.playUntil("the daemon's first command", patience, inStandby); err != nil {
		return err
	}
	var ack protocol.Ack
	var orderErr error
	tryToArm := func() (done bool) {
		if !ack.OK {
			ack, orderErr = t.console.Order(t.ctx, protocol.Order{Op: string(control.Arm)}, patience)
		}
		return orderErr != nil || t.inState(control.Active)
	}
	err := t.playUntil("the daemon to arm", patience, tryToArm)
	return errors.Join(err, orderErr)
}

// balance arms the robot and drives it for a duration. It fails if the pole drops or the daemon stops.
func (t *testbed) balance(duration time.Duration) (simrobot.Tally, error) {
	if err := t.arm(); err != nil {
		return simrobot.Tally{}, err
	}
	driven := func() time.Duration { return time.Duration(t.robot.Steps) * t.cfg.Loop.Period }
	err := t.playUntil("the robot to be driven", 2*duration+patience, func() bool {
		return driven() >= duration || t.robot.Falls > 0 || !t.inState(control.Active)
	})
	if err != nil {
		return t.robot.Tally, err
	}
	if t.robot.Falls > 0 {
		return t.robot.Tally, fmt.Errorf("the pole dropped after %v, with the sensors up", driven())
	}
	if !t.inState(control.Active) {
		reason, statusErr := t.reason()
		stopped := fmt.Errorf("the daemon stopped after %v, with the sensors up: %s", driven(), reason)
		return t.robot.Tally, errors.Join(stopped, statusErr)
	}
	return t.robot.Tally, nil
}

// serve plays until the context ends. The daemon arms itself.
func (t *testbed) serve() error {
	for {
		if err := t.step(); err != nil {
			return err
		}
	}
}

// cut silences a sensor, and waits for the daemon's fault.
func (t *testbed) cut(topic string) (Stop, error) {
	t.robot.Cut(topic)
	start := time.Now()
	if err := t.playUntil("the safe stop", patience, func() bool { return t.inState(control.Fault) }); err != nil {
		return Stop{}, err
	}
	seconds := time.Since(start).Seconds()
	reason, err := t.reason()
	return Stop{Seconds: seconds, Reason: reason, Action: t.robot.Command.Action}, err
}

// reason asks why the daemon is in the state that the robot last heard.
func (t *testbed) reason() (string, error) {
	ctx, cancel := context.WithTimeout(t.ctx, patience)
	defer cancel()
	sameState := func(status protocol.Status) bool { return status.State == t.robot.Command.State }
	status, err := t.console.Await(ctx, sameState)
	return status.Reason, err
}
