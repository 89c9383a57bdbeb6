package daemon

import (
	"context"
	"io"
	"log/slog"
	"os"
	"sync/atomic"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/mqtt"
)

// fakeProcess is one run of the real daemon on a fake clock, link and disk. The
// clock is that of testing/synctest.
type fakeProcess struct {
	broker    *fakeBroker
	disk      *fakeDisk
	terminate context.CancelFunc
	hangUps   chan os.Signal
	ended     chan struct{}
	err       error // once ended

	// dead cuts it off from the world, as a kill would. Its goroutines end unseen.
	dead atomic.Bool
	// stall is how long the loop is held up after its next tick, and doomed makes it panic there.
	stall  atomic.Int64
	doomed atomic.Bool
}

func (p *fakeProcess) host() *host {
	return &host{
		dial:      func(_ context.Context, o mqtt.Options) (connection, error) { return p.broker.dial(p, o) },
		newTimer:  newGoTimer,
		disk:      mount{p.disk.files, p.disk, p},
		freeSpace: func(string) (int64, error) { return 1 << 40, nil },
	}
}

func startFakeProcess(cfg Config, broker *fakeBroker, disk *fakeDisk) *fakeProcess {
	ctx, cancel := context.WithCancel(context.Background())
	p := &fakeProcess{broker: broker, disk: disk, terminate: cancel, hangUps: make(chan os.Signal, 1), ended: make(chan struct{})}
	options := Options{Log: slog.New(slog.DiscardHandler), Reload: p.hangUps, host: p.host(), afterTick: func() {
		time.Sleep(time.Duration(p.stall.Swap(0)))
		if p.doomed.Load() {
			panic("a bug")
		}
	}}
	go func() {
		defer close(p.ended)
		p.err = Run(ctx, cfg, options)
		p.kill()
	}()
	return p
}

func (p *fakeProcess) kill() {
	p.dead.Store(true)
	p.broker.forEach(func(c *fakeConn) {
		if c.owner == p {
			p.broker.drop(c, io.EOF, true)
		}
	})
	p.terminate()
}

// stop is systemd's: SIGTERM, and a kill if that takes too long.
func (p *fakeProcess) stop() {
	p.terminate()
	select {
	case <-p.ended:
	case <-time.After(10 * time.Second):
		p.kill()
	}
}

func (p *fakeProcess) reload() {
	select {
	case p.hangUps <- os.Interrupt:
	default:
	}
}
