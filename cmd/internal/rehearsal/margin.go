package rehearsal

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Margin is how far one fault can rise before the robot falls.
type Margin struct {
	Key string `json:"key"`
	// Safe is the last level before the first fall, or "" if that came at the first.
	Safe string `json:"safe"`
	// Falling is the first level with a fall, or "" if there was none.
	Falling string  `json:"falling"`
	Levels  []Level `json:"levels"`
}

// Level is one setting of a fault.
type Level struct {
	// Setting is as --set takes it, and Value is that as a number, with a duration in seconds.
	Setting string  `json:"setting"`
	Value   float64 `json:"value"`
	Falls   int     `json:"falls"`
}

const maxLevels = 100

var marginAliases = map[string]string{
	"loss":  "sensors.loss",
	"delay": "sensors.delay",
	"stall": "stalls.length",
	"shove": "shoves.speed",
}

var usualLevels = map[string]string{
	"sensors.loss":  "0,0.2,0.4,0.5,0.6,0.7,0.8,0.85,0.9,0.95,0.98",
	"sensors.delay": "0,1,2,3,4,5,6,8,10,15,20",
	"action_delay":  "0,1,2,3,4,5,6,8,10,15,20",
	"stalls.length": "0s,40ms,60ms,100ms,150ms,200ms,300ms,500ms,800ms,1.2s",
	"shoves.speed":  "0,0.25,0.5,0.75,1,1.25,1.5,2,2.5,3,4",
	"payload":       "0,1,2,3,5,7,10,15,20,30,50",
}

// NewMargin takes KEY or KEY=LEVEL,LEVEL,… and checks each level against the job.
func NewMargin(flag string, job Job) (Margin, error) {
	key, list, _ := strings.Cut(flag, "=")
	m := Margin{Key: cmp.Or(marginAliases[key], key)}
	list = cmp.Or(list, usualLevels[m.Key])
	if list == "" {
		known := slices.Concat(slices.Sorted(maps.Keys(marginAliases)), slices.Sorted(maps.Keys(usualLevels)))
		return m, fmt.Errorf("--margin %s: give levels, as in KEY=0,0.1,0.2, or choose from %s", key, strings.Join(known, ", "))
	}
	for setting := range strings.SplitSeq(list, ",") {
		level, err := newLevel(strings.TrimSpace(setting))
		if err == nil {
			err = m.jobAt(job, level).Check()
		}
		if err != nil {
			return m, fmt.Errorf("--margin %s: %w", key, err)
		}
		rises := len(m.Levels) == 0 || level.Value > m.Levels[len(m.Levels)-1].Value
		if !rises || len(m.Levels) == maxLevels {
			return m, fmt.Errorf("--margin %s: the levels must rise, and be at most %d", key, maxLevels)
		}
		m.Levels = append(m.Levels, level)
	}
	return m, nil
}

func newLevel(setting string) (Level, error) {
	duration, err := time.ParseDuration(setting)
	if err == nil {
		return Level{Setting: setting, Value: duration.Seconds()}, nil
	}
	value, err := strconv.ParseFloat(setting, 64)
	if err != nil {
		return Level{}, fmt.Errorf("%q is neither a number nor a duration", setting)
	}
	return Level{Setting: setting, Value: value}, nil
}

func (m *Margin) jobAt(job Job, level Level) Job {
	job.Sets = append(slices.Clone(job.Sets), m.Key+"="+level.Setting)
	return job
}

// Find runs the job at each level, with the same seeds. It drops the levels after
// the first at which every episode falls.
func (m *Margin) Find(ctx context.Context, job Job, run Runner) error {
	for i, level := range m.Levels {
		report, err := run(ctx, m.jobAt(job, level))
		if err != nil {
			return err
		}
		m.Levels[i].Falls = report.Falls
		switch {
		case m.Falling != "":
		case report.Falls == 0:
			m.Safe = level.Setting
		default:
			m.Falling = level.Setting
		}
		if report.Falls == report.Episodes {
			m.Levels = m.Levels[:i+1]
			break
		}
	}
	return nil
}
