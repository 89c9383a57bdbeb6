package control

import "fmt"

// State is what the robot is allowed to do. Only in Active does the policy drive it.
type State string

// The states.
const (
	Standby State = "standby"
	Active  State = "active"
	Fault   State = "fault"
	Stopped State = "estop"
	// Standing moves to the config's standing pose, and holds it.
	Standing State = "standing"
)

// Driven reports whether the robot is moved in this state. In any other it gets the safe action.
func (s State) Driven() bool { return s == Active || s == Standing }

// Op is an operator's order.
type Op string

// The orders that change the state.
const (
	Arm     Op = "arm"
	Disarm  Op = "disarm"
	Estop   Op = "estop"
	Unlatch Op = "unlatch"
	Reset   Op = "reset"
	Stand   Op = "stand"
)

// Switch is the order that Controller.SwitchTo carries out.
const Switch Op = "switch"

// Heartbeat is the order that says the operator is still there.
const Heartbeat Op = "heartbeat"

// hazard is raised by the controller, never by an operator.
const hazard Op = "\x00hazard"

type edge struct {
	from State
	on   Op
}

// Only Unlatch leaves Stopped, so that a script which resets faults cannot undo
// a person's stop. No state refuses Disarm or Estop. Whether Arm and Stand are
// allowed is for armingRules to say.
var transitions = map[edge]State{
	{Standby, Arm}:     Active,
	{Standby, Stand}:   Standing,
	{Standing, Stand}:  Standing,
	{Standing, Arm}:    Active,
	{Active, Stand}:    Standing,
	{Active, Switch}:   Active,
	{Standing, hazard}: Fault,
	{Active, hazard}:   Fault,
	{Fault, Reset}:     Standby,
	{Stopped, Unlatch}: Standby,
	{Standby, Disarm}:  Standby,
	{Standing, Disarm}: Standby,
	{Active, Disarm}:   Standby,
	{Fault, Disarm}:    Fault,
	{Stopped, Disarm}:  Stopped,
	{Standby, Estop}:   Stopped,
	{Standing, Estop}:  Stopped,
	{Active, Estop}:    Stopped,
	{Fault, Estop}:     Stopped,
	{Stopped, Estop}:   Stopped,
}

// reasons are what the status shows after each order.
var reasons = map[Op]string{
	Arm:     "armed by order",
	Disarm:  "disarmed by order",
	Estop:   "emergency stop",
	Unlatch: "unlatched by order",
	Reset:   "reset by order",
	Stand:   "standing by order",
	Switch:  "switched by order",
}

// waysOut is the order that a refusal suggests in each state.
var waysOut = map[State]Op{Standby: Arm, Active: Disarm, Fault: Reset, Stopped: Unlatch}

// supervisor is the state machine, with the reason for its present state.
type supervisor struct {
	state  State
	reason string
}

func (s *supervisor) allows(op Op) bool {
	_, ok := transitions[edge{s.state, op}]
	return ok
}

// permit says why an order does not apply now, or returns nil.
func (s *supervisor) permit(op Op) error {
	if _, known := reasons[op]; !known {
		return fmt.Errorf("unknown op %.40q", op)
	}
	if s.state == Standing && !s.allows(op) {
		return fmt.Errorf("cannot %s in state %s (%s)", op, s.state, s.reason)
	}
	if !s.allows(op) {
		return fmt.Errorf("cannot %s in state %s (%s): only %s leaves it", op, s.state, s.reason, waysOut[s.state])
	}
	return nil
}

// handle makes a transition, if the table has it. A fault or a stop keeps its first reason.
func (s *supervisor) handle(op Op, reason string) {
	next, ok := transitions[edge{s.state, op}]
	if !ok {
		return
	}
	if next != s.state || (next != Fault && next != Stopped) {
		s.reason = reason
	}
	s.state = next
}
