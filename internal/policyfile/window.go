package policyfile

import (
	"fmt"
	"strconv"
)

// MaxWindow is the longest context window, in ticks.
const MaxWindow = 1024

// The settings of a window that are not numbers.
const (
	WindowAuto = "auto"
	WindowOff  = "off"
)

// ParseWindow returns the length that a setting asks for: 0 for WindowOff, and auto
// for WindowAuto or an empty one.
func ParseWindow(setting string, auto int) (int, error) {
	switch setting {
	case "", WindowAuto:
		return auto, nil
	case WindowOff:
		return 0, nil
	}
	length, err := strconv.Atoi(setting)
	if err != nil || length < 1 || length > MaxWindow {
		return 0, fmt.Errorf("must be %s, %s or a whole number from 1 to %d, not %q", WindowAuto, WindowOff, MaxWindow, setting)
	}
	return length, nil
}

// Evidence is what a window was chosen by.
type Evidence struct {
	TemporalRange float64 `json:"temporal_range"`
	MeanLag       float64 `json:"mean_lag"`
	// Profile is the influence of past inputs, as Temporal Range measured it.
	Profile []float64 `json:"profile"`
	// Ablation holds the windows that were tried, shortest first.
	Ablation []Point `json:"ablation"`
	// Episodes is the most that any of them played.
	Episodes int `json:"episodes"`
}

// Point compares one window with the running state, on the same episodes.
type Point struct {
	Window   int `json:"window"`
	Episodes int `json:"episodes"`
	// Return and Unwindowed are mean returns, and StdError is that of their difference.
	Return     float64 `json:"return"`
	Unwindowed float64 `json:"unwindowed"`
	StdError   float64 `json:"std_error"`
	// Keeps says that the window loses at most 2% of Unwindowed's magnitude.
	Keeps bool `json:"keeps"`
}
