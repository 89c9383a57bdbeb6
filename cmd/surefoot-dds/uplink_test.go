//go:build dds

package main

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// thin gives an uplink of 5 ms a message at each of some milliseconds,
// and returns what it passed on, as "received>passed".
func thin(t *testing.T, times ...int) (passed []string) {
	synctest.Test(t, func(*testing.T) {
		start := time.Now()
		var mu sync.Mutex
		u := newUplink("rt/state", "State", "state", 5*time.Millisecond, func(_ string, payload []byte) {
			mu.Lock()
			defer mu.Unlock()
			passed = append(passed, fmt.Sprintf("%d>%d", payload[0], time.Since(start).Milliseconds()))
		})
		payload := make([]byte, 1) // used again, as Cyclone's memory is
		for _, at := range times {
			time.Sleep(time.Duration(at)*time.Millisecond - time.Since(start))
			payload[0] = byte(at)
			u.receive(payload)
			payload[0] = 255
		}
		time.Sleep(time.Minute)
	})
	return passed
}

func TestThinningPassesOnTheNewestMessageOnce(t *testing.T) {
	for _, c := range []struct {
		name  string
		times []int
		want  []string
	}{
		{"a slow stream is whole", []int{0, 5, 20}, []string{"0>0", "5>5", "20>20"}},
		{"a fast one is thinned, not delayed", []int{0, 2, 4, 6, 8, 10, 12}, []string{"0>0", "6>6", "12>12"}},
		{"the last of a burst is passed on", []int{0, 1, 2, 3}, []string{"0>0", "3>11"}},
		{"and so is that of the next", []int{0, 1, 50, 51, 52}, []string{"0>0", "1>11", "50>50", "52>61"}},
	} {
		got := thin(t, c.times...)
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", c.name, got, c.want)
		}
	}
}
