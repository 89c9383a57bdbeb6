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

// stage is a broker with a daemon, a robot and an operator on it.
type stage struct {
	// ctx ends early if the daemon does.
	ctx     context.Context
	cfg     daemon.Config
	robot   *simrobot.Robot
	console *operator.Console
	closers []func()
}

func newStage(ctx context.Context, o Options, task sim.Config) (*stage, error) {
	s := &stage{}
	if err := s.open(ctx, o, task); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (s *stage) open(ctx context.Context, o Options, task sim.Config) (err error) {
	if s.cfg, err = daemon.LoadConfig(o.path(RobotFile)); err != nil {
		return err
	}
	b, err := startBroker(0)
	if err != nil {
		return err
	}
	s.closers = append(s.closers, func() { _ = b.Close() })
	// Whatever the environment says of a real robot, the demo keeps to itself.
	s.cfg.MQTT, s.cfg.StateDir = daemon.MQTT{Broker: b.URL}, o.path("state")
	s.cfg.HTTP, s.cfg.Record, s.cfg.Action.Format = daemon.HTTP{Listen: o.Serve}, daemon.Record{}, ""

	if o.Serve != "" {
		s.cfg.Safety.ArmAtStart, s.cfg.Safety.Recover = true, time.Second
	}

	ctx, stop := context.WithCancelCause(ctx)
	s.ctx = ctx
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		stop(daemon.Run(ctx, s.cfg, daemon.Options{Log: slog.New(slog.DiscardHandler)}))
	}()
	s.closers = append(s.closers, func() { stop(nil); <-stopped })

	if s.robot, err = simrobot.Dial(ctx, task, s.cfg, uint64(o.Seed)); err != nil {
		return err
	}
	s.closers = append(s.closers, s.robot.Close)
	if s.console, err = operator.Dial(ctx, s.cfg); err != nil {
		return err
	}
	s.closers = append(s.closers, s.console.Close)
	return nil
}

func (s *stage) close() {
	for _, closer := range slices.Backward(s.closers) {
		closer()
	}
}

// playUntil steps the robot until done, for limit at most.
func (s *stage) playUntil(what string, limit time.Duration, done func() bool) error {
	for deadline := time.Now().Add(limit); !done(); {
		if err := s.robot.Step(s.ctx); err != nil {
			return errors.Join(err, context.Cause(s.ctx))
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("waited %v for %s", limit, what)
		}
	}
	return nil
}

func (s *stage) inState(state control.State) bool { return s.robot.Command.State == string(state) }

// arm tries until the daemon has heard every sensor.
func (s *stage) arm() error {
	if err := s.playUntil("the daemon's first command", patience, func() bool { return s.inState(control.Standby) }); err != nil {
		return err
	}
	var ack protocol.Ack
	var refused error
	err := s.playUntil("the daemon to arm", patience, func() bool {
		if !ack.OK {
			ack, refused = s.console.Order(s.ctx, protocol.Order{Op: string(control.Arm)}, patience)
		}
		return refused != nil || s.inState(control.Active)
	})
	return errors.Join(err, refused)
}

func (s *stage) balance(duration time.Duration) (simrobot.Tally, error) {
	if err := s.arm(); err != nil {
		return simrobot.Tally{}, err
	}
	driven := func() time.Duration { return time.Duration(s.robot.Steps) * s.cfg.Loop.Period }
	err := s.playUntil("the robot to be driven", 2*duration+patience, func() bool {
		return driven() >= duration || s.robot.Falls > 0 || !s.inState(control.Active)
	})
	switch {
	case err != nil:
	case s.robot.Falls > 0:
		err = fmt.Errorf("the pole dropped after %v, with the sensors up", driven())
	case !s.inState(control.Active):
		reason, lost := s.reason()
		err = errors.Join(fmt.Errorf("the daemon stopped after %v, with the sensors up: %s", driven(), reason), lost)
	}
	return s.robot.Tally, err
}

// serve plays until the stage ends. The daemon arms itself.
func (s *stage) serve() error {
	for {
		if err := s.robot.Step(s.ctx); err != nil {
			return errors.Join(err, context.Cause(s.ctx))
		}
	}
}

func (s *stage) cut(topic string) (Stop, error) {
	s.robot.Cut(topic)
	start := time.Now()
	if err := s.playUntil("the safe stop", patience, func() bool { return s.inState(control.Fault) }); err != nil {
		return Stop{}, err
	}
	stop := Stop{Seconds: time.Since(start).Seconds(), Action: s.robot.Command.Action}
	var err error
	stop.Reason, err = s.reason()
	return stop, err
}

// reason asks why the daemon is in the state that the robot last heard.
func (s *stage) reason() (string, error) {
	ctx, cancel := context.WithTimeout(s.ctx, patience)
	defer cancel()
	status, err := s.console.Await(ctx, func(status protocol.Status) bool { return status.State == s.robot.Command.State })
	return status.Reason, err
}
