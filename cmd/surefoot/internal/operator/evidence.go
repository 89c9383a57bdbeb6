package operator

import (
	"encoding/json"
	"errors"
	"slices"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

// evidence is what a probe has heard. A retained message is none.
type evidence struct {
	cfg          daemon.Config
	parseCommand func([]byte) (protocol.Command, error) // nil for a template
	pingID       json.RawMessage

	// status is the last of the live statuses.
	status   Status
	statuses int
	// ticked says that the daemon's sequence number grew, and echoed that its count of echoes did.
	ticked, echoed bool

	pingEchoed, pingAnswered bool

	// commandBoots holds the boot id of each command that parsed.
	commandBoots map[string]bool
	commandError error
	// templated says that a message came where a template's should. It has no boot id.
	templated bool

	// inputs are the sensors, and then the trigger if there is one.
	inputs []input
	router *mqtt.Router
}

// input is a topic that the daemon reads.
type input struct {
	filter string
	// counted says that the daemon's count of messages grew, and decoded that not all were bad.
	counted, decoded bool
	// heardAfter is how many statuses had come when the probe itself first heard a
	// message. Zero means never, or before there was a count to compare with.
	heardAfter int
}

func newEvidence(cfg daemon.Config) (*evidence, error) {
	e := &evidence{cfg: cfg, pingID: newID(), commandBoots: map[string]bool{}}
	if cfg.Action.Format != "template" {
		parse, err := protocol.CommandParser(cfg.Action.Format)
		if err != nil {
			return nil, err
		}
		e.parseCommand = parse
	}
	filters := cfg.InputTopics()
	for _, filter := range filters {
		e.inputs = append(e.inputs, input{filter: filter})
	}
	e.router = mqtt.NewRouter(filters)
	return e, nil
}

// topics include what the daemon reads, which tells a publisher's missing right from the daemon's.
func (e *evidence) topics() map[string]byte {
	name := e.cfg.Name
	topics := map[string]byte{
		protocol.StatusTopic(name):  0,
		protocol.AckTopic(name):     0,
		protocol.ControlTopic(name): 0,
		e.cfg.Action.Topic:          0,
	}
	for _, in := range e.inputs {
		// To join a shared group would take messages away from the daemon.
		topics[mqtt.Unshared(in.filter)] = 0
	}
	return topics
}

func (e *evidence) add(m mqtt.Message) {
	if m.Retained {
		return
	}
	switch m.Topic {
	case protocol.StatusTopic(e.cfg.Name):
		e.addStatus(m.Payload)
	case protocol.ControlTopic(e.cfg.Name):
		order, _ := protocol.ParseOrder(m.Payload) // only the id matters
		e.pingEchoed = e.pingEchoed || slices.Equal(order.ID, e.pingID)
	case protocol.AckTopic(e.cfg.Name):
		_, ours := ackOf(e.pingID, m.Payload) // even a refusal has come all the way
		e.pingAnswered = e.pingAnswered || ours
	case e.cfg.Action.Topic:
		e.addCommand(m.Payload)
	default:
		for _, i := range e.router.Match(m.Topic) {
			if e.inputs[i].heardAfter == 0 {
				e.inputs[i].heardAfter = e.statuses
			}
		}
	}
}

// addStatus compares a status with the one before it, if that is of the same run of the daemon.
func (e *evidence) addStatus(payload []byte) {
	now, valid := parseStatus(payload)
	if !valid {
		return
	}
	before := e.status
	e.status = now
	e.statuses++
	if e.statuses == 1 || now.Boot != before.Boot {
		return
	}
	e.ticked = e.ticked || now.Seq > before.Seq
	if now.Link != nil && before.Link != nil && now.Link.Echoed > before.Link.Echoed {
		e.echoed = true
	}
	for i := range e.cfg.Sensors {
		was, known := e.sensorIn(before, i)
		is, _ := e.sensorIn(now, i)
		if !known || is.Messages <= was.Messages {
			continue
		}
		in := &e.inputs[i]
		in.counted = true
		if is.Messages-is.Bad > was.Messages-was.Bad {
			in.decoded = true
		}
		if in.filter == e.cfg.Loop.Trigger {
			e.trigger().counted = true
		}
	}
	if e.cfg.Loop.Trigger != "" && now.Triggers > before.Triggers {
		e.trigger().counted = true
	}
}

func (e *evidence) trigger() *input { return &e.inputs[len(e.cfg.Sensors)] }

// sensorIn returns what a status says of the file's sensor i, if the daemon has it too.
func (e *evidence) sensorIn(s Status, i int) (control.SensorStatus, bool) {
	if i >= len(s.Sensors) || s.Sensors[i].Topic != e.cfg.Sensors[i].Topic {
		return control.SensorStatus{}, false
	}
	return s.Sensors[i], true
}

func (e *evidence) addCommand(payload []byte) {
	if e.parseCommand == nil {
		e.templated = true
		return
	}
	command, err := e.parseCommand(payload)
	switch {
	case err != nil:
		e.commandError = err
	case command.Boot == "" || command.State == "":
		e.commandError = errors.New("it has no boot or no state")
	default:
		e.commandBoots[command.Boot] = true
	}
}

// daemonReports says whether live statuses come, and the last was no farewell.
func (e *evidence) daemonReports() bool {
	return e.statuses > 0 && e.status.State != protocol.Offline
}

// missed reports whether the daemon has had time to count a message that the probe
// heard, and has not. The very next status may have been made before the message.
func (e *evidence) missed(in input) bool {
	return !in.counted && in.heardAfter > 0 && e.statuses >= in.heardAfter+2
}

// isConclusive reports whether there is nothing left to wait for.
func (e *evidence) isConclusive(findings []Finding) bool {
	failed := slices.ContainsFunc(findings, func(f Finding) bool { return f.Result == Failed })
	inFlight := slices.ContainsFunc(e.inputs, func(in input) bool { return in.heardAfter > 0 && !in.counted })
	return !failed && !inFlight && e.statuses >= 2
}
