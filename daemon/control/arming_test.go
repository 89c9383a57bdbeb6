package control

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// settle feeds the sensor for a while, and returns the state.
func (b *bench) settle() State {
	for range 10 {
		b.tick("1")
	}
	state, _ := b.State()
	return state
}

func TestEachDoubtForbidsThoseWhomTheManualSays(t *testing.T) {
	for doubts, want := range map[Doubts]struct{ operator, atStart, recovery bool }{
		0:        {true, true, true},
		NoLink:   {false, false, false},
		NewLink:  {true, false, false},
		Rival:    {true, false, false},
		NoStore:  {true, false, false},
		BadStart: {true, false, true},
	} {
		ordered := newBench(t, nil)
		ordered.SetDoubts(doubts)
		ordered.settle()
		err := ordered.Order(ordered.now, Arm)

		starting := newBench(t, func(c *Config) { c.Safety.ArmAtStart = true })
		starting.SetDoubts(doubts)

		recovering := newBench(t, func(c *Config) { c.Safety.Recover = period }).arm(t)
		recovering.Trip("a hazard")
		recovering.SetDoubts(doubts)

		got := struct{ operator, atStart, recovery bool }{err == nil, starting.settle() == Active, recovering.settle() == Active}
		if got != want || (starting.Waiting(starting.now) == "") != want.atStart {
			t.Errorf("doubts %05b allow %+v, want %+v; waiting: %q", doubts, got, want, starting.Waiting(starting.now))
		}
	}
}

func TestALostLinkIsAFaultAndOnlyAnOrderToArmEndsARivalsDoubt(t *testing.T) {
	b := newBench(t, func(c *Config) { c.Safety.Recover = period }).arm(t)
	b.SetDoubts(NoLink | Rival | NoStore)
	b.faulted(t, "link to the broker was lost")
	b.SetDoubts(Rival | NoStore)
	rig.Must(t, b.Order(b.now, Reset))
	if b.arm(t).Doubts() != NoStore {
		t.Errorf("the doubts are %05b", b.Doubts())
	}
}

func TestADisarmInAFaultCancelsRecoveryUntilAnOrderToArm(t *testing.T) {
	b := newBench(t, func(c *Config) { c.Safety.Recover = period }).arm(t)
	b.Trip("a hazard")
	rig.Must(t, b.Order(b.now, Disarm))
	if b.settle() != Fault || !strings.Contains(b.Waiting(b.now), "disarmed") {
		t.Errorf("it is waiting because %q", b.Waiting(b.now))
	}
	b.faulted(t, "a hazard")
	rig.Must(t, b.Order(b.now, Reset))
	b.arm(t).Trip("another hazard")
	if state := b.settle(); state != Active {
		t.Errorf("it stayed in %s", state)
	}
}

func TestDoubtsAreStoredByName(t *testing.T) {
	text, err := json.Marshal(NewLink | BadStart)
	rig.Must(t, err)
	same(t, string(text), `["new_link","bad_start"]`)
	var back Doubts
	rig.Must(t, json.Unmarshal(text, &back))
	if back != NewLink|BadStart {
		t.Errorf("got %05b", back)
	}
	rig.Refused(t, json.Unmarshal([]byte(`["moon"]`), &back), "unknown doubt")
}
