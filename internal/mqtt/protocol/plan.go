package protocol

import (
	"errors"
	"fmt"
	"time"
)

// The limits of a plan, which delays a stop for as long as it lasts.
const (
	MaxPlanRows = 200
	MaxPlan     = 2 * time.Second
)

// ErrBadPlan is in a parser's error if the fault is in the command's plan.
var ErrBadPlan = errors.New("its plan is malformed")

func (c *Command) checkPlan() error {
	const rounding = 1e-6 // of a period that was sent as a float32
	if len(c.Plan) == 0 {
		return nil
	}
	seconds := float64(len(c.Plan)) * c.PeriodMS / 1000
	switch {
	case !(c.PeriodMS > 0) || c.Period() == 0:
		return fmt.Errorf("%w: period_ms must be above zero", ErrBadPlan)
	case len(c.Plan) > MaxPlanRows || seconds > MaxPlan.Seconds()*(1+rounding):
		return fmt.Errorf("%w: %d rows of %g ms are over the limit of %d rows and %v",
			ErrBadPlan, len(c.Plan), c.PeriodMS, MaxPlanRows, MaxPlan)
	case len(c.Action) == 0:
		return fmt.Errorf("%w: it follows no action", ErrBadPlan)
	}
	for _, row := range c.Plan {
		if len(row) != len(c.Action) {
			return fmt.Errorf("%w: a row has %d values, but the action has %d", ErrBadPlan, len(row), len(c.Action))
		}
	}
	return nil
}

// Period is how long each row of the plan lasts.
func (c *Command) Period() time.Duration {
	return time.Duration(c.PeriodMS * float64(time.Millisecond))
}

// PlanLength is how long all of its rows last.
func (c *Command) PlanLength() time.Duration { return time.Duration(len(c.Plan)) * c.Period() }

// RowStart is how long after the command was due a row of its plan takes over. Rows count from 1.
// Each waits a quarter of a period, so that it does not cut in on a command that is barely late.
func (c *Command) RowStart(row int) time.Duration {
	return time.Duration(row)*c.Period() + c.Period()/4
}

// RowAt returns the row that plays this long after the command was due, or zero for
// the action itself. The last row is held.
func (c *Command) RowAt(age time.Duration) int {
	if len(c.Plan) == 0 || age < c.RowStart(1) {
		return 0
	}
	return int(min((age-c.RowStart(0))/c.Period(), time.Duration(len(c.Plan))))
}

// ActionAt returns the values of RowAt's row.
func (c *Command) ActionAt(age time.Duration) []float32 {
	row := c.RowAt(age)
	if row == 0 {
		return c.Action
	}
	return c.Plan[row-1]
}
