package control

import (
	"time"

	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// SensorReader turns messages into values as a controller does, with counters
// unwrapped, but needs no model and drops no reading.
type SensorReader struct{ inbox *inbox }

// NewSensorReader returns one that has read nothing.
func NewSensorReader(cfg Config) (*SensorReader, error) {
	in, err := newInbox(cfg)
	if err != nil {
		return nil, err
	}
	return &SensorReader{in}, nil
}

// Read returns the values in a message from cfg.Sensors[sensor], with NaN for
// each that it lacks. The slice is reused.
func (r *SensorReader) Read(now time.Duration, sensor int, payload []byte) ([]float64, error) {
	s := r.inbox.sensors[sensor]
	values, _, err := s.read(now, payload)
	if err != nil {
		s.salvageButtons(now, payload)
		return nil, err
	}
	s.seeButtons(now, values, true)
	return values, nil
}

// StopHeld names a chord that orders disarm or estop and is down in what has been read, or returns "".
func (r *SensorReader) StopHeld(now time.Duration) string { return r.inbox.stopHeld(now) }

// Resume continues from what Controller.MarshalBinary gave, or changes nothing.
func (r *SensorReader) Resume(data []byte) error {
	own, err := r.inbox.MarshalBinary()
	if err != nil {
		return err
	}
	if len(data) < len(own) {
		return snapshot.ErrMismatch
	}
	return r.inbox.UnmarshalBinary(data[len(data)-len(own):])
}
