package join

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/logs/formats"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/rosmsg"
	"github.com/surefoot-robotics/surefoot/sensors"
)

// robotInputs is the number of first columns that the robot's sensors give.
func (t *Timeline) robotInputs() int {
	if t.Robot == nil {
		return 0
	}
	return t.firstInput(len(t.Robot.Sensors))
}

func (t *Timeline) firstInput(sensor int) (input int) {
	for _, s := range t.Robot.Sensors[:sensor] {
		for _, c := range s.Channels {
			input += c.Len()
		}
	}
	return input
}

// isTopic reports whether a log's topic is one that the robot file names, for MQTT or for DDS.
func (t *Timeline) isTopic(logged, filter, dds string) bool {
	logged = strings.TrimPrefix(logged, "/")
	if renamed := cmp.Or(t.Topics[filter], t.Topics[dds]); renamed != "" {
		return logged == strings.TrimPrefix(renamed, "/")
	}
	onDDS := dds != "" && logged == strings.TrimPrefix(strings.TrimPrefix(dds, "rt/"), "/")
	return onDDS || filter != "" && mqtt.Match(strings.TrimPrefix(mqtt.Unshared(filter), "/"), logged)
}

// sensorsOf returns the robot's sensors that read a log's topic.
func (t *Timeline) sensorsOf(topic string) (indices []int) {
	if t.Robot == nil {
		return nil
	}
	for i, s := range t.Robot.Sensors {
		if t.isTopic(topic, s.Topic, s.DDS) {
			indices = append(indices, i)
		}
	}
	return indices
}

func (t *Timeline) isCommandTopic(topic string) bool {
	return t.NumberedActions && t.Robot != nil && t.isTopic(topic, t.Robot.Action.Topic, t.Robot.DDS.Command)
}

// encodingOf completes a topic's encoding from the robot file, and from the folder of types.
func (t *Timeline) encodingOf(topic *formats.Topic) sensors.Encoding {
	var stated sensors.Encoding
	if listeners := t.sensorsOf(topic.Name); len(listeners) > 0 {
		stated = t.Robot.Sensors[listeners[0]].Encoding
	} else if t.isCommandTopic(topic.Name) {
		template := t.Robot.Template
		stated = sensors.Encoding{Format: template.Format, Message: template.Message, Definition: template.Definition}
	}
	e := topic.Encoding
	switch {
	case e.Format == "":
		return stated
	case e.Format != "cdr" || e.Definition != "":
	case t.Messages != "":
		e.Messages = t.Messages
	case stated.Format == "cdr" && lastPart(stated.Message) == lastPart(e.Message):
		e.Definition = stated.Definition
	}
	return e
}

func lastPart(typeName string) string { return typeName[strings.LastIndex(typeName, "/")+1:] }

// checkReadable says why a topic's payloads cannot be decoded.
func checkReadable(topic *formats.Topic, e sensors.Encoding) error {
	if topic.Unreadable != nil || e.Format != "cdr" {
		return topic.Unreadable
	}
	_, err := rosmsg.Configured(e.Message, e.Messages, e.Definition)
	if err != nil && e.Definition == "" && e.Messages == "" {
		return fmt.Errorf("the log does not define %s, and it is not built in: give its .msg files with --messages DIR", e.Message)
	}
	return withoutKey(err)
}

// tapSensor reads a sensor's channels as the daemon would.
func (r *messageReader) tapSensor(p *topic, sensor int) error {
	cfg := r.Robot.Config
	cfg.Sensors = slices.Clone(cfg.Sensors)
	cfg.Sensors[sensor].Encoding = p.encoding
	cfg.Sensors[sensor].Timestamp = control.Timestamp{} // the log may lack it
	reader, err := control.NewSensorReader(cfg)
	if err != nil {
		return fmt.Errorf("it does not fit the robot file: %w", err)
	}
	decoder, err := cfg.Sensors[sensor].Decoder()
	if err != nil {
		return err
	}
	var columns []int
	for i := r.firstInput(sensor); i < r.firstInput(sensor+1); i++ {
		columns = append(columns, i)
	}
	read := func(at int64, payload []byte) ([]float64, error) {
		values, err := reader.Read(time.Duration(at), sensor, payload)
		if err != nil {
			return nil, err
		}
		return values[:len(columns)], nil
	}
	st, err := r.spool.stream(p.Name, columns, false)
	p.taps = append(p.taps, &tap{stream: st, read: read, explain: decoder.Explain})
	return err
}

// blameSensors explains the columns of each sensor whose topic no log has.
func (t *Timeline) blameSensors() {
	if t.Robot == nil {
		return
	}
	for k, s := range t.Robot.Sensors {
		for i := t.firstInput(k); i < t.firstInput(k+1); i++ {
			t.columns[i].why = cmp.Or(t.columns[i].why, fmt.Sprintf("no topic is the sensor's, %s; "+
				"surefoot inspect lists them, and --topics %[1]s=TOPIC renames one", s.Topic))
		}
	}
}
