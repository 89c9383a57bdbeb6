package daemon

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

// scripted runs a script on the simulation's parts, with a robot that arms by itself.
func scripted(t *testing.T, script func(*testing.T, *schedule)) {
	dir := t.TempDir()
	synctest.Test(t, func(t *testing.T) {
		s := newSchedule(t, dir, 1, map[string]int{})
		s.robot = simRobot{belief: "hold", safe: "-1", recover: "100ms", ramp: "0s", armAtStart: true, scale: 1, readEvery: simPeriod}
		s.referee.robot = s.robot
		s.edit(s.robot)
		s.actors.Go(s.sense)
		script(t, s)
		s.setDisk(diskHealthy)
		s.finish()
		if t.Failed() || len(s.referee.violations) > 0 {
			t.Error(strings.Join(s.referee.story, "\n"))
		}
	})
}

// after returns the status once some time has passed.
func (s *schedule) after(wait time.Duration) (latest status) {
	time.Sleep(wait)
	s.judge(func(r *referee) { latest = r.status })
	return latest
}

func (s *schedule) ackOf(op string) (ack protocol.Ack) {
	s.order(op)
	time.Sleep(2 * diskPatience)
	s.judge(func(r *referee) { ack = r.ack })
	return ack
}

func TestAStopIsStoredOnAFullDisk(t *testing.T) {
	for _, mode := range []diskMode{diskFull, diskExhausted} {
		scripted(t, func(t *testing.T, s *schedule) {
			s.start()
			time.Sleep(time.Second)
			s.setDisk(mode)
			if ack := s.ackOf(protocol.Estop); !ack.OK {
				t.Errorf("disk mode %d: the stop gave %+v", mode, ack)
			}
			before := s.after(0)
			s.daemon.kill()
			s.disk.cutPower()
			s.start()
			after := s.after(time.Second)
			// The error on both sides of the restart shows that the disk stayed full.
			for _, got := range []status{before, after} {
				if got.State != "estop" || !strings.Contains(got.StateError, "no space") {
					t.Errorf("disk mode %d: got %+v, %q", mode, got.Status, got.StateError)
				}
			}
			if after.Boot == before.Boot {
				t.Errorf("disk mode %d: the second run never reported", mode)
			}
		})
	}
}

func TestAReadOnlyStateFolderShowsAtTheStartAndTheRobotWaitsForAPerson(t *testing.T) {
	scripted(t, func(t *testing.T, s *schedule) {
		s.disk.setMode(diskReadOnly)
		s.start()
		got := s.after(time.Second)
		out, answer := newOutbox("bot"), httptest.NewRecorder()
		got.made = time.Now()
		out.putStatus(&got)
		out.connected.Store(true)
		health(answer, out)
		if got.State != "standby" || answer.Code != http.StatusServiceUnavailable || !strings.Contains(answer.Body.String(), "read-only") {
			t.Errorf("%+v, %d %s", got.Status, answer.Code, answer.Body)
		}
		s.setDisk(diskHealthy)
		if got := s.after(2 * time.Second); got.State != "standby" || got.StateError != "" || got.Waiting == "" {
			t.Errorf("got %+v", got)
		}
		s.daemon.kill()
		s.start()
		if got := s.after(time.Second); got.State != "standby" {
			t.Errorf("after another start, got %+v", got)
		}
	})
}

func TestAStopThatFailedIsTriedAgainWhenRepeatedAndAtShutdown(t *testing.T) {
	for _, repeated := range []bool{true, false} {
		scripted(t, func(t *testing.T, s *schedule) {
			s.start()
			time.Sleep(time.Second)
			s.setDisk(diskReadOnly)
			s.order(protocol.Estop)
			time.Sleep(storeRetry / 5)
			s.setDisk(diskHealthy)
			if repeated {
				s.order(protocol.Estop)
				time.Sleep(storeRetry / 5)
				s.daemon.kill()
			} else {
				s.daemon.stop()
			}
			s.start()
			if got := s.after(time.Second); got.State != "estop" {
				t.Errorf("repeated %t: got %+v", repeated, got.Status)
			}
		})
	}
}

func TestAHungDiskDelaysAStopsAckButNotTheStop(t *testing.T) {
	scripted(t, func(t *testing.T, s *schedule) {
		s.start()
		time.Sleep(time.Second)
		s.setDisk(diskHung)
		s.order(protocol.Estop)
		stopped := s.after(simPeriod)
		if ack := s.ackOf(protocol.Estop); stopped.State != "estop" || ack.OK || !strings.Contains(ack.Reason, "does not answer") {
			t.Errorf("%+v, %+v", stopped.Status, ack)
		}
	})
}

func TestTwoDaemonsOfOneNameBackOffAndNeitherArmsByItself(t *testing.T) {
	scripted(t, func(t *testing.T, s *schedule) {
		s.start()
		time.Sleep(10 * time.Second)
		rival := startFakeProcess(*s.cfg, s.broker, newFakeDisk(s.dir, 2))
		s.processes = append(s.processes, rival)
		defer rival.stop()
		time.Sleep(2 * time.Second)
		var dials, driven int
		s.judge(func(r *referee) { dials, driven = s.broker.dials, r.seen["an active command"] })
		got := s.after(time.Minute)
		s.judge(func(r *referee) { dials, driven = s.broker.dials-dials, r.seen["an active command"]-driven })
		// A session is two connections, and each daemon's turn lasts rivalPause.
		if dials > 2*int(time.Minute/rivalPause)+4 || driven > 0 || !slices.Contains(got.Warnings, rivalWarning) {
			t.Errorf("%d connections and %d active commands in a minute; warnings %q", dials, driven, got.Warnings)
		}
	})
}

func TestABrokerThatKeepsRestartingIsNoRival(t *testing.T) {
	scripted(t, func(t *testing.T, s *schedule) {
		s.start()
		for range 5 {
			time.Sleep(time.Second)
			s.broker.setDown(true)
			time.Sleep(200 * time.Millisecond)
			s.broker.setDown(false)
		}
		if got := s.after(3 * time.Second); got.Reason != "recovered by itself" {
			t.Errorf("got %+v", got)
		}
	})
}

func TestABrokerWithRoomForOneConnectionGetsTheMainOne(t *testing.T) {
	scripted(t, func(t *testing.T, s *schedule) {
		s.broker.oneClient = true
		s.start()
		if got := s.after(time.Second); got.State != "active" || len(got.Warnings) != 1 {
			t.Errorf("got %+v", got)
		}
	})
}

func TestARetainedStopSaysSoAndUnlatchClearsIt(t *testing.T) {
	scripted(t, func(t *testing.T, s *schedule) {
		s.broker.publish(mqtt.Message{Topic: orders, Payload: []byte(`{"op": "estop"}`), Retained: true})
		s.start()
		latched := s.after(time.Second)
		s.ackOf(protocol.Unlatch)
		s.daemon.kill()
		s.start()
		if got := s.after(time.Second); !strings.Contains(latched.Reason, "retained") || got.State != "standby" {
			t.Errorf("%+v, and then %+v", latched.Status, got.Status)
		}
	})
}

func TestANewSafeActionReachesTheBrokerOnlyOnceTheRobotCannotArmByItself(t *testing.T) {
	scripted(t, func(t *testing.T, s *schedule) {
		s.start()
		time.Sleep(time.Second)
		edited := s.robot
		edited.safe = "-2"
		s.edit(edited)
		s.daemon.reload()
		if got := s.after(time.Second); got.Reason != "armed at start" || len(got.Warnings) != 1 {
			t.Errorf("got %+v", got)
		}
		s.sensorSilent.Store(true)
		if got := s.after(time.Second); got.State != "fault" || s.broker.dials != 2 {
			t.Errorf("got %+v after %d connections", got.Status, s.broker.dials)
		}
		s.ackOf(protocol.Reset)
		s.daemon.kill()
		s.judge(func(r *referee) {
			if r.last.State != "fault" || r.last.Action[0] != -2 {
				t.Errorf("the last will was %+v", r.last)
			}
		})
	})
}
