//go:build dds && !linux

package main

import "time"

// ticker ticks at a set interval.
type ticker struct{ ticks <-chan time.Time }

func newTicker(interval time.Duration) (*ticker, error) {
	return &ticker{ticks: time.Tick(interval)}, nil
}

func (t *ticker) wait() error {
	<-t.ticks
	return nil
}
