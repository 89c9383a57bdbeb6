// Package rehearsal is what surefoot and surefoot-mujoco say to each other about a
// rehearsal: the job, its conditions, and the report. It uses no cgo.
package rehearsal

import (
	"fmt"
	"math"

	"github.com/surefoot-robotics/surefoot/daemon"
)

// The limits of a job.
const (
	MaxEpisodes = 10000
	MaxSeconds  = 3600
	maxTarget   = 100 // m/s or rad/s
)

// DefaultSeconds is how long the velocity command lasts, unless a user says.
const DefaultSeconds = 10

// DefaultTarget returns the velocity command, unless a user gives one.
func DefaultTarget() []float64 { return []float64{0.5, 0, 0} }

// Job is some episodes of one robot file on one model.
type Job struct {
	// Model is the path of an MJCF file, and Config that of a robot file.
	Model, Config string
	// Belief, if set, replaces the robot file's belief.model.
	Belief string
	// Policy, if set, names one to switch to.
	Policy   string
	Episodes int
	Seed     uint64
	// Target is the velocity command: forward, left and turn. It lasts for Seconds.
	Target  []float64
	Seconds float64
	// Sets are KEY=VALUE pairs of Conditions.
	Sets []string
	// Logs, if set, is a folder for a CSV log of each episode. The command then varies.
	Logs string
}

// Check finds the mistakes that show without opening a file.
func (j Job) Check() error {
	switch {
	case j.Episodes < 1 || j.Episodes > MaxEpisodes:
		return fmt.Errorf("--episodes must be from 1 to %d", MaxEpisodes)
	case !(j.Seconds > 0 && j.Seconds <= MaxSeconds):
		return fmt.Errorf("--seconds must be above 0 and at most %d", MaxSeconds)
	case len(j.Target) != 3:
		return fmt.Errorf("--target takes FORWARD,LEFT,TURN, such as 0.5,0,0, not %d values", len(j.Target))
	}
	for _, x := range j.Target {
		if !(math.Abs(x) <= maxTarget) {
			return fmt.Errorf("--target takes numbers within ±%d, not %g", maxTarget, x)
		}
	}
	_, err := j.Conditions()
	return err
}

// Robot reads the robot file, with the environment and Belief laid over it.
func (j Job) Robot() (daemon.Config, error) {
	cfg, err := daemon.LoadConfig(j.Config)
	if j.Belief != "" {
		cfg.Belief.Model = j.Belief
	}
	return cfg, err
}
