package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// wideRobot has n scalar channels in one message, and a policy that reads them all.
type wideRobot struct {
	file    string
	payload []byte
}

func newWideRobot(b *testing.B, n int) wideRobot {
	dir := b.TempDir()
	rig.WriteLinear(b, dir, slices.Repeat([][]float32{{1}}, n))
	var channels, terms, values []string
	for i := range n {
		channels = append(channels, fmt.Sprintf("{name: c%d, max: 9}", i))
		terms = append(terms, fmt.Sprintf("{channel: c%d}", i))
		values = append(values, fmt.Sprintf(`"c%d": 0.%d`, n-1-i, i))
	}
	text := fmt.Sprintf(`name: bot
loop: {period: 1s}
sensors: [{topic: bot/x, timeout: 1h, channels: [%s]}]
policy: {model: policy.onnx, observation: [%s]}
action: {topic: bot/command, safe: 0}
state_dir: state
record: {dir: recordings}
`, strings.Join(channels, ", "), strings.Join(terms, ", "))
	return wideRobot{rig.Write(b, filepath.Join(dir, "robot.yaml"), text), []byte("{" + strings.Join(values, ", ") + "}")}
}

// scalingJobs each prepare for a robot, and return what is to be timed.
var scalingJobs = map[string]func(*testing.B, wideRobot) func(){
	"check": func(b *testing.B, robot wideRobot) func() {
		return func() {
			cfg, err := LoadConfig(robot.file)
			rig.Must(b, err)
			_, err = cfg.Controller()
			rig.Must(b, err)
		}
	},
	// It is a whole run that ends at once, on a disk in memory.
	"start": func(b *testing.B, robot wideRobot) func() {
		ended, cancel := context.WithCancel(b.Context())
		cancel()
		return func() {
			cfg, err := LoadConfig(robot.file)
			rig.Must(b, err)
			h := (&fakeProcess{broker: newFakeBroker(0), disk: newFakeDisk("", 0)}).host()
			h.disk = h.disk.(mount).Fs
			rig.Must(b, Run(ended, cfg, Options{Log: slog.New(slog.DiscardHandler), host: h}))
		}
	},
	"reload": func(b *testing.B, robot wideRobot) func() {
		l := idleLoop(b, robot.file)
		return func() {
			next, err := l.reread()
			rig.Must(b, err)
			next.cfg.Safety.Recover = l.cfg.Safety.Recover + 1 // so that it is a change
			rig.Must(b, l.adopt(next))
		}
	},
	"watched-tick": func(b *testing.B, robot wideRobot) func() {
		l := idleLoop(b, robot.file)
		reading := mqtt.Message{Topic: "bot/x", Payload: robot.payload}
		l.handleReading(reading)
		rig.Must(b, l.controller.Order(0, control.Arm))
		l.live.watchedUntil.Store(new(time.Now().Add(time.Hour)))
		return func() {
			l.live.latest.Store(nil) // so that every tick takes a frame
			l.handleReading(reading)
			l.tick()
		}
	},
}

// Each job runs at 400 and at 4000 channels in turns. The metrics are medians.
func BenchmarkChannels(b *testing.B) {
	small, large := newWideRobot(b, 400), newWideRobot(b, 4000)
	for name, prepare := range scalingJobs {
		b.Run(name, func(b *testing.B) {
			jobs := []func(){prepare(b, small), prepare(b, large)}
			millis := make([][]float64, len(jobs))
			for b.Loop() {
				for i, job := range jobs {
					start := time.Now()
					job()
					millis[i] = append(millis[i], 1e3*time.Since(start).Seconds())
				}
			}
			b.ReportMetric(median(millis[0]), "ms@400")
			b.ReportMetric(median(millis[1]), "ms@4000")
			b.ReportMetric(median(millis[1])/median(millis[0]), "×")
		})
	}
}
