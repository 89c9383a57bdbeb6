package driver

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// sendPlan sends a command of 20 ms periods. Each of its values is the seq whose period that is for.
func (b *bench) sendPlan(seq, rows int, age int64) error {
	c := protocol.Command{
		Boot: "A", Seq: uint64(seq), Time: float64(b.now-age) / 1000, TTL: int64(60 + 20*rows),
		State: "active", Action: []float32{float32(seq)}, Kp: []float32{20}, Kd: []float32{1}, PeriodMS: 20,
	}
	for row := range rows {
		c.Plan = append(c.Plan, []float32{float32(seq + row + 1)})
	}
	return b.Receive(time.UnixMilli(b.now), c.AppendJSON(nil))
}

func (b *bench) planning(rows int) *bench {
	rig.Must(b.t, b.send("A", 1, "standby", 0))
	rig.Must(b.t, b.sendPlan(2, rows, 0))
	return b
}

func (b *bench) echoes(want string) {
	b.t.Helper()
	payload, ok := b.Echo()
	if string(payload) != want || ok != (want != "") {
		b.t.Errorf("the echo is %q, %v; want %q", payload, ok, want)
	}
}

func active(value int) string { return fmt.Sprintf("active [%d] [20] [1]", value) }

func TestAPlanIsPlayedRowByRowAndItsLastIsHeld(t *testing.T) {
	b := newBench(t, false).planning(2)
	b.after(24, active(2))
	if wait, ok := b.NextRow(time.UnixMilli(b.now)); !ok || wait != time.Millisecond {
		t.Errorf("the next row is in %v, %v", wait, ok)
	}
	b.after(1, active(3))
	b.after(20, active(4))
	if _, ok := b.NextRow(time.UnixMilli(b.now)); ok {
		t.Error("a row follows the last")
	}
	b.after(54, active(4))
	b.after(2, "fault "+damped)
}

func TestANewerCommandReplacesThePlan(t *testing.T) {
	b := newBench(t, false).planning(30)
	b.after(100, active(6))
	rig.Must(t, b.send("A", 7, "active", 0))
	b.after(59, active(7))
	b.after(2, "fault "+damped)

	b = newBench(t, false).planning(30)
	rig.Must(t, b.send("A", 3, "standby", 0))
	b.after(100, "standby "+damped)
}

func TestHoldKeepsTheRowThatWasPlaying(t *testing.T) {
	b := newBench(t, true).planning(30)
	b.after(50, active(4))
	b.Stop("a hazard")
	b.after(100, "fault [4] [20] [1]")
}

func TestABacklogNeverReplaysThePastWhateverTheDaemonsClockSays(t *testing.T) {
	for _, ahead := range []int64{0, 3_600_000} {
		b := newBench(t, false)
		rig.Must(t, b.send("A", 1, "standby", -ahead))
		rig.Must(t, b.sendPlan(2, 30, -ahead))
		b.after(510, active(27))
		for seq := 3; seq <= 27; seq++ {
			rig.Must(t, b.sendPlan(seq, 30, int64(510-20*(seq-2))-ahead))
			b.after(0, active(27))
		}
	}
}

func TestABacklogOfShorterPlansNeitherGoesBackNorStopsTheRobot(t *testing.T) {
	b := newBench(t, false).planning(30)
	b.after(510, active(27))
	b.drops(b.sendPlan(3, 0, 490), ErrOld)
	b.after(20, active(27))
	b.drops(b.sendPlan(4, 22, 490), ErrOld) // it has 10 ms to live, and ends at 26
	b.after(30, active(27))
	rig.Must(t, b.sendPlan(30, 0, 10))
	b.after(20, active(30))
}

func TestCommandsThatAreTooLateToObeyStillEndThePlan(t *testing.T) {
	b := newBench(t, false).planning(100)
	b.after(120, active(7))
	for seq := 3; seq < 6; seq++ {
		b.drops(b.sendPlan(seq, 0, 100), ErrOld)
		b.after(19, active(7))
	}
	b.after(4, "fault "+damped)
}

func TestAMoveWhoseStartWasMissedIsNotJoinedThroughItsPlan(t *testing.T) {
	b := newBench(t, false)
	rig.Must(t, b.send("A", 1, "standby", 0))
	b.after(520, "standby "+damped)
	b.drops(b.sendPlan(2, 30, 500), ErrOld)
	b.drops(b.sendPlan(27, 30, 0), ErrStopped)
	b.after(0, "fault "+damped)
}

func TestTheReturnFromAPlanKeepsToTheSlew(t *testing.T) {
	b := newBench(t, false)
	var err error
	b.Driver, err = New(Options{Motors: 1, Slew: []float64{100}}) // 2 in a period
	rig.Must(t, err)
	b.planning(30).after(110, active(7))
	for seq := 13; seq < 16; seq++ { // a backlog, in which the daemon has gone further
		rig.Must(t, b.sendPlan(seq, 30, int64(20*(16-seq))))
	}
	rig.Must(t, b.sendPlan(16, 30, 0))
	b.after(0, active(9))
	for seq := 17; seq < 30; seq++ {
		b.after(20, active(min(seq-1, 9+2*(seq-16))))
		rig.Must(t, b.sendPlan(seq, 30, 0))
	}
	b.after(0, active(29))
	_, err = New(Options{Motors: 2, Slew: []float64{1}})
	rig.Refused(t, err, "slew")
}

func TestABadPlanStopsTheRobot(t *testing.T) {
	const head = `{"boot": "A", "seq": 3, "time": 1700000000, "ttl_ms": 60, "state": "active", "action": [1], `
	for plan, reason := range map[string]string{
		`"period_ms": 20, "plan": [[1], [1, 2]]`: "a row has 2 values",
		`"period_ms": 20, "plan": [1]`:           "malformed",
		`"period_ms": 20, "plan": [[1e39]]`:      "malformed",
		`"plan": [[1]]`:                          "period_ms",
		`"period_ms": 2001, "plan": [[1]]`:       "over the limit",
	} {
		b := newBench(t, false).planning(30)
		rig.Refused(t, b.Receive(time.UnixMilli(b.now), []byte(head+plan+"}")), reason)
		b.after(0, "fault "+damped)
		rig.Refused(t, errors.New(b.Stopped()), reason)
	}
	d, err := New(Options{Motors: 1, Format: "csv"})
	rig.Must(t, err)
	rig.Refused(t, d.Receive(time.UnixMilli(0), []byte("A,1,0,60,active,1\nperiod_ms,20\nplan,NaN\n")), "not finite")
	rig.Refused(t, errors.New(d.Stopped()), "not finite")
}

func TestOnlyACommandThatWasAppliedIsEchoed(t *testing.T) {
	b := newBench(t, false)
	rig.Must(t, b.send("A", 1, "standby", 0))
	b.echoes("")
	b.after(0, "standby "+damped)
	b.echoes(`{"seq":1}`)

	rig.Must(t, b.sendPlan(2, 30, 0))
	rig.Must(t, b.sendPlan(3, 30, 0))
	b.drops(b.send("B", 9, "active", 0), ErrForeign)
	b.after(0, active(3))
	b.echoes(`{"seq":3}`)
	b.after(30, active(4))
	b.echoes("")

	rig.Must(t, b.sendPlan(4, 30, 0))
	b.Stop("a hazard")
	b.after(0, "fault "+damped)
	b.echoes("")
}

func TestADisarmIsReportedOnlyIfTheDaemonDoesNotFollow(t *testing.T) {
	b := newBench(t, false).planning(30)
	b.Disarm("a button")
	b.drops(b.sendPlan(3, 30, 0), ErrStopped)
	b.after(600, "fault "+damped)
	reasons := []string{b.Stopped()}

	rig.Must(t, b.send("A", 4, "standby", 0))
	b.Disarm("the button is still down")
	b.after(1000, "standby "+damped)
	reasons = append(reasons, b.Stopped())

	rig.Must(t, b.sendPlan(5, 30, 0))
	b.after(0, active(5))
	b.Disarm("a button")
	b.after(661, "fault "+damped)
	reasons = append(reasons, b.Stopped())
	if !slices.Equal(reasons, []string{"", "", "a button"}) {
		t.Errorf("it reported %q", reasons)
	}
}
