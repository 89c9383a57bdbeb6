package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/surefoot-robotics/surefoot/cmd/internal/rehearsal"
	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/figure"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

func formatRehearsal(r *rehearsal.Report, job rehearsal.Job) string {
	const mostFailures = 10 // the JSON has them all
	var b strings.Builder
	w := newTable(&b)
	for _, m := range r.Matches {
		fmt.Fprintf(w, "%s\t%s\t%s\n", text.Printable(m.Name), text.Printable(m.Measures), text.Printable(m.Source))
	}
	_ = w.Flush() // a Builder cannot fail
	for _, note := range r.Notes {
		fmt.Fprintln(&b, "note:", text.Printable(note))
	}
	fmt.Fprintf(&b, "\n%d falls in %d episodes: %.0f s at %.0f times real time\n", r.Falls, r.Episodes, r.Seconds, r.RealTime)
	for _, f := range r.Failures[:min(len(r.Failures), mostFailures)] {
		fmt.Fprintf(&b, "  episode %d, at %.2f s, %s: %s\n", f.Episode, f.Time, f.Phase, text.Printable(f.Reason))
	}
	if len(r.Failures) > mostFailures {
		fmt.Fprintf(&b, "  and %d more\n", len(r.Failures)-mostFailures)
	}
	if m := r.Motion; m != nil {
		fmt.Fprintf(&b, "%s played its %.1f s to the end in %d episodes", text.Printable(m.Policy), m.Seconds, m.Played)
		if m.Then != "" {
			fmt.Fprintf(&b, ", and handed over to %s", text.Printable(m.Then))
		}
		fmt.Fprintln(&b)
	}
	if t := r.Tracking; t != nil {
		if job.Logs == "" {
			fmt.Fprintf(&b, "told %g,%g,%g, it made %.2f m/s forward, %.2f m/s left and %.2f rad/s\n",
				job.Target[0], job.Target[1], job.Target[2], hundredths(t.Speed), hundredths(t.Left), hundredths(t.Turn))
		}
		fmt.Fprintf(&b, "its velocity was off by %.2f m/s (rms), and it moved at %.2f m/s after stopping\n", t.Error, t.Stopped)
	}
	if job.Logs != "" {
		fmt.Fprintln(&b, "wrote the logs to", job.Logs)
	}
	for _, m := range r.Margins {
		formatMargin(&b, m)
	}
	return b.String()
}

// hundredths rounds, and never gives a negative zero.
func hundredths(x float64) float64 { return float64(int64(math.Round(100*x))) / 100 }

func formatMargin(w io.Writer, m rehearsal.Margin) {
	switch {
	case m.Falling == "":
		fmt.Fprintf(w, "\n%s: no fall up to %s, the highest level tried\n", m.Key, m.Safe)
	case m.Safe == "":
		fmt.Fprintf(w, "\n%s: no margin, since it falls at %s\n", m.Key, m.Falling)
	default:
		fmt.Fprintf(w, "\n%s: no fall up to %s, and the first at %s\n", m.Key, m.Safe, m.Falling)
	}
	var settings, falls strings.Builder
	for _, level := range m.Levels {
		fmt.Fprintf(&settings, " %6s", level.Setting)
		fmt.Fprintf(&falls, " %*d", max(6, len(level.Setting)), level.Falls)
	}
	fmt.Fprintf(w, "  level%s\n  falls%s\n", &settings, &falls)
}

// plotRehearsal draws falls against each fault that was raised, or else the tracking.
func plotRehearsal(r *rehearsal.Report, path string) error {
	var f figure.Figure
	for _, m := range r.Margins {
		f.Panels = append(f.Panels, marginPanel(m, r.Episodes))
	}
	if len(f.Panels) > 0 {
		return f.Save(path)
	}
	if len(r.Traces) == 0 {
		return errors.New("there is no velocity to plot: the robot has a fixed base, or was never let go")
	}
	for axis, label := range []string{"forward (m/s)", "left (m/s)", "turn (rad/s)"} {
		f.Panels = append(f.Panels, trackingPanel(r.Traces, axis, label))
	}
	return f.Save(path)
}

func marginPanel(m rehearsal.Margin, episodes int) figure.Panel {
	falls := figure.Series{Name: "falls"}
	all := figure.Series{Name: "episodes"}
	for _, level := range m.Levels {
		falls.Append(level.Value, float64(level.Falls))
		all.Append(level.Value, float64(episodes))
	}
	dots := figure.Series{X: falls.X, Y: falls.Y, Dots: true}
	label := m.Key
	if strings.HasSuffix(m.Levels[len(m.Levels)-1].Setting, "s") {
		label += " (s)"
	}
	return figure.Panel{XLabel: label, Series: []figure.Series{falls, all, dots}}
}

// trackingPanel draws the first trace against its command, and the others as dots.
func trackingPanel(traces [][]rehearsal.Sample, axis int, label string) figure.Panel {
	var first, command figure.Series
	others := figure.Series{Dots: true}
	for _, s := range traces[0] {
		first.Append(s.Time, s.Velocity[axis])
		command.Append(s.Time, s.Command[axis])
	}
	for _, trace := range traces[1:] {
		for _, s := range trace {
			others.Append(s.Time, s.Velocity[axis])
		}
	}
	if axis == 0 {
		first.Name = "first episode"
		command.Name = "command"
	}
	return figure.Panel{XLabel: "time (s)", YLabel: label, Series: []figure.Series{others, first, command}}
}
