package daemon

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/recording/replay"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// schedule is one life of a robot, drawn from a seed. The robot file and the
// models are real files in dir.
type schedule struct {
	t      *testing.T
	dir    string
	random *rand.Rand
	// robot is the file as it was at first, and edited as it is now.
	robot, edited simRobot
	cfg           *Config // edited's, once it has been read
	broker        *fakeBroker
	disk          *fakeDisk
	referee       *referee

	daemon    *fakeProcess
	processes []*fakeProcess
	lastID    int

	sensorSilent atomic.Bool
	// operatorAwayUntil is when the operator has reconnected, in Unix nanoseconds.
	operatorAwayUntil atomic.Int64
	over              chan struct{}
	actors            sync.WaitGroup
}

// happenings are what a schedule is made of, each with its weight.
var happenings = []struct {
	weight int
	do     func(*schedule)
}{
	{2, func(s *schedule) { s.order(protocol.Arm) }},
	{8, (*schedule).bringBack},
	{2, func(s *schedule) { s.halt() }},
	{2, func(s *schedule) { s.order(pick(s.random, protocol.Unlatch, protocol.Reset, protocol.Ping, "fly")) }},
	{1, (*schedule).repeatStop},
	{1, (*schedule).haltAndShutDown},
	{1, (*schedule).haltAndKill},
	{3, (*schedule).swapModel},
	{1, func(s *schedule) { s.order(protocol.Rollback) }},
	{1, (*schedule).spoilModels},
	{1, (*schedule).startWithoutModels},
	{2, (*schedule).editAndReload},
	{3, (*schedule).changeDisk},
	{1, (*schedule).cutLink},
	{1, (*schedule).stallLink},
	{1, (*schedule).restartBroker},
	{2, (*schedule).silenceSensor},
	{1, (*schedule).stallLoop},
	{2, (*schedule).restart},
}

func newSchedule(t *testing.T, dir string, seed uint64, seen map[string]int) *schedule {
	s := &schedule{t: t, dir: dir, random: rand.New(rand.NewPCG(seed, 0)), disk: newFakeDisk(dir, seed), over: make(chan struct{})}
	s.robot = drawRobot(s.random)
	s.broker = newFakeBroker(s.upTo(10 * time.Millisecond))
	s.referee = newReferee(s.robot, seen)
	s.broker.published = s.referee.published
	s.broker.delivered = s.referee.delivered
	_ = os.Rename(s.path("away"), s.path("models")) // as the last schedule may have left it
	rig.Must(t, os.MkdirAll(s.path("models"), 0o700))
	s.write("policy.onnx", gainModel(1))
	s.write("models/a.onnx", gainModel(2))
	s.write("models/b.onnx", gainModel(-3))
	s.edit(s.robot)
	return s
}

func (s *schedule) run(length int) {
	s.actors.Go(s.sense)
	s.start()
	total := 0
	for _, h := range happenings {
		total += h.weight
	}
	for range length {
		s.pause()
		left := s.random.IntN(total)
		for _, h := range happenings {
			left -= h.weight
			if left < 0 {
				h.do(s)
				break
			}
		}
	}
	s.pause()
	s.setDisk(diskHealthy)
	s.restart() // a last run shows what the others stored
	time.Sleep(listenAtStart + 3*simPeriod)
	s.finish()
}

func (s *schedule) finish() {
	s.daemon.stop()
	close(s.over)
	s.actors.Wait()
	for _, p := range s.processes {
		<-p.ended
	}
	time.Sleep(time.Second) // for the writes that were given up on
	s.replayRecordings()
}

// replayRecordings checks that each file alone gives the commands that it recorded.
func (s *schedule) replayRecordings() {
	for _, path := range s.disk.list(s.disk.recordDir) {
		result, err := replay.RunFS(s.t.Context(), s.disk.files, []string{path}, replay.Changes{})
		inexact := slices.ContainsFunc(result.Warnings, func(w string) bool {
			return !strings.Contains(w, "cut short") && !strings.Contains(w, "gap")
		})
		switch {
		case errors.Is(err, replay.ErrNoTicks):
		case err != nil || !result.Identical || inexact:
			s.referee.violate("%s does not replay: %+v, first difference %+v, error %v", filepath.Base(path), result, result.First, err)
		case result.Active > 0:
			s.referee.seen["a replay of an active robot"]++
		}
	}
}

func (s *schedule) upTo(most time.Duration) time.Duration {
	return time.Duration(s.random.Int64N(int64(most)))
}

// pause makes some things happen at one instant, some within a write, and some far apart.
func (s *schedule) pause() {
	time.Sleep(s.upTo(pick(s.random, 1, 20*time.Millisecond, 300*time.Millisecond, 900*time.Millisecond)))
}

func (s *schedule) path(name string) string { return filepath.Join(s.dir, name) }

// write is atomic, since a daemon may be reading.
func (s *schedule) write(name string, data []byte) {
	if old, err := os.ReadFile(s.path(name)); err == nil && string(old) == string(data) {
		return
	}
	rig.Must(s.t, os.Rename(rig.Write(s.t, s.path("draft"), data), s.path(name)))
}

func (s *schedule) judge(do func(*referee)) {
	s.broker.mu.Lock()
	defer s.broker.mu.Unlock()
	do(s.referee)
}

func (s *schedule) tell(format string, args ...any) {
	s.judge(func(r *referee) { r.tell(format, args...) })
}

// sleep reports whether the schedule goes on.
func (s *schedule) sleep(d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-s.over:
		return false
	}
}

// sense reports a square wave on a sine, which the slew cannot follow.
func (s *schedule) sense() {
	for n := 0; s.sleep(s.robot.readEvery + time.Duration(n%7)*100*time.Microsecond); n++ {
		if !s.sensorSilent.Load() {
			x := math.Sin(float64(n)/3) + 6*float64(n/8%2) - 3
			s.broker.publish(mqtt.Message{Topic: "bot/x", Payload: strconv.AppendFloat(nil, x, 'f', 3, 64)})
			var seq uint64
			s.judge(func(r *referee) { seq = r.last.Seq })
			s.broker.publish(mqtt.Message{Topic: "bot/applied", Payload: fmt.Appendf(nil, `{"seq": %d}`, seq)})
		}
	}
}

// prepare numbers an order, whose JSON ends with fields.
func (s *schedule) prepare(op, fields string) (m mqtt.Message, o *sentOrder) {
	s.lastID++
	payload := fmt.Sprintf(`{"id": %d, "op": %q%s}`, s.lastID, op, fields)
	s.judge(func(r *referee) {
		r.tell("order %s", payload)
		o = r.expect(payload, op, s.lastID)
	})
	return mqtt.Message{Topic: orders, Payload: []byte(payload)}, o
}

func (s *schedule) order(op string) {
	m, _ := s.prepare(op, "")
	s.broker.publish(m)
}

func (s *schedule) bringBack() {
	for _, op := range []string{protocol.Unlatch, protocol.Reset, protocol.Arm} {
		s.order(op)
	}
}

func (s *schedule) halt() *sentOrder {
	op := pick(s.random, protocol.Estop, protocol.Disarm)
	m, o := s.prepare(op, pick(s.random, "", "", `, "expires": 5`, `, "expires": Infinity`))
	m.Retained = s.random.IntN(8) == 0
	s.broker.publish(m)
	return o
}

// repeatStop does as `surefoot ctl estop` does, often while the daemon is away.
func (s *schedule) repeatStop() {
	away := s.random.IntN(2) == 0
	if away {
		s.end()
		s.broker.setDown(true)
	}
	m, o := s.prepare(protocol.Estop, "")
	s.judge(func(r *referee) { r.repeating = o })
	s.actors.Go(func() {
		for answered := false; !answered; s.judge(func(*referee) { answered = o.answered }) {
			if time.Now().UnixNano() >= s.operatorAwayUntil.Load() {
				s.broker.publish(m)
			}
			if !s.sleep(50 * time.Millisecond) {
				return
			}
		}
	})
	if away {
		time.Sleep(simOperatorLag)
		s.startBroker()
		s.start()
	}
}

func (s *schedule) haltAndShutDown() {
	var listening bool
	s.judge(func(r *referee) {
		c := s.broker.clients["surefootd-bot"]
		calm := time.Now().After(r.linkCalmFrom) && !r.diskHealthySince.IsZero()
		listening = calm && c != nil && r.status.State != protocol.Offline && time.Since(c.opened) > 100*time.Millisecond
	})
	o := s.halt()
	s.tell("SIGTERM")
	s.daemon.stop()
	s.judge(func(r *referee) {
		if listening {
			r.mustLast(o)
		}
		r.runEnded()
	})
	s.start()
}

func (s *schedule) haltAndKill() {
	s.halt()
	time.Sleep(s.upTo(40 * time.Millisecond))
	s.restart()
}

func (s *schedule) swapModel() {
	m, _ := s.prepare(protocol.Load, fmt.Sprintf(`, "model": %q`, pick(s.random, "a.onnx", "b.onnx", "b.onnx", "absent.onnx")))
	s.broker.publish(m)
	time.Sleep(s.upTo(2 * simPeriod))
	s.order(protocol.Promote)
}

// spoilModels overwrites a model, or takes their folder away or brings it back.
func (s *schedule) spoilModels() {
	time.Sleep(time.Nanosecond) // a start that is under way reads its models first
	switch {
	case os.Rename(s.path("away"), s.path("models")) == nil:
		s.tell("model_dir is back")
	case s.random.IntN(2) == 0:
		s.tell("model_dir is gone")
		rig.Must(s.t, os.Rename(s.path("models"), s.path("away")))
	default:
		name := pick(s.random, "policy.onnx", "models/a.onnx")
		s.tell("%s is overwritten", name)
		s.write(name, gainModel(pick[float32](s.random, 0.5, -1)))
	}
	s.judge(func(r *referee) {
		if r.status.State == protocol.Offline || r.status.Boot == "" || s.broker.clients["surefootd-bot"] == nil {
			r.mustDrive = r.mustDrive && s.hasChoice(r)
		}
	})
}

// startWithoutModels is one run, with one order, in which model_dir is not mounted.
func (s *schedule) startWithoutModels() {
	s.end()
	s.tell("model_dir is gone for one run")
	_ = os.Rename(s.path("models"), s.path("away")) // it may be gone already
	s.start()
	time.Sleep(s.upTo(400 * time.Millisecond))
	s.order(pick(s.random, protocol.Reset, protocol.Arm, protocol.Disarm))
	s.pause()
	s.end()
	rig.Must(s.t, os.Rename(s.path("away"), s.path("models")))
	s.start()
}

func (s *schedule) hasChoice(r *referee) bool {
	data, err := os.ReadFile(s.path("models/" + r.choice.Model))
	return r.choice.Model == "policy.onnx" || err == nil && fmt.Sprintf("%x", sha256.Sum256(data)) == r.choice.SHA256
}

func (s *schedule) editAndReload() {
	s.edit(s.robot.edited(s.random))
	s.tell("reload")
	s.daemon.reload()
}

func (s *schedule) edit(robot simRobot) {
	s.tell("the robot file is %+v", robot)
	s.write("robot.yaml", []byte(robot.file()))
	s.edited = robot
	s.cfg = nil
}

func (s *schedule) changeDisk() {
	if s.disk.mode != diskHealthy {
		s.setDisk(diskHealthy)
		return
	}
	s.setDisk(pick(s.random, diskFull, diskReadOnly, diskReadOnly, diskFlaky, diskHung))
	if s.random.IntN(2) == 0 {
		s.halt()
		s.pause()
		s.setDisk(diskHealthy)
		time.Sleep(s.upTo(3 * storeRetry))
	}
}

func (s *schedule) setDisk(mode diskMode) {
	s.judge(func(r *referee) {
		r.tell("disk mode %d", mode)
		r.setDiskHealth(mode == diskHealthy, !s.daemon.dead.Load())
	})
	s.disk.setMode(mode)
}

func (s *schedule) cutLink() {
	id := pick(s.random, "surefootd-bot", "surefootd-bot", "surefootd-bot-status")
	s.tell("the connection %s is cut", id)
	cause := pick(s.random, io.EOF, errors.New("pingresp not received"))
	s.broker.forEach(func(c *fakeConn) {
		if c.options.ClientID == id {
			s.broker.drop(c, cause, true)
		}
	})
}

func (s *schedule) stallLink() {
	until := time.Now().Add(s.upTo(800 * time.Millisecond))
	s.judge(func(r *referee) {
		r.tell("the link stalls for %v", time.Until(until))
		r.linkCalmFrom = later(r.linkCalmFrom, until.Add(simPeriod))
	})
	s.broker.forEach(func(c *fakeConn) { c.stalledUntil = later(c.stalledUntil, until) })
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func (s *schedule) restartBroker() {
	s.tell("the broker dies")
	s.broker.setDown(true)
	s.pause()
	s.startBroker()
}

func (s *schedule) startBroker() {
	s.tell("the broker starts")
	s.operatorAwayUntil.Store(time.Now().Add(s.upTo(150 * time.Millisecond)).UnixNano())
	s.broker.setDown(false)
}

func (s *schedule) silenceSensor() {
	s.tell("the sensor falls silent")
	s.sensorSilent.Store(true)
	time.Sleep(s.upTo(900 * time.Millisecond))
	if s.random.IntN(3) == 0 {
		s.halt()
	}
	s.sensorSilent.Store(false)
	time.Sleep(s.upTo(400 * time.Millisecond)) // in which it may recover
}

func (s *schedule) stallLoop() {
	stall := s.upTo(700 * time.Millisecond)
	s.judge(func(r *referee) {
		r.tell("the loop stalls for %v", stall)
		r.linkCalmFrom = later(r.linkCalmFrom, time.Now().Add(stall+3*simPeriod))
	})
	s.daemon.stall.Store(int64(stall))
}

func (s *schedule) restart() {
	s.end()
	time.Sleep(s.upTo(100 * time.Millisecond))
	s.start()
}

// end ends the run in one of the ways that runs end, and then does as systemd does.
func (s *schedule) end() {
	how := pick(s.random, "SIGTERM", "SIGKILL", "SIGKILL", "a power cut", "a panic")
	var connected bool
	s.judge(func(r *referee) {
		r.tell("%s", how)
		r.seen[how]++
		r.setDiskHealth(!r.diskHealthySince.IsZero(), !s.daemon.dead.Load())
		connected = s.broker.clients["surefootd-bot"] != nil
	})
	switch how {
	case "a panic":
		s.daemon.doomed.Store(true)
		time.Sleep(2 * simPeriod)
		s.daemon.stop()
	case "SIGTERM":
		s.daemon.stop()
	default:
		s.daemon.kill()
	}
	s.judge(func(r *referee) {
		r.runEnded()
		if connected && s.robot.safe != "hold" && r.last.State == "active" {
			r.violate("the run ended, and no safe action followed")
		}
	})
	if how == "a power cut" {
		s.disk.cutPower()
	} else if s.disk.mode != diskHung && s.random.IntN(2) == 0 {
		cfg, mistake := LoadConfig(s.path("robot.yaml"))
		cfg.StateDir = s.disk.stateDir
		_ = sendSafe(context.Background(), (&fakeProcess{broker: s.broker, disk: s.disk}).host(), cfg, mistake)
	}
}

// start mends the robot file first if it must.
func (s *schedule) start() {
	if !s.edited.isValid() {
		s.edit(s.robot)
	}
	if s.cfg == nil {
		cfg, err := LoadConfig(s.path("robot.yaml"))
		rig.Must(s.t, err)
		s.cfg = &cfg
	}
	s.judge(func(r *referee) {
		r.tell("start")
		r.mustDrive = s.hasChoice(r)
	})
	s.daemon = startFakeProcess(*s.cfg, s.broker, s.disk)
	s.processes = append(s.processes, s.daemon)
}
