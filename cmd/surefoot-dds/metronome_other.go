//go:build dds && !linux

package main

import "time"

// metronome beats at a set interval.
type metronome struct{ beats <-chan time.Time }

func newMetronome(interval time.Duration) (*metronome, error) {
	return &metronome{beats: time.Tick(interval)}, nil
}

func (m *metronome) wait() error {
	<-m.beats
	return nil
}
