package driver

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

const damped = "[] [0] [3]"

// bench is a driver of one motor, whose clock counts milliseconds. Commands live for 60 of them.
type bench struct {
	*Driver
	t   testing.TB
	now int64
}

func newBench(t testing.TB, hold bool) *bench {
	d, err := New(Options{Motors: 1, Safe: Command{Kp: []float32{0}, Kd: []float32{3}}, Hold: hold})
	rig.Must(t, err)
	return &bench{Driver: d, t: t, now: 1_700_000_000_000}
}

// send gives a driven command its seq as its action.
func (b *bench) send(boot string, seq int, state string, age int64) error {
	values := fmt.Sprintf(`"action": [%d], "kp": [20], "kd": [1]`, seq)
	if !(Command{State: state}).Driven() {
		values = `"action": null, "kp": [0], "kd": [3]`
	}
	const format = `{"boot": %q, "seq": %d, "time": %.3f, "ttl_ms": 60, "state": %q, %s}`
	return b.Receive(time.UnixMilli(b.now), fmt.Appendf(nil, format, boot, seq, float64(b.now-age)/1000, state, values))
}

func (b *bench) driving() *bench {
	rig.Must(b.t, b.send("A", 1, "standby", 0))
	rig.Must(b.t, b.send("A", 2, "active", 0))
	return b
}

func (b *bench) after(ms int64, want string) {
	b.t.Helper()
	b.now += ms
	c := b.Current(time.UnixMilli(b.now))
	if got := fmt.Sprint(c.State, " ", c.Action, c.Kp, c.Kd); got != want {
		b.t.Errorf("got %s, want %s", got, want)
	}
}

func (b *bench) drops(err, want error) {
	b.t.Helper()
	if !errors.Is(err, want) {
		b.t.Errorf("got %v, want %v", err, want)
	}
}

func TestACommandLivesFromWhenItWasSent(t *testing.T) {
	b := newBench(t, false)
	b.after(0, "fault "+damped)
	rig.Must(t, b.driving().send("A", 3, "standing", 40))
	b.after(19, "standing [3] [20] [1]")
	b.after(2, "fault "+damped)

	b = newBench(t, false)
	rig.Must(t, b.driving().send("A", 3, "active", -5000)) // the daemon's clock is ahead
	b.after(61, "fault "+damped)
}

func TestOldRepeatedAndForeignCommandsAreDroppedAndFeedNoTimer(t *testing.T) {
	b := newBench(t, false).driving()
	b.now += 50
	b.drops(b.send("A", 2, "active", 0), ErrRepeated)
	b.drops(b.send("A", 3, "active", 61), ErrOld)
	b.drops(b.send("B", 9, "active", 0), ErrForeign)
	b.after(9, "active [2] [20] [1]")
	b.after(2, "fault "+damped)
}

func TestAfterAnyStopOnlyArmingAgainResumes(t *testing.T) {
	for reason, upset := range map[string]func(*bench){
		"time to live":  func(b *bench) { b.now += 61 }, // and nobody has asked for the current command meanwhile
		"a hazard":      func(b *bench) { b.Stop("a hazard") },
		"out of order":  func(b *bench) { rig.Must(t, b.send("A", 1, "standby", 0)) },
		"being armed":   func(b *bench) { rig.Must(t, b.send("will", 1, "fault", 86_400_000)) },
		"has 2 values":  func(b *bench) { _ = b.Receive(time.UnixMilli(b.now), []byte(`{"state": "estop", "action": [1, 2]}`)) },
		"has no action": func(b *bench) { _ = b.Receive(time.UnixMilli(b.now), []byte(`{"state": "active"}`)) },
	} {
		b := newBench(t, false).driving()
		upset(b)
		if b.send("A", 3, "active", 0) == nil {
			t.Errorf("%s: it went on", reason)
		}
		b.after(0, "fault "+damped)
		rig.Refused(t, errors.New(b.Stopped()), reason)
		rig.Must(t, b.send("A", 4, "fault", 0))
		rig.Must(t, b.send("A", 5, "active", 0))
		b.after(0, "active [5] [20] [1]")
	}
}

func TestADriverJoinsNoMoveWhoseStartItMissed(t *testing.T) {
	b := newBench(t, false)
	b.drops(b.send("A", 7, "active", 0), ErrForeign)
	rig.Must(t, b.send("A", 8, "standby", 500))
	b.drops(b.send("A", 9, "standing", 480), ErrOld)
	b.drops(b.send("A", 33, "standing", 0), ErrStopped)
	b.after(0, "fault "+damped)
}

func TestHoldKeepsTheLastAction(t *testing.T) {
	newBench(t, true).driving().after(1000, "fault [2] [20] [1]")
}

func TestTheDaemonsSafeActionReplacesTheFirst(t *testing.T) {
	d, err := New(Options{Motors: 1, Format: "csv"})
	rig.Must(t, err)
	b := &bench{Driver: d, t: t}
	b.after(0, "fault [] [] []")
	for _, line := range []string{"A,1,0,60,standby,-1\n", "A,2,0,60,active,5\n"} {
		rig.Must(t, d.Receive(time.UnixMilli(0), []byte(line)))
	}
	b.after(60, "fault [-1] [] []")
	rig.Refused(t, d.Receive(time.UnixMilli(0), []byte("A,3,0,60,standby,NaN\n")), "not finite")
	b.after(0, "fault [-1] [] []")
}

func TestWhateverTheLinkDoesADrivenCommandIsFreshAndFollowsItsOwnArming(t *testing.T) {
	type message struct {
		seq, run int // a run is the commands between two safe actions
		sent     int64
		state    string
	}
	rapid.Check(t, func(r *rapid.T) {
		b := newBench(t, false)
		var history []message
		run, brokenRun, lastSeq := 0, 0, 0
		for seq := 1; seq < 80; seq++ {
			b.now += 20
			m := message{seq: seq, sent: b.now, state: "active"}
			if rapid.IntRange(0, 9).Draw(r, "disarm") == 0 {
				run++
				m.state = "standby"
			}
			m.run = run
			history = append(history, m)
			for range rapid.SampledFrom([]int{1, 1, 1, 0, 2}).Draw(r, "deliveries") {
				m := history[max(0, len(history)-1-rapid.SampledFrom([]int{0, 0, 0, 0, 1, 5}).Draw(r, "lateness"))]
				_ = b.send("A", m.seq, m.state, b.now-m.sent)
			}
			c := b.Current(time.UnixMilli(b.now))
			if !c.Driven() {
				if lastSeq > 0 {
					brokenRun = history[lastSeq-1].run
				}
				continue
			}
			obeyed := history[int(c.Action[0])-1]
			if b.now-obeyed.sent > 60 || obeyed.seq < lastSeq || obeyed.run <= brokenRun {
				r.Fatalf("it obeys %+v at %d, after %d and a stop in run %d", obeyed, b.now, lastSeq, brokenRun)
			}
			lastSeq = obeyed.seq
		}
	})
}

func ExampleDriver() {
	d, _ := New(Options{Motors: 1})
	now := time.Unix(1700000000, 0)
	_ = d.Receive(now, []byte(`{"boot":"K3","seq":1,"time":1700000000,"ttl_ms":60,"state":"standby","action":null}`))
	_ = d.Receive(now, []byte(`{"boot":"K3","seq":2,"time":1700000000,"ttl_ms":60,"state":"active","action":[0.5]}`))
	fmt.Println(d.Current(now).Action)
	fmt.Println(d.Current(now.Add(time.Second)).Action, d.Stopped())
	// Output:
	// [0.5]
	// [] no command came within the last one's time to live
}
