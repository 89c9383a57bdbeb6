package operator

import (
	"fmt"
	"slices"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

// Result is the outcome of probing a topic.
type Result string

// A topic is Skipped if it may rightly be silent, or if another's failure hides it.
const (
	Proved  Result = "ok"
	Failed  Result = "failed"
	Skipped Result = "skipped"
)

// Finding is what a probe found on one topic.
type Finding struct {
	// Role is status, control, ack, command, sensor, trigger or echo.
	Role   string `json:"role"`
	Topic  string `json:"topic"`
	Result Result `json:"result"`
	// Detail is the proof, or the likely cause of a failure.
	Detail string `json:"detail"`
}

// daemonToUser names the rights that a topic from the daemon to the probe needs.
const daemonToUser = "the broker's ACL denies the daemon the right to write it, or this user the right to read it"

func (e *evidence) findings() []Finding {
	name := e.cfg.Name
	findings := []Finding{
		e.judgeStatus().of("status", protocol.StatusTopic(name)),
		e.judgeControl().of("control", protocol.ControlTopic(name)),
		e.judgeAck().of("ack", protocol.AckTopic(name)),
		e.judgeCommand().of("command", e.cfg.Action.Topic),
	}
	for i, sensor := range e.cfg.Sensors {
		findings = append(findings, e.judgeSensor(i).of("sensor", sensor.Topic))
	}
	if e.cfg.Loop.Trigger != "" {
		findings = append(findings, e.judgeInput(*e.trigger()).of("trigger", e.cfg.Loop.Trigger))
	}
	if e.cfg.Action.Echo != "" {
		findings = append(findings, e.judgeEcho().of("echo", e.cfg.Action.Echo))
	}
	return findings
}

type verdict struct {
	result Result
	detail string
}

func (v verdict) of(role, topic string) Finding {
	return Finding{Role: role, Topic: topic, Result: v.result, Detail: v.detail}
}

// blame names a missing right, after the likelier cause if nothing shows that a daemon runs.
func (e *evidence) blame(symptom, missingRight string) verdict {
	if e.daemonReports() || e.pingAnswered || len(e.commandBoots) > 0 {
		return verdict{Failed, symptom + ": probably " + missingRight}
	}
	return verdict{Failed, symptom + ": surefootd is not running, or " + missingRight}
}

func (e *evidence) judgeStatus() verdict {
	switch {
	case e.daemonReports():
		return verdict{Proved, "a live status came, in state " + e.status.State}
	case e.statuses > 0:
		return verdict{Failed, "the daemon went offline: " + e.status.Reason}
	}
	return e.blame("no live status came", daemonToUser)
}

func (e *evidence) judgeControl() verdict {
	switch {
	case e.pingAnswered:
		return verdict{Proved, "a ping was answered"}
	case e.pingEchoed:
		return e.blame("the broker took a ping, but no answer came",
			"the broker's ACL denies the daemon the right to read it, unless the ack is what fails")
	}
	return e.blame("a ping was neither answered nor heard back",
		"the broker's ACL denies this user the right to write it, or the daemon the right to read it")
}

func (e *evidence) judgeAck() verdict {
	if e.pingAnswered {
		return verdict{Proved, "a ping was answered"}
	}
	return e.blame("no answer to a ping came", daemonToUser+", unless the control topic is what fails")
}

func (e *evidence) judgeCommand() verdict {
	parsed := len(e.commandBoots) > 0
	switch {
	case e.commandBoots[e.status.Boot], parsed && !e.daemonReports():
		return verdict{Proved, "a command came, and parses"}
	case e.templated:
		return verdict{Proved, "a message came, though a template's does not say which daemon sent it"}
	case e.parseCommand == nil && e.ticked && e.templateMayBeSilent():
		return verdict{Skipped, "no command came, but this template sends none on release, or before its echoes are read"}
	case e.commandError != nil:
		return verdict{Failed, fmt.Sprintf("what comes does not fit action.format: %v", e.commandError)}
	case parsed:
		return verdict{Failed, "commands come, but not from the daemon that reports: do two daemons use this topic?"}
	case e.cfg.Loop.Simulated && !e.ticked:
		return verdict{Skipped, "a simulated loop sends a command only for a trigger, and no tick was seen"}
	}
	return e.blame("no command came", daemonToUser)
}

// templateMayBeSilent reports whether the daemon may rightly be sending nothing, as it is not driving.
func (e *evidence) templateMayBeSilent() bool {
	if control.State(e.status.State).Driven() {
		return false
	}
	controller, err := e.cfg.Controller()
	if err != nil { // the models may be only on the robot
		return true
	}
	t, _ := e.cfg.NewTemplate(controller.ActionSize()) // Controller has checked it
	safe, _ := controller.SafeCommand()
	return len(t.Echoes()) > 0 || safe.Action == nil && !t.Releases()
}

func (e *evidence) judgeSensor(i int) verdict {
	in := e.inputs[i]
	reported, known := e.sensorIn(e.status, i)
	isRequired := func(c control.Channel) bool { return !c.Setpoint && !c.Optional }
	mayBeSilent := !slices.ContainsFunc(e.cfg.Sensors[i].Channels, isRequired)
	switch {
	case !e.daemonReports():
		return e.judgeInput(in)
	case !known:
		return verdict{Failed, "the daemon does not list this sensor here: " +
			"it runs another robot file, or has not reloaded this one"}
	case in.counted && !in.decoded:
		return verdict{Failed, "the daemon gets messages, but can read none: " + reported.Error}
	case !in.counted && mayBeSilent && !e.missed(in):
		return verdict{Skipped, "silent, as a sensor of setpoints or optional channels may be; " +
			"to prove it, publish on it during the check"}
	}
	return e.judgeInput(in)
}

func (e *evidence) judgeEcho() verdict {
	switch {
	case e.echoed:
		return verdict{Proved, "the daemon's count of echoes grows"}
	case !e.daemonReports() || !e.ticked:
		return verdict{Skipped, "no status shows a command that could have been echoed"}
	}
	return verdict{Failed, "the daemon counts no echo of its commands: the driver sends none, " +
		"or the broker's ACL denies it the right to write this topic, or the daemon the right to read it"}
}

func (e *evidence) judgeInput(in input) verdict {
	const unread = "the broker's ACL denies the daemon the right to read it"
	switch {
	case !e.daemonReports():
		return verdict{Skipped, "the daemon's counts are in its status, which does not come"}
	case in.counted:
		return verdict{Proved, "the daemon's count of messages grows"}
	case e.statuses < 2:
		return verdict{Failed, "it takes two statuses, a second apart, to see a count grow: allow more time"}
	case in.heardAfter > 0 && mqtt.IsShared(in.filter):
		return verdict{Failed, "messages are published, but the daemon counts none: " +
			"another client of the group takes them, or " + unread}
	case in.heardAfter > 0:
		return verdict{Failed, "messages are published, but the daemon counts none: probably " + unread}
	}
	publisher := "its driver is not publishing"
	if e.cfg.Loop.Simulated {
		publisher = "the simulator is paused or not running"
	}
	return verdict{Failed, "neither the daemon nor this user hears a message: " + publisher +
		", or the broker's ACL denies the publisher the right to write it, or both listeners the right to read it"}
}
