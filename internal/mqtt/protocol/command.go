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
	if c.Action == nil {
		return append(b, `","action":null}`...)
	}
	b = append(b, `","action":[`...)
	for k, x := range c.Action {
		if k > 0 {
			b = append(b, ',')
		}
		b = strconv.AppendFloat(b, float64(x), 'g', -1, 32)
	}
	return append(b, "]}"...)
}

func parseJSON(payload []byte) (c Command, err error) {
	if err := json.Unmarshal(payload, &c); err != nil {
		return Command{}, fmt.Errorf("not a json command: %w", err)
	}
	return c, nil
}

// appendCSV writes no exponents, at which Arduino's parseFloat would stop.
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
	for _, x := range c.Action {
		b = append(b, ',')
		b = strconv.AppendFloat(b, float64(x), 'f', -1, 32)
	}
	return append(b, '\n')
}

func parseCSV(payload []byte) (Command, error) {
	const head = 5
	cells := strings.Split(strings.TrimRight(string(payload), "\r\n"), ",")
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
	for _, cell := range cells[head:] {
		x, err := strconv.ParseFloat(cell, 32)
		if err != nil {
			return Command{}, fmt.Errorf("not a csv command: %w", err)
		}
		c.Action = append(c.Action, float32(x))
	}
	return c, nil
}
