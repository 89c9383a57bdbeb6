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
	"errors"
	"log/slog"
	"os"
	"sync"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/output"
	"github.com/surefoot-robotics/surefoot/internal/realtime"
	"github.com/surefoot-robotics/surefoot/internal/recording"
)

// Options are what a daemon takes from its process.
type Options struct {
	// Log defaults to slog's.
	Log *slog.Logger
	// Reload asks for the robot file to be read again.
	Reload <-chan os.Signal
	// ReloadSocket, if set, is where to listen for the function Reload.
	ReloadSocket string

	host      *host  // nil for the real one
	afterTick func() // lets a test stall the loop, or panic in it
}

// Run drives the robot until ctx ends, and then commands the safe action. It
// needs no broker to start. It returns an error if it cannot start, or after a
// panic in the loop. Its scheduling, and cfg.Realtime, apply to the whole process.
func Run(ctx context.Context, cfg Config, o Options) error {
	log, flush := output.NonBlockingLog(cmp.Or(o.Log, slog.Default()))
	defer flush()
	o.host = cmp.Or(o.host, realHost())
	s, err := newSetup(cfg)
	if err != nil {
		return err
	}
	store, saved, err := openStore(cfg, o.host.disk, log)
	if err != nil {
		return cfg.source.Locate(config.Under("state_dir", err))
	}
	defer store.unlock()
	timer, err := o.host.newTimer()
	if err != nil {
		return err
	}
	defer timer.close()

	l := newLoop(ctx, s, o, store, timer, log)
	closeHTTP, err := serveHTTP(cfg.HTTP.Listen, l.out, l.metrics, &l.live, log)
	if err != nil {
		return cfg.source.Locate(config.Under("http.listen", err))
	}
	defer closeHTTP()
	closeSocket, err := serveReloads(o.ReloadSocket, l.reloads.requests)
	if err != nil {
		log.Warn("only SIGHUP can ask for a reload", "error", err)
	} else {
		defer closeSocket()
	}
	if err := l.restore(saved); err != nil {
		return err
	}
	l.probeStore()
	l.recorder, err = cfg.openRecorder(o.host, log)
	if err != nil {
		return cfg.source.Locate(config.Under("record.dir", err))
	}
	defer l.recorder.Close()
	return l.serve(ctx)
}

func newLoop(ctx context.Context, s setup, o Options, store *store, timer *timer, log *slog.Logger) *loop {
	out := newOutbox(s.cfg.Name)
	return &loop{
		setup:    s,
		options:  o,
		done:     ctx.Done(),
		store:    store,
		log:      log,
		in:       newIntake(s.cfg),
		out:      out,
		metrics:  newMetrics(out),
		clock:    newClock(s.cfg.Loop, timer),
		commands: newCommander(newCommandFormat(s.cfg)),
		reloads:  reloads{requests: make(chan chan<- error)},
		finished: make(chan func(), 1),
	}
}

// restore brings back what outlived the last run.
func (l *loop) restore(saved savedState) error {
	l.restoreModels(saved.Models)
	l.setDoubt(control.BadStart, l.models.missing != nil)
	l.setDoubt(control.NoLink, true)
	var err error
	if saved.Disarmed {
		err = l.controller.Order(0, control.Disarm)
	}
	if saved.Stopped {
		err = errors.Join(err, l.controller.Order(0, control.Estop))
	}
	return err
}

// serve runs the loop, with the store and the link beside it.
func (l *loop) serve(ctx context.Context) error {
	go l.store.keep(l.disk.wanted, l.disk.stored)
	defer close(l.store.requests)

	// The link outlives the loop, to carry its last command.
	linkCtx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	c := &connector{host: l.options.host, settings: l.linkSettings, in: l.in, out: l.out, log: l.log}
	var linked sync.WaitGroup
	l.process = realtime.Apply(realtime.Settings(l.cfg.Realtime))
	l.log.Info("started", "robot", l.cfg.Name, "period", l.cfg.Loop.Period, "controller", l.controller.String())
	linked.Go(func() { c.run(linkCtx) })

	l.clock.punctual = l.process.HasPriority()
	l.clock.configure(l.cfg.Loop) // the time that the start took is no overrun
	err := l.run()
	l.shutDown(func() {
		cancel()
		linked.Wait()
	})
	l.log.Info("stopped")
	return err
}

// openRecorder returns nil if the robot file asks for no recording.
func (c Config) openRecorder(h *host, log *slog.Logger) (*recording.Recorder, error) {
	if c.Record.Dir == "" {
		return nil, nil
	}
	folderBytes, fileBytes := c.Record.sizes()
	return recording.Open(recording.Options{
		Dir:       c.Record.Dir,
		Name:      c.Name,
		MaxBytes:  folderBytes,
		FileBytes: fileBytes,
		Log:       log,
		FS:        h.disk,
		Free:      h.freeSpace,
	})
}
