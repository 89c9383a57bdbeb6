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
	if err == nil {
		err = c.checkGains()
	}
	if err != nil {
		return Command{}, fmt.Errorf("not a json command: %w", err)
	}
	return c, nil
}

// appendCSV gives the gains lines of their own, so that a driver which knows
// nothing of them cannot take them for actions.
func (c *Command) appendCSV(b []byte) []byte {
	b = append(b, c.Boot...)
	b = append(b, ',')
	b = strconv.AppendUint(b, c.Seq, 10)
	b = append(b, ',')
	b = strconv.AppendFloat(b, c.Time, 'f', -1, 64)
	b = append(b, ',')
	b = strconv.AppendInt(b, c.TTL, 10)
	b = append(b, ',')
	b = append(b, c.State...)
	b = appendCSVCells(b, c.Action)
	if c.Kp != nil {
		b = appendCSVCells(append(b, "kp"...), c.Kp)
		b = appendCSVCells(append(b, "kd"...), c.Kd)
	}
	return b
}

// appendCSVCells ends a line. It writes no exponents, at which Arduino's parseFloat would stop.
func appendCSVCells(b []byte, values []float32) []byte {
	for _, x := range values {
		b = append(b, ',')
		b = strconv.AppendFloat(b, float64(x), 'f', -1, 32)
	}
	return append(b, '\n')
}

func parseCSV(payload []byte) (Command, error) {
	const head = 5
	lines := strings.Split(strings.TrimRight(string(payload), "\r\n"), "\n")
	cells := strings.Split(lines[0], ",")
	if len(cells) < head {
		return Command{}, fmt.Errorf("not a csv command: it has %d columns, and needs at least %d", len(cells), head)
	}
	seq, badSeq := strconv.ParseUint(cells[1], 10, 64)
	time, badTime := strconv.ParseFloat(cells[2], 64)
	ttl, badTTL := strconv.ParseInt(cells[3], 10, 64)
	if err := errors.Join(badSeq, badTime, badTTL); err != nil {
		return Command{}, fmt.Errorf("not a csv command: %w", err)
	}
	c := Command{Boot: cells[0], Seq: seq, Time: time, TTL: ttl, State: cells[4]}
	var badAction, badKp, badKd error
	c.Action, badAction = parseCSVCells(cells[head:])
	if len(lines) > 1 {
		if len(lines) != 3 || !strings.HasPrefix(lines[1], "kp,") || !strings.HasPrefix(lines[2], "kd,") {
			return Command{}, errors.New("not a csv command: only a line of kp and one of kd may follow it")
		}
		c.Kp, badKp = parseCSVCells(strings.Split(lines[1], ",")[1:])
		c.Kd, badKd = parseCSVCells(strings.Split(lines[2], ",")[1:])
	}
	if err := errors.Join(badAction, badKp, badKd, c.checkGains()); err != nil {
		return Command{}, fmt.Errorf("not a csv command: %w", err)
	}
	return c, nil
}

func parseCSVCells(cells []string) (values []float32, err error) {
	for _, cell := range cells {
		x, err := strconv.ParseFloat(cell, 32)
		if err != nil {
			return nil, err
		}
		values = append(values, float32(x))
	}
	return values, nil
}

func (c *Command) checkGains() error {
	fitAction := len(c.Kp) == 0 || len(c.Action) == 0 || len(c.Kp) == len(c.Action)
	if len(c.Kp) != len(c.Kd) || !fitAction {
		return fmt.Errorf("it has %d kp and %d kd for %d values", len(c.Kp), len(c.Kd), len(c.Action))
	}
	return nil
}
