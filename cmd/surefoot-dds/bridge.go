//go:build dds

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot-dds/internal/cyclone"
	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/realtime"
)

// diagnosisInterval is how often silent topics are looked into.
const diagnosisInterval = 2 * time.Second

// bridge joins one robot's DDS topics to its MQTT topics.
type bridge struct {
	cfg      daemon.Config
	log      *slog.Logger
	link     *link
	uplinks  []*uplink
	downlink *downlink
	problems atomic.Pointer[[]string]
}

// newBridge checks all that can be checked without a network.
func newBridge(cfg daemon.Config, log *slog.Logger) (b *bridge, err error) {
	if cfg.DDS.Command == "" {
		return nil, errors.New("the robot file has no dds.command: the topic on which the robot takes its commands")
	}
	if err := mqtt.Access(cfg.MQTT).Load(); err != nil {
		return nil, err
	}
	b = &bridge{cfg: cfg, log: log}
	b.problems.Store(new([]string))
	b.link = newLink(cfg, log, b.status)
	b.downlink, err = newDownlink(cfg, log, b.link)
	if err != nil {
		return nil, err
	}
	b.uplinks, err = newUplinks(cfg, b.downlink, b.link.send)
	return b, err
}

// run returns once ctx has ended, and the robot has been sent the safe action.
func (b *bridge) run(ctx context.Context) error {
	// This comes first, so that Cyclone's threads inherit it.
	for _, warning := range realtime.Apply(realtime.Settings(b.cfg.Realtime)).Warnings {
		b.log.Warn(warning)
	}
	// Cyclone's thread keeps a processor between two messages, which commands must not wait for.
	runtime.GOMAXPROCS(max(2, runtime.GOMAXPROCS(0)))
	participant, err := join(b.cfg)
	if err != nil {
		return err
	}
	defer participant.Close()
	if err := b.downlink.open(participant); err != nil {
		return err
	}
	for _, u := range b.uplinks {
		if err := participant.Subscribe(u.ddsTopic, u.ddsType, u.receive); err != nil {
			return err
		}
	}
	var helpers sync.WaitGroup
	defer helpers.Wait()
	helpersCtx, endHelpers := context.WithCancel(context.WithoutCancel(ctx))
	defer endHelpers()
	defer b.downlink.stopForGood() // first, since the broker may be slow to let go
	helpers.Go(func() { b.link.run(helpersCtx, b.downlink) })
	helpers.Go(func() { b.diagnose(helpersCtx, participant) })
	return b.repeatCommands(ctx)
}

// repeatCommands is the loop that systemd's watchdog watches.
func (b *bridge) repeatCommands(ctx context.Context) error {
	repeats, err := newTicker(b.downlink.interval)
	if err != nil {
		return err
	}
	var watchdog <-chan time.Time
	if limit, err := systemd.SdWatchdogEnabled(false); err == nil && limit > 0 {
		watchdog = time.Tick(limit / 2)
	}
	listened := time.After(listenTime)
	for {
		if err := repeats.wait(); err != nil {
			return err
		}
		b.downlink.repeat()
		select {
		case <-listened:
			_, _ = systemd.SdNotify(false, systemd.SdNotifyReady) // systemd acts on the silence
		case <-watchdog:
			_, _ = systemd.SdNotify(false, systemd.SdNotifyWatchdog)
		case <-ctx.Done():
			return nil
		default:
		}
	}
}

// diagnose names the cause of each topic's silence, in the log and in the daemon's status.
func (b *bridge) diagnose(ctx context.Context, participant *cyclone.Participant) {
	for {
		select {
		case <-time.After(diagnosisInterval):
		case <-ctx.Done():
			return
		}
		problems := b.downlink.problems()
		for _, u := range b.uplinks {
			if u.isSilent() {
				problems = append(problems, "nothing arrives on "+u.ddsTopic+": "+participant.WhySilent(u.ddsTopic, u.ddsType))
			}
		}
		if participant.Oversized() > 0 {
			problems = append(problems, fmt.Sprintf("messages of over %d KiB have been dropped", cyclone.MaxPayload>>10))
		}
		before := *b.problems.Swap(&problems)
		for _, problem := range problems {
			if !slices.Contains(before, problem) {
				b.log.Warn(problem)
			}
		}
		b.link.reportStatus() // also if nothing is new, since the daemon may have dropped the last
	}
}

func (b *bridge) status() []byte {
	status := protocol.DriverStatus{
		OtherWriter: b.downlink.hearsOtherWriter(time.Now()),
		Unready:     !b.downlink.ready.Load(),
		Stopped:     b.downlink.driver.Stopped(),
		Problems:    *b.problems.Load(),
	}
	payload, _ := json.Marshal(status) // it holds only text
	return payload
}
