package daemon

import (
	"flag"
	"strings"
	"testing"
	"testing/synctest"
)

var (
	schedules = flag.Uint64("schedules", 1000, "how many schedules the simulation runs")
	firstSeed = flag.Uint64("first-seed", 0, "the seed of the simulation's first schedule")
)

// happeningsPerSchedule gives a schedule about five seconds and three runs.
const happeningsPerSchedule = 12

// mustBeSeen is what a simulation must have reached to have tested anything.
var mustBeSeen = []string{
	"an active command", "armed by order", "armed at start", "recovered by itself", "the link to the broker was lost",
	"a stop acknowledged true", "a stop acknowledged false", "a stop stored by a retry", "a stop just before a shutdown",
	"emergency stop, from a message retained on the broker", "a change of model", "a choice after a restart",
	"SIGTERM", "SIGKILL", "a power cut", "a panic", "a replay of an active robot", "a plan",
}

// The seed fixes what happens and when. Go still chooses the order of what is ready
// at one instant, so a failure may take a few runs of its seed to show again.
func TestTheWholeDaemonKeepsItsInvariantsThroughRandomSchedules(t *testing.T) {
	dir, seen := t.TempDir(), map[string]int{}
	for seed := *firstSeed; seed < *firstSeed+*schedules && !t.Failed(); seed++ {
		synctest.Test(t, func(t *testing.T) {
			s := newSchedule(t, dir, seed, seen)
			s.run(happeningsPerSchedule)
			if r := s.referee; len(r.violations) > 0 {
				t.Errorf("seed %d: %s\n%s", seed, r.violations[0], strings.Join(r.story, "\n"))
			}
		})
	}
	for _, what := range mustBeSeen {
		t.Logf("%9d × %s", seen[what], what)
		if seen[what] == 0 && *schedules >= 1000 && !t.Failed() {
			t.Errorf("no schedule had %q", what)
		}
	}
}
