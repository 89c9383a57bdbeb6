package control

import (
	"encoding/json"
	"fmt"
	"slices"
)

// Doubts is a set of facts that bear on arming, and that only the controller's
// caller can see. A new controller has none.
type Doubts uint8

// The doubts.
const (
	// NoLink says that neither orders nor commands can pass.
	NoLink Doubts = 1 << iota
	// NewLink says that a stop which is being repeated may not have come through yet.
	NewLink
	// Rival says that another daemon may be taking this one's orders.
	Rival
	// NoStore says that a stop might not outlive a restart.
	NoStore
	// BadStart says that what the last run left could not all be brought back.
	BadStart
	// OtherWriter says that another program commands the robot.
	OtherWriter
	// DriverUnready says that no command would reach the robot yet.
	DriverUnready
)

// doubtNames are in the order of the bits.
var doubtNames = []string{"no_link", "new_link", "rival", "no_store", "bad_start", "other_writer", "driver_unready"}

const (
	linkLost    = "the link to the broker was lost"
	otherWriter = "another program is commanding the robot: release the maker's controller, or end that program"
)

// Doubts returns those that hold. An order to arm ends Rival and BadStart.
func (c *Controller) Doubts() Doubts { return c.arming.doubts }

// SetDoubts replaces the doubts. NoLink or OtherWriter is a fault for a robot that is driven.
func (c *Controller) SetDoubts(d Doubts) {
	c.arming.doubts = d
	if d&NoLink != 0 {
		c.Trip(linkLost)
	}
	if d&OtherWriter != 0 {
		c.Trip(otherWriter)
	}
}

// MarshalJSON gives a list of names.
func (d Doubts) MarshalJSON() ([]byte, error) {
	names := []string{}
	for bit, name := range doubtNames {
		if d&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	return json.Marshal(names)
}

// UnmarshalJSON reads a list of names.
func (d *Doubts) UnmarshalJSON(data []byte) error {
	var names []string
	if err := json.Unmarshal(data, &names); err != nil {
		return err
	}
	*d = 0
	for _, name := range names {
		bit := slices.Index(doubtNames, name)
		if bit < 0 {
			return fmt.Errorf("unknown doubt %.40q", name)
		}
		*d |= 1 << bit
	}
	return nil
}
