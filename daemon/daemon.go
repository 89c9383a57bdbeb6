// Package daemon runs a controller against the world: the clock, the MQTT link
// and systemd.
//
// One goroutine, the loop, owns the controller and never waits for the network
// or the disk. Messages reach it through the intake, and leave through the outbox.
package daemon

import (
	"context"
	"log/slog"
	"sync"

	"github.com/surefoot-robotics/surefoot/daemon/control"
)

// Run drives the robot until ctx ends, and then commands the safe action. It
// needs no broker to start, and returns an error only if it cannot start.
func Run(ctx context.Context, cfg Config, log *slog.Logger) error {
	controller, err := cfg.Controller()
	if err != nil {
		return err
	}
	store, err := openStore(cfg.StateDir, log)
	if err != nil {
		return err
	}
	if store.state.Stopped {
		if err := controller.Order(0, control.Estop); err != nil {
			return err
		}
	}
	in, out := newIntake(cfg, ctx.Done()), newOutbox(cfg)
	log.Info("started", "robot", cfg.Name, "period", cfg.Loop.Period, "controller", controller.String())

	// The link outlives the loop, to carry its last command.
	linkCtx, hangUp := context.WithCancel(context.WithoutCancel(ctx))
	var linked, stored sync.WaitGroup
	linked.Go(func() { keepConnected(linkCtx, cfg, in, out, log) })
	stored.Go(func() { store.keep(out) })

	newLoop(cfg, controller, in, out, store, log).run(ctx)

	close(store.answers)
	stored.Wait()
	hangUp()
	linked.Wait()
	log.Info("stopped")
	return nil
}
