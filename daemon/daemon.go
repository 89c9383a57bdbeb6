// Package daemon runs a controller against the world: the clock, the MQTT link,
// the disk, HTTP and systemd.
//
// One goroutine, the loop, owns the controller and never waits for the network,
// the disk or the log. Messages reach it through the intake, and leave through
// the outbox.
package daemon

import (
	"cmp"
	"context"
	"log/slog"
	"os"
	"sync"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/link"
	"github.com/surefoot-robotics/surefoot/internal/record"
)

// Options are what a daemon takes from its process.
type Options struct {
	// Log defaults to slog's.
	Log *slog.Logger
	// Reload asks for the robot file to be read again.
	Reload <-chan os.Signal

	afterTick func() // lets a test panic in the loop
}

// Run drives the robot until ctx ends, and then commands the safe action. It
// needs no broker to start. It returns an error if it cannot start, or after a
// panic in the loop.
func Run(ctx context.Context, cfg Config, o Options) error {
	log, flush := patientLog(cmp.Or(o.Log, slog.Default()))
	defer flush()
	l, err := start(ctx, cfg, o, log)
	if err != nil {
		return err
	}
	defer l.clock.stop()
	closeHTTP, err := serveHTTP(cfg.HTTP.Listen, l.out, l.metrics, &l.live, log)
	if err != nil {
		return cfg.source.Locate(config.Under("http.listen", err))
	}
	defer closeHTTP()
	if l.recorder, err = cfg.openRecorder(log); err != nil {
		return cfg.source.Locate(config.Under("record.dir", err))
	}
	defer l.recorder.Close()
	log.Info("started", "robot", cfg.Name, "period", cfg.Loop.Period, "controller", l.controller.String())

	// The link outlives the loop, to carry its last command.
	linkCtx, hangUp := context.WithCancel(context.WithoutCancel(ctx))
	var linked, stored sync.WaitGroup
	linked.Go(func() { keepConnected(linkCtx, cfg, l.in, l.out, log) })
	stored.Go(func() { l.store.keep(l.out) })

	err = l.run(ctx)

	close(l.store.answers)
	stored.Wait()
	hangUp()
	linked.Wait()
	log.Info("stopped")
	return err
}

// start brings back what outlived the last run.
func start(ctx context.Context, cfg Config, o Options, log *slog.Logger) (*loop, error) {
	controller, err := cfg.Controller()
	if err != nil {
		return nil, err
	}
	if err := link.Access(cfg.MQTT).Load(); err != nil {
		return nil, cfg.source.Locate(config.Under("mqtt", err))
	}
	store, err := openStore(cfg.StateDir, log)
	if err != nil {
		return nil, err
	}
	models, err := restoreModels(cfg, controller, store.state.Models)
	if err != nil {
		log.Error("the promoted model cannot be loaded: using policy.model, and waiting for an order to arm", "error", err)
		cfg.Safety.ArmAtStart = false
		if controller, err = cfg.Controller(); err != nil {
			return nil, err
		}
		models = configuredModels(cfg, controller)
	}
	if store.state.Stopped {
		if err := controller.Order(0, control.Estop); err != nil {
			return nil, err
		}
	}
	return newLoop(ctx, cfg, o, controller, models, store, log)
}

func (c Config) openRecorder(log *slog.Logger) (*record.Recorder, error) {
	if c.Record.Dir == "" {
		return nil, nil
	}
	most, file := c.Record.sizes()
	return record.Open(record.Options{Dir: c.Record.Dir, Name: c.Name, MaxBytes: most, FileBytes: file, Log: log})
}
