//go:build mujoco

package episode

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/cmd/internal/rehearsal"
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// withAction is a replacement that adds keys to the action.
func withAction(keys ...string) []string {
	const last = "  damping: 0.1\n"
	return []string{last, last + "  " + strings.Join(keys, "\n  ") + "\n"}
}

// started returns an episode whose robot has just been let go.
func started(t *testing.T, job rehearsal.Job, sets ...string) *episode {
	t.Helper()
	job.Sets = sets
	p, err := newPlan(job)
	rig.Must(t, err)
	r, err := newRobot(p)
	rig.Must(t, err)
	e, err := newEpisode(p, r, 1)
	rig.Must(t, err)
	rig.Must(t, e.start(t.Context()))
	return e
}

func TestAutoLatencyIsTheDelayThatTheSensorsDoNotState(t *testing.T) {
	t.Setenv("SUREFOOT_BELIEF_MAX_LAG", "300ms")
	auto := withAction("latency: auto", "echo: trotter/echo")
	late := append([]string{"state\n", "state\n    latency: 40ms\n"}, auto...)
	simulated := append([]string{"{period: 20ms}", "{period: 20ms, trigger: trotter/state, simulated: true}"}, auto...)
	for _, c := range []struct {
		edit, sets         []string
		roundTrip, latency float64
	}{
		{auto, nil, 0, 0},
		{auto, []string{"action_delay=3"}, 0.06, 0.06},
		{simulated, []string{"action_delay=3"}, 0.06, 0.06},
		{auto, []string{"action_delay=3", "sensors.delay=2"}, 0.1, 0.1},
		{late, []string{"action_delay=1"}, 0.06, 0.02},
	} {
		link := started(t, trotter(t, c.edit...), c.sets...).controller.Link()
		if *link.RoundTrip != c.roundTrip || link.Latency != c.latency || link.Missed != 0 {
			t.Errorf("%v: got a round trip of %g and %+v", c.sets, *link.RoundTrip, link)
		}
	}
}

func TestAPlanCarriesTheRobotThroughAShorterStall(t *testing.T) {
	job := trotter(t, withAction("plan: 900ms", "echo: trotter/echo")...)
	e := started(t, job, "stalls.length=800ms", "stalls.interval=2s")
	rig.Must(t, e.run(t.Context(), walking, 2100*time.Millisecond))
	if missed := e.controller.Link().Missed; missed != 40 {
		t.Errorf("the echoes show that %d commands were missed, want 40", missed)
	}
	job = trotter(t, withAction("plan: 100ms")...)
	job.Target = make([]float64, 3)
	wantFailure(t, rehearse(t, job, "stalls.length=900ms", "stalls.interval=2s"), "sank")
}

func TestTheDriverPlaysARowInEachPeriodUntilTheGraceIsOver(t *testing.T) {
	const period = 20 * time.Millisecond
	p := &plan{period: period}
	p.cfg.Loop.Period = period
	p.cfg.Action.Latency = "20ms"
	command := control.Command{Action: []float32{1}, Plan: [][]float32{{2}, {3}}, Period: period, Grace: 3 * period}
	var d driver
	d.hear(0, []sentCommand{newSentCommand(p, 1, command)})
	var played []float32
	for tick := range 9 {
		played = append(played, d.command(time.Duration(tick)*period).Action...)
	}
	if want := []float32{1, 2, 3, 3, 3}; !slices.Equal(played, want) {
		t.Errorf("it played %v, want %v", played, want)
	}
}

func TestASilentChannelGivesNoReadings(t *testing.T) {
	job := trotter(t, "belief:", "  - {topic: none, channels: [{name: linvel, size: 3, optional: true}]}\nbelief:")
	readings := func(sets ...string) int {
		return len(slices.DeleteFunc(logged(t, job, sets...)["linvel.0"], math.IsNaN))
	}
	got := []int{readings(), readings("silent.channels=linvel"), readings("silent.channels=[linvel]", "silent.after=1s")}
	if want := []int{len(logged(t, job)["time"]), 0, 50}; !slices.Equal(got, want) {
		t.Errorf("got %v readings, want %v", got, want)
	}
	if notes := strings.Join(rehearse(t, job).Notes, ""); !strings.Contains(notes, "silent.channels=linvel") {
		t.Errorf("the notes are %q", notes)
	}
	wantFailure(t, rehearse(t, job, "silent.channels=gyro", "silent.after=100ms"), "sensor timeout")
	job.Sets = []string{"silent.channels=linvl"}
	_, err := Run(t.Context(), job)
	rig.Refused(t, err, "no channel", "linvel")
}
