// Package record is the control loop's interface to recordings. It has no
// writer yet: Open refuses, and a nil *Recorder does nothing.
package record

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
)

// Options say where recordings go, and how much disk they may take.
type Options struct {
	Dir, Name           string
	MaxBytes, FileBytes int64
	Log                 *slog.Logger
}

// Header is what a replay needs to start from a moment.
type Header struct {
	Config   control.Config
	Boot     string
	Snapshot []byte // from Controller.MarshalBinary
}

// Stats say what a recorder has lost, and why.
type Stats struct {
	Dropped uint64
	Error   string
}

// Recorder is told whatever the controller is told. Only Stats may be called
// off the loop's goroutine.
type Recorder struct{}

// Open refuses, so that nobody believes a robot is being recorded.
func Open(o Options) (*Recorder, error) {
	return nil, fmt.Errorf("cannot record to %q: recording is not implemented; turn it off", o.Dir)
}

// Close ends the recording.
func (r *Recorder) Close() {}

// NeedsHeader reports whether the loop is to call Header before the next tick.
func (r *Recorder) NeedsHeader() bool { return false }

// Header takes the controller's config and state, between ticks.
func (r *Recorder) Header(now time.Duration, h Header) {}

// Message takes a sensor's payload.
func (r *Recorder) Message(now time.Duration, topic string, payload []byte) {}

// Order takes an order, and why it was refused, if it was.
func (r *Recorder) Order(now time.Duration, op string, refusal error) {}

// Trip takes a hazard that only the loop could see.
func (r *Recorder) Trip(now time.Duration, reason string) {}

// Halt takes a safe command sent between ticks.
func (r *Recorder) Halt(now time.Duration, seq uint64, c control.Command) {}

// Tick takes a tick's command and estimate.
func (r *Recorder) Tick(now time.Duration, seq uint64, c control.Command, mean, std []float64) {}

// Stats reports what was lost.
func (r *Recorder) Stats() Stats { return Stats{} }
