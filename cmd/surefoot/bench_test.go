package main

import (
	"math"
	"testing"
	"time"
)

func TestLatencyPercentilesAreWithinOnePercent(t *testing.T) {
	var seen latencies
	for i := range 1000 {
		seen.add(time.Duration(1000-i) * time.Microsecond)
	}
	for fraction, want := range map[float64]float64{0.001: 1, 0.5: 500, 0.99: 990, 1: 1000} {
		if got := seen.quantile(fraction); math.Abs(got-want) > want/100 {
			t.Errorf("quantile(%v) = %v µs, want %v", fraction, got, want)
		}
	}
}
