package join

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/template"
	"github.com/surefoot-robotics/surefoot/sensors"
)

// tapCommands reads the actions out of the robot's commands: by its template, or as the daemon
// writes them. It waits for a payload that has an action, which shows their number.
func (r *messageReader) tapCommands(p *topic, payload []byte) error {
	format := r.Robot.Action.Format
	if p.Encoding.Format == "" && (format == "csv" || format == "binary") {
		return r.tapOwnFormat(p, format, payload)
	}
	present := listColumns("", p.message, payload).columns
	fields := r.Robot.Template.Fields
	if !r.Robot.Template.IsSet() || slices.Contains(present, ".action.0") && slices.Contains(present, ".ttl_ms") {
		fields = []template.Field{{Path: "action", From: "action"}}
	}
	actions, places := r.locate(fields, "action", present)
	if len(places) == 0 {
		return nil
	}
	gains, _ := r.locate(fields, "kp", present)
	decoder, err := sensors.NewDecoder(p.encoding, slices.Concat(actions, gains))
	if err != nil {
		return fmt.Errorf("it does not fit the robot file's template: %w", withoutKey(err))
	}
	action := make([]float64, slices.Max(places)+1)
	return r.tapAction(p, len(action), func(_ int64, payload []byte) ([]float64, error) {
		values, err := decoder.Decode(payload)
		if err != nil {
			return nil, err
		}
		fillNaN(action)
		kp := values[len(places):]
		limp := len(kp) > 0 && slices.Max(kp) == 0
		if !limp {
			for k, place := range places {
				action[place] = values[k]
			}
		}
		return action, nil
	})
}

func (r *messageReader) tapOwnFormat(p *topic, format string, payload []byte) error {
	parse, err := protocol.CommandParser(format)
	if err != nil {
		return err
	}
	first, _ := parse(payload) // a bad one has no action
	if len(first.Action) == 0 {
		return nil
	}
	action := make([]float64, len(first.Action))
	return r.tapAction(p, len(action), func(_ int64, payload []byte) ([]float64, error) {
		command, err := parse(payload)
		fillNaN(action)
		for k, x := range command.Action[:min(len(command.Action), len(action))] {
			action[k] = float64(x)
		}
		return action, err
	})
}

func (r *messageReader) tapAction(p *topic, size int, read func(int64, []byte) ([]float64, error)) error {
	st, err := r.spool.stream(p.Name, r.numberActions(size), true)
	p.taps = append(p.taps, &tap{stream: st, read: read})
	p.commands = false
	return err
}

// locate returns the fields that read what a template fills from a source, and each
// value's place in that source. present is a payload's columns.
func (r *messageReader) locate(all []template.Field, from string, present []string) (fields []sensors.Field, places []int) {
	joints := r.Robot.Action.Joints()
	names := slices.IndexFunc(all, func(f template.Field) bool { return f.From == "names" })
	for _, f := range all {
		if f.From != from {
			continue
		}
		length := countAt(f.Path, present)
		if length == 0 {
			continue
		}
		picked := f.Index
		if len(picked) == 0 { // a message may have more motors than the robot
			picked = upTo(min(length, r.statedActions(length)))
		}
		field := sensors.Field{Path: f.Path}
		switch {
		case names >= 0 && len(joints) > slices.Max(picked):
			field.NamesPath = all[names].Path
			for _, k := range picked {
				field.Names = append(field.Names, joints[k])
			}
		case length > 1:
			field.Index = upTo(len(picked))
		default:
			picked = picked[:1]
		}
		fields = append(fields, field)
		places = append(places, picked...)
	}
	return fields, places
}

// statedActions is the size of a command as far as the robot file shows it without a policy, or else unknown.
func (t *Timeline) statedActions(unknown int) int {
	a := t.Robot.Action
	size := max(len(a.Joints()), len(a.Index), len(a.Min), len(a.Max), len(a.Kp.Values), len(a.Safe.Values))
	if size <= 1 {
		size = len(a.Offset)
	}
	if size <= 1 {
		return unknown
	}
	return size
}

// countAt returns the number of columns that a path stands for, each of which starts with a dot.
func countAt(path string, present []string) (count int) {
	path = strings.NewReplacer("[", ".", "]", "").Replace(path)
	pattern := regexp.MustCompile(`^\.` + strings.ReplaceAll(regexp.QuoteMeta(path), `\*`, `\d+`) + `(\.\d+)?$`)
	for _, name := range present {
		if pattern.MatchString(name) {
			count++
		}
	}
	return count
}

func upTo(n int) []int {
	indices := make([]int, n)
	for i := range indices {
		indices[i] = i
	}
	return indices
}
