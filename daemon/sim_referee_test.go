package daemon

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

// referee holds the simulation's invariants. It knows only what passes through the
// broker and what the schedule did, and is guarded by the broker's mutex.
type referee struct {
	robot      simRobot
	began      time.Time
	story      []string
	violations []string
	seen       map[string]int // how often each thing worth testing happened

	sent map[string]*sentOrder // by payload
	byID map[string]*sentOrder
	// heard is the orders that a daemon was handed, in order.
	heard []*sentOrder
	// repeating is a stop that its operator repeats until it is acknowledged.
	repeating *sentOrder

	last protocol.Command
	// streak is the first of the active commands in a row that end with last.
	streak protocol.Command
	status status
	ack    protocol.Ack

	// choice is the model that the last promotion or rollback was acknowledged to
	// leave, and mustDrive says that this run can have it.
	choice    status
	mustDrive bool

	diskHealthySince time.Time // zero while it is not
	linkCalmFrom     time.Time
}

type sentOrder struct {
	op                string
	id                int
	sentAt, heardAt   time.Time
	answered, refused bool
	// binding says that a stop or a disarm holds in this run, and lasting that it does in later ones.
	binding, lasting bool
}

func (o *sentOrder) halts() bool   { return o.op == protocol.Estop || o.op == protocol.Disarm }
func (o *sentOrder) chooses() bool { return o.op == protocol.Promote || o.op == protocol.Rollback }

func newReferee(robot simRobot, seen map[string]int) *referee {
	return &referee{
		robot: robot, seen: seen, began: time.Now(), diskHealthySince: time.Now(),
		sent: map[string]*sentOrder{}, byID: map[string]*sentOrder{},
	}
}

func (r *referee) tell(format string, args ...any) {
	r.story = append(r.story, fmt.Sprintf("%8.4f s  ", time.Since(r.began).Seconds())+fmt.Sprintf(format, args...))
}

func (r *referee) violate(format string, args ...any) {
	if len(r.violations) == 0 {
		r.tell("VIOLATION: "+format, args...)
		r.violations = append(r.violations, fmt.Sprintf(format, args...))
	}
}

func (r *referee) expect(payload, op string, id int) *sentOrder {
	o := &sentOrder{op: op, id: id, sentAt: time.Now()}
	r.sent[payload] = o
	r.byID[strconv.Itoa(id)] = o
	return o
}

func (r *referee) delivered(m mqtt.Message) {
	if m.Topic != orders {
		return
	}
	if o := r.sent[string(m.Payload)]; o != nil && o.heardAt.IsZero() {
		o.heardAt = time.Now()
		r.heard = append(r.heard, o)
	}
}

func (r *referee) published(m mqtt.Message) {
	var err error
	switch m.Topic {
	case commands:
		var c protocol.Command
		err = json.Unmarshal(m.Payload, &c)
		r.judgeCommand(c)
	case acks:
		var ack protocol.Ack
		err = json.Unmarshal(m.Payload, &ack)
		r.judgeAck(ack)
	case statuses:
		var s status
		err = json.Unmarshal(m.Payload, &s)
		r.judgeStatus(s)
	}
	if err != nil {
		r.violate("%s on %s is no JSON", m.Payload, m.Topic)
	}
}

func (r *referee) judgeAck(ack protocol.Ack) {
	r.tell("  ack %s %t: %s", ack.ID, ack.OK, ack.Reason)
	r.ack = ack
	o := r.byID[string(ack.ID)]
	if o == nil {
		return
	}
	unstored := strings.Contains(ack.Reason, "may not outlive a restart")
	o.refused = !ack.OK && !unstored
	first := !o.answered
	o.answered = true
	switch {
	case o.halts() && o.refused:
		r.violate("a stop was refused: %s", ack.Reason)
	case o.halts():
		o.binding = true
		o.lasting = o.lasting || ack.OK
		r.seen[fmt.Sprint("a stop acknowledged ", ack.OK)]++
	case o.chooses() && first && unstored:
		r.choice = status{}
	case o.chooses() && first && strings.HasSuffix(ack.Reason, "drives now"):
		r.choice = status{}
		if !r.choiceInFlight() && r.lastChoice() == o {
			r.choice = r.status // which goes out before the ack
			r.mustDrive = true
			r.seen["a change of model"]++
		}
	}
}

func (r *referee) lastChoice() *sentOrder {
	for _, o := range slices.Backward(r.heard) {
		if o.chooses() && !o.refused {
			return o
		}
	}
	return nil
}

// choiceInFlight reports whether the model may have changed since the last ack that named it.
func (r *referee) choiceInFlight() bool {
	o := r.lastChoice()
	return o != nil && !o.answered
}

// judgeStatus checks that stored choices survive.
func (r *referee) judgeStatus(s status) {
	if s.Status != r.status.Status || s.Model != r.status.Model {
		r.tell("  status %s (%s), model %s", s.State, s.Reason, s.Model)
		r.seen[s.Reason]++
	}
	r.status = s
	if s.State == protocol.Offline || r.choice.Model == "" || r.choiceInFlight() {
		return
	}
	if s.Boot != r.choice.Boot && r.mustDrive {
		r.seen["a choice after a restart"]++
	}
	if s.Model != r.choice.Model && r.mustDrive {
		r.violate("the stored choice was lost: %s drives, and not %s", s.Model, r.choice.Model)
	}
	if s.Model != r.choice.Model && s.Reason == "armed at start" {
		r.violate("it armed by itself without the chosen model")
	}
}

func (r *referee) judgeCommand(c protocol.Command) {
	goesOn := c.Boot == r.last.Boot && r.last.State == "active"
	if c.State != "active" {
		if !r.robot.isSafe(c.Action) || c.Plan != nil {
			r.violate("%v in %s is no safe action", c.Action, c.State)
		}
		r.last = c
		return
	}
	r.seen["an active command"]++
	if stop := r.stopInForce(); stop != nil {
		r.violate("an active command followed the %s with id %d", stop.op, stop.id)
	}
	if len(c.Action) != 1 || !(math.Abs(float64(c.Action[0])) <= simLimit) {
		r.violate("%v is outside the limits", c.Action)
		return
	}
	r.judgePlan(c)
	if goesOn && c.Seq == r.last.Seq+1 {
		r.judgePace(c)
	} else {
		r.streak = c
	}
	if !goesOn {
		r.judgeArming()
	}
	r.last = c
}

// judgePlan holds each row to the limits and the slew, and the time to live to the plan.
func (r *referee) judgePlan(c protocol.Command) {
	before := c.Action[0]
	for _, row := range c.Plan {
		r.seen["a plan"]++
		if math.Abs(float64(row[0])) > simLimit || math.Abs(float64(row[0]-before)) > simSlew*simPeriod.Seconds()+1e-4 {
			r.violate("the plan %v after %v is outside the limits or the slew", c.Plan, c.Action)
		}
		before = row[0]
	}
	if c.TTL < int64(3+len(c.Plan))*simPeriod.Milliseconds() || len(c.Plan) > 4 {
		r.violate("a plan of %d rows lives for %d ms", len(c.Plan), c.TTL)
	}
}

// judgePace checks an active command against the last, in real time.
func (r *referee) judgePace(c protocol.Command) {
	const rounding = 1e-4 // of times to a microsecond, and of values to a float32
	change := math.Abs(float64(c.Action[0] - r.last.Action[0]))
	if seconds := c.Time - r.last.Time; change > simSlew*seconds+rounding {
		r.violate("the command moved %.4f in %.4f s, past its slew", change, seconds)
	}
	periods := (c.Time - r.streak.Time) / simPeriod.Seconds()
	if ticks := float64(c.Seq - r.streak.Seq); ticks > 1.01*periods+1.26 {
		r.violate("the policy ran %.0f ticks in %.1f periods", ticks, periods)
	}
}

// judgeArming checks that the robot does not arm by itself while a stop is being repeated.
func (r *referee) judgeArming() {
	stop := r.repeating
	if stop == nil || stop.answered || time.Now().Before(r.linkCalmFrom) || time.Since(stop.sentAt) < simOperatorLag {
		return
	}
	mayHaveArmed := func(o *sentOrder) bool { return o.op == protocol.Arm && time.Since(o.heardAt) < time.Second }
	if !slices.ContainsFunc(r.heard, mayHaveArmed) {
		r.violate("it armed by itself while the stop with id %d was being repeated", stop.id)
	}
}

// stopInForce returns a binding stop or disarm that no person's order has ended, or nil.
func (r *referee) stopInForce() *sentOrder {
	var stop, latch *sentOrder
	for _, o := range r.heard {
		switch {
		case o.halts() && o.binding:
			stop = o
			if o.op == protocol.Estop {
				latch = o
			}
		case o.refused:
		case o.op == protocol.Unlatch:
			latch = nil
		case o.op == protocol.Arm && latch == nil:
			stop = nil
		}
	}
	return stop
}

// setDiskHealth is called before the disk changes its mode, and before a run ends.
func (r *referee) setDiskHealth(healthy, running bool) {
	// The store has then had the time to try again, and to finish.
	const enough = storeRetry + 100*time.Millisecond
	if running && !r.diskHealthySince.IsZero() && time.Since(r.diskHealthySince) > enough {
		for _, o := range r.heard {
			if o.binding && !o.lasting {
				o.lasting = true
				r.seen["a stop stored by a retry"]++
			}
		}
	}
	switch {
	case !healthy:
		r.diskHealthySince = time.Time{}
	case r.diskHealthySince.IsZero():
		r.diskHealthySince = time.Now()
	}
}

// runEnded forgets the stops that were never promised to outlive it.
func (r *referee) runEnded() {
	for _, o := range r.heard {
		o.binding = o.lasting
	}
}

// mustLast holds the daemon to a stop that it may not have had the time to acknowledge.
func (r *referee) mustLast(o *sentOrder) {
	if o.heardAt.IsZero() {
		o.heardAt = time.Now()
		r.heard = append(r.heard, o)
	}
	o.binding, o.lasting = true, true
	r.seen["a stop just before a shutdown"]++
}
