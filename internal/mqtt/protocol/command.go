package protocol

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Command is one tick's message to the actuators. A nil Action releases them.
type Command struct {
	Boot   string    `json:"boot"`
	Seq    uint64    `json:"seq"`
	Time   float64   `json:"time"`
	TTL    int64     `json:"ttl_ms"`
	State  string    `json:"state"`
	Action []float32 `json:"action"`
	// Kp and Kd are the motors' gains, or nil. With no Action, they damp the motors.
	Kp []float32 `json:"kp,omitempty"`
	Kd []float32 `json:"kd,omitempty"`
	// Plan holds the actions for the periods after this one, if no newer command comes.
	// PeriodMS is the length of each, and is set only with a plan.
	PeriodMS float64     `json:"period_ms,omitempty"`
	Plan     [][]float32 `json:"plan,omitempty"`
}

// CommandEncoder returns a function that appends a command to b without
// allocating. Boot must be at most 16 letters and digits, and the action finite.
func CommandEncoder(format string) (func(c *Command, b []byte) []byte, error) {
	switch format {
	case "", "json":
		return (*Command).AppendJSON, nil
	case "csv":
		return (*Command).appendCSV, nil
	case "binary":
		return (*Command).appendBinary, nil
	}
	return nil, unknownFormat(format)
}

// CommandParser returns the inverse of CommandEncoder's function.
func CommandParser(format string) (func(payload []byte) (Command, error), error) {
	switch format {
	case "", "json":
		return parseJSON, nil
	case "csv":
		return parseCSV, nil
	case "binary":
		return parseBinary, nil
	}
	return nil, unknownFormat(format)
}

func unknownFormat(format string) error {
	return fmt.Errorf("unknown format %q; choose json, csv or binary", format)
}

// AppendJSON is CommandEncoder's function for json.
func (c *Command) AppendJSON(b []byte) []byte {
	b = append(b, `{"boot":"`...)
	b = append(b, c.Boot...)
	b = append(b, `","seq":`...)
	b = strconv.AppendUint(b, c.Seq, 10)
	b = append(b, `,"time":`...)
	b = strconv.AppendFloat(b, c.Time, 'f', -1, 64)
	b = append(b, `,"ttl_ms":`...)
	b = strconv.AppendInt(b, c.TTL, 10)
	b = append(b, `,"state":"`...)
	b = append(b, c.State...)
	b = appendJSONList(append(b, `","action":`...), c.Action)
	if c.Kp != nil {
		b = appendJSONList(append(b, `,"kp":`...), c.Kp)
		b = appendJSONList(append(b, `,"kd":`...), c.Kd)
	}
	if len(c.Plan) > 0 {
		b = append(b, `,"period_ms":`...)
		b = strconv.AppendFloat(b, c.PeriodMS, 'f', -1, 64)
		b = append(b, `,"plan":[`...)
		for _, row := range c.Plan {
			b = append(appendJSONList(b, row), ',')
		}
		b[len(b)-1] = ']'
	}
	return append(b, '}')
}

func appendJSONList(b []byte, values []float32) []byte {
	if values == nil {
		return append(b, "null"...)
	}
	b = append(b, '[')
	for k, x := range values {
		if k > 0 {
			b = append(b, ',')
		}
		b = strconv.AppendFloat(b, float64(x), 'g', -1, 32)
	}
	return append(b, ']')
}

func parseJSON(payload []byte) (c Command, err error) {
	err = json.Unmarshal(payload, &c)
	mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err)
	if ok && (strings.HasPrefix(mistyped.Field, "plan") || mistyped.Field == "period_ms") {
		err = fmt.Errorf("%w: %w", ErrBadPlan, err)
	}
	if err == nil {
		err = c.check()
	}
	if err != nil {
		return Command{}, fmt.Errorf("not a json command: %w", err)
	}
	return c, nil
}

// check says if the command's parts do not fit together.
func (c *Command) check() error {
	fitAction := len(c.Kp) == 0 || len(c.Action) == 0 || len(c.Kp) == len(c.Action)
	if len(c.Kp) != len(c.Kd) || !fitAction {
		return fmt.Errorf("it has %d kp and %d kd for %d values", len(c.Kp), len(c.Kd), len(c.Action))
	}
	return c.checkPlan()
}
