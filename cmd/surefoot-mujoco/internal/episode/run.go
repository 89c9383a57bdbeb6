//go:build mujoco

// Package episode rehearses a robot file: the daemon's own controller drives a
// MuJoCo model in simulated time, over a link that can fail.
package episode

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/surefoot-robotics/surefoot/cmd/internal/rehearsal"
)

// tracedEpisodes is how many of the first ones a report has the velocity of.
const tracedEpisodes = 5

// Run carries out a job on every core. An episode depends only on the seed and its number.
func Run(ctx context.Context, job rehearsal.Job) (*rehearsal.Report, error) {
	started := time.Now()
	p, err := newPlan(job)
	if err != nil {
		return nil, err
	}
	robots := make([]*robot, min(job.Episodes, runtime.GOMAXPROCS(0)))
	for i := range robots {
		robots[i], err = newRobot(p)
		if err != nil {
			return nil, err
		}
	}
	if job.Logs != "" {
		if err := os.MkdirAll(job.Logs, 0o777); err != nil {
			return nil, err
		}
	}
	outcomes, err := playAll(ctx, p, robots)
	if err != nil {
		return nil, err
	}
	report := summarise(p, robots[0], outcomes)
	report.RealTime = report.Seconds / time.Since(started).Seconds()
	return report, nil
}

// playAll shares the episodes among the robots. The first error ends them all.
func playAll(ctx context.Context, p *plan, robots []*robot) ([]outcome, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	outcomes := make([]outcome, p.Episodes)
	var taken atomic.Int64
	var workers sync.WaitGroup
	for _, r := range robots {
		workers.Go(func() {
			for ctx.Err() == nil {
				number := int(taken.Add(1))
				if number > len(outcomes) {
					return
				}
				result, err := play(ctx, p, r, number)
				if err != nil {
					cancel(err)
				}
				outcomes[number-1] = result
			}
		})
	}
	workers.Wait()
	return outcomes, context.Cause(ctx)
}

func summarise(p *plan, r *robot, outcomes []outcome) *rehearsal.Report {
	report := &rehearsal.Report{Episodes: len(outcomes), Matches: r.matches, Notes: r.notes}
	if p.motion > 0 {
		report.Motion = &rehearsal.Motion{Policy: p.performer, Seconds: p.motion.Seconds()}
	}
	var tracked []rehearsal.Tracking
	for _, o := range outcomes {
		report.Seconds += o.length.Seconds()
		if o.failure != nil {
			report.Failures = append(report.Failures, *o.failure)
		}
		if o.tracking != nil {
			tracked = append(tracked, *o.tracking)
		}
		if o.played {
			report.Motion.Played++
			report.Motion.Then = cmp.Or(report.Motion.Then, o.then)
		}
		if len(o.trace) > 0 {
			report.Traces = append(report.Traces, o.trace)
		}
	}
	report.Falls = len(report.Failures)
	report.Tracking = meanTracking(tracked)
	if report.Tracking != nil && p.Logs == "" {
		report.Notes = append(report.Notes, doubtTracking(*report.Tracking, p.Target)...)
	}
	return report
}

// doubtTracking tells of a robot that stays up, but misses its command by over half, or goes the wrong way.
func doubtTracking(t rehearsal.Tracking, target []float64) []string {
	const negligible = 0.1 // m/s or rad/s
	const note = "the robot does not follow its command, but %s: check the joints' order, the signs and the scales"
	miss := math.Hypot(t.Speed-target[0], t.Left-target[1])
	if miss > max(negligible, math.Hypot(target[0], target[1])/2) {
		return []string{fmt.Sprintf(note, fmt.Sprintf("misses it by %.2f m/s", miss))}
	}
	for axis, made := range []float64{t.Speed, t.Left, t.Turn} {
		if made*target[axis] < 0 && math.Abs(made-target[axis]) > negligible {
			return []string{fmt.Sprintf(note, "its "+[]string{"forward speed", "sideways speed", "turn"}[axis]+" is reversed")}
		}
	}
	return nil
}
