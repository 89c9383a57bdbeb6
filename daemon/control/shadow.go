package control

import (
	"fmt"
	"math"

	"github.com/surefoot-robotics/surefoot/policy"
)

// ShadowStatus is how far a shadow policy disagrees with the one that drives,
// over the ticks in which the robot was active, in the command's units.
type ShadowStatus struct {
	Ticks uint64  `json:"ticks"`
	RMS   float64 `json:"rms"`
	Max   float64 `json:"max"`
	// Last is the largest difference in the latest tick.
	Last float64 `json:"last"`
	// Failure is why it would have caused a fault, if it ever would have.
	Failure string `json:"failure,omitempty"`
}

// shadow runs a pilot whose actions go nowhere.
type shadow struct {
	pilot      *Pilot // nil if there is none
	action     []float32
	status     ShadowStatus
	meanSquare float64
}

// Shadow runs p beside the pilot that drives, in the place of any other; nil runs none.
func (c *Controller) Shadow(p *Pilot) {
	c.shadow = shadow{pilot: p}
	if p != nil {
		p.policy.Reset()
		c.passBelief(p, c.pilot)
	}
}

// Disagreement reports on the shadow.
func (c *Controller) Disagreement() ShadowStatus {
	status := c.shadow.status
	status.RMS = math.Sqrt(c.shadow.meanSquare)
	return status
}

// compare runs the shadow's policy, and scores its action against the one that drives.
// Nothing that it does may fault the robot, not even a panic.
func (s *shadow) compare(driven []float32, estimate policy.Estimate) {
	defer func() {
		if cause := recover(); cause != nil {
			s.action = nil
			s.status.Failure = fmt.Sprint("it panicked: ", cause)
		}
	}()
	action, failure := s.pilot.act(estimate)
	s.action = action
	if failure != "" {
		s.status.Failure = failure
		return
	}
	var squares, largest float64
	for k, x := range action {
		difference := math.Abs(float64(x) - float64(driven[k]))
		squares += difference * difference
		largest = max(largest, difference)
	}
	s.status.Ticks++
	s.status.Last = largest
	s.status.Max = max(s.status.Max, largest)
	s.meanSquare += (squares/float64(len(driven)) - s.meanSquare) / float64(s.status.Ticks)
}

// follow tells the shadow what was really commanded.
func (s *shadow) follow(command []float32) { copy(s.action, command) }
