package protocol

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// appendCSV gives the gains and the plan lines of their own, so that a driver which
// knows nothing of them cannot take them for actions.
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
	if len(c.Plan) > 0 {
		b = append(b, "period_ms,"...)
		b = strconv.AppendFloat(b, c.PeriodMS, 'f', -1, 64)
		b = append(b, '\n')
	}
	for _, row := range c.Plan {
		b = appendCSVCells(append(b, "plan"...), row)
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
	lines = lines[1:]
	if len(lines) >= 2 && strings.HasPrefix(lines[0], "kp,") && strings.HasPrefix(lines[1], "kd,") {
		c.Kp, badKp = parseCSVCells(strings.Split(lines[0], ",")[1:])
		c.Kd, badKd = parseCSVCells(strings.Split(lines[1], ",")[1:])
		lines = lines[2:]
	}
	badPlan := c.parseCSVPlan(lines)
	if err := errors.Join(badAction, badKp, badKd, badPlan, c.check()); err != nil {
		return Command{}, fmt.Errorf("not a csv command: %w", err)
	}
	return c, nil
}

// parseCSVPlan takes the lines after any gains.
func (c *Command) parseCSVPlan(lines []string) (err error) {
	for i, line := range lines {
		name, cells, _ := strings.Cut(line, ",")
		switch {
		case name == "period_ms" && i == 0:
			c.PeriodMS, err = strconv.ParseFloat(cells, 64)
		case name == "plan":
			var row []float32
			row, err = parseCSVCells(strings.Split(cells, ","))
			c.Plan = append(c.Plan, row)
		case i == 0:
			return errors.New("only a line of kp and one of kd, and then a plan, may follow it")
		default:
			err = fmt.Errorf("a line starts with %.20q", name)
		}
		if err != nil {
			return fmt.Errorf("%w: %w", ErrBadPlan, err)
		}
	}
	return nil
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
