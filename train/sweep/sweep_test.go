package sweep

import (
	"context"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func smallPlan(t *testing.T, task string) Plan {
	return Plan{Task: rig.Write(t, filepath.Join(t.TempDir(), "task.yaml"), task), Seeds: 2, Episodes: 2}
}

func TestAStoppedSweepResumesToTheSameResult(t *testing.T) {
	p, dir := smallPlan(t, "env: pendulum\nsteps: 4096\n"), t.TempDir()
	p.Vary = []string{"network.hidden=[8],[8,8]"}
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	_, err := Run(ctx, p, dir, Options{Jobs: 1, Progress: func(ended, _ int) {
		if ended == 1 {
			stop()
		}
	}})
	rig.Refused(t, err, "resumes")
	var counts []int
	resumed, err := Run(t.Context(), p, dir, Options{Jobs: 2, Progress: func(ended, _ int) { counts = append(counts, ended) }})
	rig.Must(t, err)
	whole, err := Run(t.Context(), p, t.TempDir(), Options{Jobs: 2})
	rig.Must(t, err)
	if len(counts) > 0 && counts[0] == 0 || len(whole.Ranking) != 2 || whole.Ranking[0].Mean < whole.Ranking[1].Mean {
		t.Fatalf("counted %v, and ranked %+v", counts, whole)
	}
	for i, row := range whole.Ranking {
		if !slices.Equal(row.Returns, resumed.Ranking[i].Returns) || row.Returns[0] == row.Returns[1] {
			t.Errorf("got %v, and unbroken %v", resumed.Ranking[i].Returns, row.Returns)
		}
	}
	p.Sets = []string{"steps=512"}
	_, err = Run(t.Context(), p, dir, Options{Jobs: 1})
	rig.Refused(t, err, "another sweep")
}

func TestAVersionOneFolderStillOpens(t *testing.T) {
	p, dir := smallPlan(t, "env: pendulum\nsteps: 512\nnetwork: {hidden: [2]}\n"), t.TempDir()
	p.Seeds = 1
	rig.Must(t, os.CopyFS(dir, os.DirFS("testdata/v1")))
	r, err := Run(t.Context(), p, dir, Options{Jobs: 1, Progress: func(int, int) { t.Error("it trained again") }})
	const stored = -964.1894455850124 // return_mean in the run's score.json
	if err != nil || len(r.Ranking) != 1 || r.Ranking[0].Mean != stored {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestAFailingRunIsTriedThreeTimesAndReported(t *testing.T) {
	tries := filepath.Join(t.TempDir(), "tries")
	p := smallPlan(t, "command: [sh, -c, 'echo >> "+tries+"']\nprocesses: 1\n")
	p.Seeds = 1
	r, err := Run(t.Context(), p, t.TempDir(), Options{Jobs: 1})
	rig.Must(t, err)
	if marks, _ := os.ReadFile(tries); len(r.Failures) != 1 || r.Best != "" || len(marks) != 3 {
		t.Fatalf("got %+v after %d tries", r, len(marks))
	}
	if f := r.Failures[0]; f.Run != "001-seed1" || !strings.Contains(f.Error, "ended unexpectedly") {
		t.Errorf("the report must name the run and the simulator's fault, but is %+v", f)
	}
}

func TestAWorkerStartsNoProgramUnlessAllowed(t *testing.T) {
	mark := filepath.Join(t.TempDir(), "mark")
	_, err := Worker{}.run(t.Context(), job{Version: formatVersion, Task: "command: [touch, " + mark + "]"})
	rig.Refused(t, err, "may not start")
	if _, err := os.Stat(mark); err == nil {
		t.Error("the program ran")
	}
}

func TestTheEmbeddedServerIsPrivate(t *testing.T) {
	_, _, err := embed(":0", "", t.TempDir())
	rig.Refused(t, err, "needs a token")
	s, stop, err := embed("", "", t.TempDir())
	rig.Must(t, err)
	defer stop()
	_, err = dial(t.Context(), Server{URL: s.URL})
	if rig.Refused(t, err, "Authorization"); !strings.Contains(s.URL, "127.0.0.1") {
		t.Errorf("it listens at %s", s.URL)
	}
}

func TestAJobThatIsSubmittedTwiceIsQueuedOnce(t *testing.T) {
	s, stop, err := embed("", "", t.TempDir())
	rig.Must(t, err)
	defer stop()
	q, err := dial(t.Context(), s)
	rig.Must(t, err)
	defer q.conn.Close()
	_, err = q.results.PutBytes(t.Context(), "done", []byte{1})
	rig.Must(t, err)
	for _, id := range []string{"new", "new", "done"} {
		rig.Must(t, q.submit(t.Context(), job{ID: id}))
	}
	if info, err := q.stream.Info(t.Context()); err != nil || info.State.Msgs != 1 {
		t.Errorf("got %+v, %v", info, err)
	}
}

func TestSettings(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	grid, err := Plan{Seeds: 1, Vary: []string{"a=1,2", "b=[1,2],[3]"}}.settings(rng)
	if want := [][]string{{"a=1", "b=[1,2]"}, {"a=1", "b=[3]"}, {"a=2", "b=[1,2]"}, {"a=2", "b=[3]"}}; !reflect.DeepEqual(grid, want) {
		t.Errorf("got %v, %v", grid, err)
	}
	drawn, err := Plan{Seeds: 1, Random: 100, Vary: []string{"a=log:1..3"}}.settings(rng)
	if seen := slices.Compact(slices.Sorted(slices.Values(slices.Concat(drawn...)))); !slices.Equal(seen, []string{"a=1", "a=2", "a=3"}) {
		t.Errorf("drew %v, %v", seen, err)
	}
	for vary, cause := range map[string]string{"a": "KEY=", "a=1..2": "random", "a=2..1": "lower", "a=1,,2": "empty", "seed=1,2": "already"} {
		_, err := Plan{Seeds: 1, Vary: []string{vary}}.settings(rng)
		rig.Refused(t, err, cause)
	}
}

func TestALogarithmicRangeGivesEachDecadeAnEqualShare(t *testing.T) {
	plan := Plan{Seeds: 1, Random: 2000, Vary: []string{"a=log:1e-4..1.0"}}
	drawn, err := plan.settings(rand.New(rand.NewPCG(1, 2)))
	rig.Must(t, err)
	counts := map[int]int{}
	for _, settings := range drawn {
		x, err := strconv.ParseFloat(strings.TrimPrefix(settings[0], "a="), 64)
		rig.Must(t, err)
		counts[int(math.Floor(math.Log10(x)))]++
	}
	for decade := -4; decade < 0; decade++ {
		if n := counts[decade]; n < 430 || n > 570 {
			t.Errorf("%d of 2000 draws are of the order 1e%d, want about 500", n, decade)
		}
	}
}

func TestTheMarginIsStudents(t *testing.T) {
	if got := *margin([]float64{1, 2, 3}); math.Abs(got-4.3027/math.Sqrt(3)) > 1e-3 {
		t.Errorf("got %v", got)
	}
}

func FuzzAxis(f *testing.F) {
	for _, seed := range []string{"a=1,[2,3]", "a=log:1e-4..1e-2", "a=-3..4"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if a, err := parseAxis(text); err == nil && a.draw(rand.New(rand.NewPCG(1, 2))) == "" {
			t.Errorf("%q gives an empty value", text)
		}
	})
}
