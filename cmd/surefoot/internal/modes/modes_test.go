package modes

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/pomdp"
	"github.com/surefoot-robotics/surefoot/internal/logs"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

const header = "code,act,pay\n"

func gripper() *pomdp.Model {
	m, _ := pomdp.Gripper()
	return m
}

// A chooser picks the action of step i. nil picks at random.
type chooser func(rng *rand.Rand, i, reading int) int

// played returns a run's rows, and its true states. Reading y is called cNN, and action a is aN.
func played(m *pomdp.Model, seed uint64, steps int, choose chooser) (rows string, states []int) {
	rng := rand.New(rand.NewPCG(seed, 0))
	world := pomdp.NewWorld(m, rng)
	var b strings.Builder
	for i := range steps {
		a := rng.IntN(len(m.Reward))
		if choose != nil {
			a = choose(rng, i, world.Reading)
		}
		states = append(states, world.State)
		step := world.Act(a)
		fmt.Fprintf(&b, "c%02d,a%d,%d\n", step.Reading, step.Action, step.Reward)
	}
	return b.String(), states
}

func rowsOf(m *pomdp.Model, steps int, choose chooser) string {
	rows, _ := played(m, 1, steps, choose)
	return rows
}

// logOf returns a log of these files, and what it warns of.
func logOf(t testing.TB, texts ...string) (Log, *strings.Builder) {
	warnings := &strings.Builder{}
	log := Log{Columns: Columns{Reading: []string{"code"}, Action: "act", Reward: "pay"}}
	log.Warn = func(note string) { fmt.Fprintln(warnings, note) }
	for _, text := range texts {
		log.Files = append(log.Files, logs.File{Path: rig.Write(t, filepath.Join(t.TempDir(), "log.csv"), text), Name: "log.csv"})
	}
	return log, warnings
}

func fit(t testing.TB, text string) (_ *Fitted, warnings string) {
	log, warned := logOf(t, text)
	f, err := Fit(t.Context(), log, 2)
	rig.Must(t, err)
	return f, warned.String()
}

func filtered(t *testing.T, f *Fitted, text string) (rows [][]string, warnings string) {
	log, warned := logOf(t, text)
	var out strings.Builder
	_, err := f.Filter(t.Context(), log, &out)
	rig.Must(t, err)
	rows, err = csv.NewReader(strings.NewReader(out.String())).ReadAll()
	rig.Must(t, err)
	return rows, warned.String()
}

func TestFitFindsTheModesHoweverTheActionsWereVaried(t *testing.T) {
	resetting := gripper()
	resetting.Transition[1] = [][]float64{{0.7, 0.3}, {0.7, 0.3}}
	held := 0
	for name, c := range map[string]struct {
		world  *pomdp.Model
		choose chooser
	}{
		"at random":             {gripper(), nil},
		"by turns":              {gripper(), func(_ *rand.Rand, i, _ int) int { return i % 2 }},
		"an action that resets": {resetting, nil},
		"mostly by the reading": {gripper(), func(rng *rand.Rand, _, y int) int { return (y/2 + rng.IntN(5)/4) % 2 }},
		"held for a while": {gripper(), func(rng *rand.Rand, _, _ int) int {
			held += rng.IntN(20) / 19
			return held % 2
		}},
	} {
		f, warnings := fit(t, header+rowsOf(c.world, 20_000, c.choose))
		if d := c.world.Distance(f.Model); d.Worst() > 0.1 || warnings != "" || f.Model.Share[0] < f.Model.Share[1] {
			t.Errorf("%s: off by %v, with shares %v and the warnings %q", name, d, f.Model.Share, warnings)
		}
	}
}

func TestFitRefusesALogThatCannotShowTheModes(t *testing.T) {
	changed, blind := gripper(), gripper()
	changed.Reward[0], changed.Reward[1] = changed.Reward[1], changed.Reward[0]
	blind.Reading[1] = blind.Reading[0]
	var measured, words strings.Builder
	for i := range 600 {
		fmt.Fprintf(&measured, "%d.5,a%d,1\n", i, i%2)
		fmt.Fprintf(&words, "c%d,a%d,w%d\n", i%3, i%2, i)
	}
	for want, rows := range map[string]string{
		`not varied: "a1" is taken in 4990 steps`:     rowsOf(gripper(), 5000, func(_ *rand.Rand, i, _ int) int { return min(i%500, 1) }),
		`not varied in the log: "a0" was taken in 0 `: rowsOf(gripper(), 5000, func(_ *rand.Rand, _, y int) int { return y / 2 }),
		"not varied in the log's first half":          rowsOf(gripper(), 5000, func(_ *rand.Rand, i, _ int) int { return i / 2500 }),
		"too short: it has 1999 whole steps":          rowsOf(gripper(), 1999, nil),
		"the halves of the log disagree":              rowsOf(gripper(), 9000, nil) + rowsOf(changed, 9000, nil),
		"but the log's second half does not":          rowsOf(gripper(), 9000, nil) + rowsOf(blind, 9000, nil),
		"runs are too short or too broken":            strings.ReplaceAll(rowsOf(gripper(), 5000, nil), "\n", "\nc00,,\n"),
		"shows no modes":                              rowsOf(blind, 20_000, nil),
		"need as many kinds of reading":               "c,a0,1\nc,a1,1\n",
		"no row has all":                              "c,,\n,a1,\n",
		`line 502: "500.5" makes over 500 kinds`:      measured.String(),
		`line 10: there are over 8 kinds of reward`:   words.String(),
		"need over the limit":                         rowsOf(pomdp.RichWorld(rand.New(rand.NewPCG(1, 0)), 2, 100, 2), 5000, nil),
	} {
		log, _ := logOf(t, header+rows)
		_, err := Fit(t.Context(), log, 2)
		rig.Refused(t, err, want)
	}
	log, _ := logOf(t, header+rowsOf(gripper(), 20_000, nil))
	_, err := Fit(t.Context(), log, 3)
	rig.Refused(t, err, "shows only 2 modes")
}

func TestNoStepIsJoinedAcrossAnEpisodeOrAFile(t *testing.T) {
	log, _ := logOf(t, "code,act,pay,episode\nx,a,1,7\ny,a,1,7\nx,a,1,8\ny,,1,8\nx,a,1,8\n", header+"y,a,1\n")
	v := &Vocabulary{Readings: []string{"x", "y"}, Actions: []string{"a"}, Rewards: []string{"1"}}
	var got [][3]int
	rig.Must(t, log.eachStep(t.Context(), v, func(w window) {
		got = append(got, [3]int{w.before.Reading, w.step.Reading, w.after.Reading})
	}))
	if want := [][3]int{{-1, 0, 1}, {0, 1, -1}, {-1, 0, 1}, {0, 1, 0}, {1, 0, -1}, {-1, 1, -1}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestRareActionsAndPartialRowsAreLeftOutWithAWarning(t *testing.T) {
	f, warnings := fit(t, header+rowsOf(gripper(), 5000, nil)+"odd,stop,crash\nc00,a0,\nC00,a0,1\n")
	for _, want := range []string{`"stop" is too rare`, "or a reward: 1", `"C00" and "c00"`} {
		if !strings.Contains(warnings, want) || f.Steps != 5001 || len(f.Rewards) != 4 {
			t.Errorf("%d steps, and no %q in %q", f.Steps, want, warnings)
		}
	}
}

func TestARareRewardFarFromTheRestGetsALevelOfItsOwn(t *testing.T) {
	for name, usual := range map[string]func(i int) float64{
		"even":         func(i int) float64 { return float64(i) / 10_000 },
		"mostly zero":  func(i int) float64 { return max(float64(i-9000)/1000, 0) },
		"often a cost": func(i int) float64 { return float64(i)/10_000 - float64(i%10/9) },
	} {
		var b strings.Builder
		for i := range 10_000 {
			fmt.Fprintf(&b, "c,a,%g\n", usual(i))
		}
		log, _ := logOf(t, header+b.String()+strings.Repeat("c,a,-100\n", 30))
		s, err := log.survey(t.Context(), nil)
		rig.Must(t, err)
		v, err := log.vocabulary(t.Context(), s)
		rig.Must(t, err)
		if len(v.Worth[0]) != 5 || v.Worth[0][0] != -100 || !slices.IsSorted(v.Worth[0]) {
			t.Errorf("%s: got %+v", name, v)
		}
	}
}

func TestShortEpisodesThatBeginAlikeTeachWhereRunsStart(t *testing.T) {
	m := gripper()
	m.Start = []float64{1, 0}
	text := &strings.Builder{}
	for episode := range uint64(4000) {
		rows, _ := played(m, episode, 6, nil)
		text.WriteString(strings.ReplaceAll(rows, "\n", fmt.Sprintf(",%d\n", episode)))
	}
	f, _ := fit(t, "code,act,pay,episode\n"+text.String())
	if d := m.Distance(f.Model); d.Worst() > 0.06 || f.Model.Start[0] < 0.97 {
		t.Errorf("off by %v, and runs start by %v", d, f.Model.Start)
	}
}

func TestARareLargePenaltyIsChargedToItsActionAndMode(t *testing.T) {
	// Action 0 pays about 1 and action 1 about 0.7, but in state 0, action 0 costs 100 once in 50 times.
	rng := rand.New(rand.NewPCG(1, 0))
	world := pomdp.NewWorld(gripper(), rng)
	var b strings.Builder
	for range 30_000 {
		a := rng.IntN(2)
		reward := 1 - 0.3*float64(a) + 0.05*rng.NormFloat64()
		if a == 0 && world.State == 0 && rng.IntN(50) == 0 {
			reward = -100
		}
		fmt.Fprintf(&b, "c%d,a%d,%g\n", world.Act(a).Reading, a, reward)
	}
	f, _ := fit(t, header+b.String())
	for a, want := range [][]float64{{1, -1}, {0.7, 0.7}} { // state 0 is the rarer, and so is mode 1
		for mode := range want {
			if got := floats.Dot(f.Model.Reward[a][mode], f.Worth[a]); math.Abs(got-want[mode]) > 0.4 {
				t.Errorf("action %d in mode %d is worth %g", a, mode, got)
			}
		}
	}
}

func TestFitWarnsOfMoreModesAndKeepsABoundedPartOfALongLog(t *testing.T) {
	m := pomdp.RichWorld(rand.New(rand.NewPCG(1, 0)), 3, 3, 2)
	for a := range m.Transition {
		m.Transition[a] = [][]float64{{0.98, 0.01, 0.01}, {0.01, 0.7, 0.29}, {0.01, 0.29, 0.7}}
	}
	if _, warnings := fit(t, header+rowsOf(m, 20_000, nil)); !strings.Contains(warnings, "signs of 3 modes") {
		t.Errorf("got %q", warnings)
	}

	const rows = maxKeptRows * 3 / 2
	log, _ := logOf(t, header+strings.Repeat("x,a,1\n", rows))
	parts, err := log.readParts(t.Context(), &Vocabulary{Readings: []string{"x"}, Actions: []string{"a"}, Rewards: []string{"1"}}, rows)
	rig.Must(t, err)
	for i, want := range []int{maxKeptRows, maxKeptRows / 2, maxKeptRows / 2} {
		kept := 0
		for _, stretch := range parts[i].stretches {
			kept += stretch.Len()
		}
		if kept < want*8/10 || kept > want*12/10 {
			t.Errorf("%s has %d rows", parts[i].name, kept)
		}
	}
}

func TestAGroupsBestActionIsTheOneThatEndsTheFault(t *testing.T) {
	// Waiting costs 1 and clears nothing. A reboot costs 2, and ends the episode.
	text := "code,act,pay,episode\n"
	for episode := range 200 {
		text += fmt.Sprintf("jam,wait,-1,%d\njam,reboot,-2,%d\n", episode, episode)
	}
	log, _ := logOf(t, text)
	g, err := FindGroups(t.Context(), log, false)
	rig.Must(t, err)
	if g.Groups[0].Suggested != "reboot" {
		t.Errorf("got %+v", g.Groups)
	}
}

func TestAHoleIsNoEndOfARun(t *testing.T) {
	// Either action leads back to the same code, but the dearer one is often followed by a blank. The third is hardly tried.
	log, _ := logOf(t, header+strings.Repeat("ok,run,-1\nok,reboot,-2\n,run,-1\nok,reboot,-2\n", 200)+"ok,guess,5\nok,run,-1\n")
	g, err := FindGroups(t.Context(), log, false)
	rig.Must(t, err)
	if g.Groups[0].Suggested != "run" {
		t.Errorf("got %+v", g.Groups)
	}
}

func TestAFittedFilterKnowsTheModeAsWellAsTheTrueModelDoes(t *testing.T) {
	f, _ := fit(t, header+rowsOf(gripper(), 10_000, nil))
	text, states := played(gripper(), 2, 5000, nil)
	// State 1 is the commoner, and so is mode 0. Each state pays for the action of its own number.
	score := func() (right, apt float64) {
		rows, _ := filtered(t, f, header+text)
		if len(rows) != 1+len(states) || !slices.Equal(rows[0], []string{"mode.0", "mode.1", "suggested"}) {
			t.Fatalf("got %d rows under %v", len(rows), rows[0])
		}
		for i, state := range states {
			chance, err := strconv.ParseFloat(rows[1+i][1-state], 64)
			rig.Must(t, err)
			right += math.Round(chance) / 5000
			if rows[1+i][2] == fmt.Sprint("a", state) {
				apt += 1.0 / 5000
			}
		}
		return right, apt
	}
	right, apt := score()
	f.Model = gripper().Renumbered([]int{1, 0})
	best, _ := score()
	if best < 0.83 || min(right, apt) < best-0.01 { // the reading alone is right 0.8 of the time
		t.Errorf("the mode was right in %g of the rows and the action in %g, against %g", right, apt, best)
	}
}

func TestAFileOfVersion1FiltersAsBayesRuleSays(t *testing.T) {
	f, err := Read("testdata/modes-v1.json")
	rig.Must(t, err)
	got, warnings := filtered(t, f, "t,code,act,pay,episode\n0,firm,-1,yes,=1\n1,,=go,,=1\n2,new,,no,=1\n-3,loose,-1,no,2\n")
	want := [][]string{
		{"time", "mode.0", "mode.1", "suggested", "episode"},
		{"0", "0.80000000", "0.20000000", "-1", "'=1"}, // the reading, at odds of 4 to 1
		{"1", "0.93506494", "0.06493506", "-1", "'=1"}, // the reward, at 0.9 to 0.25
		{"2", "0.50000000", "0.50000000", "-1", "'=1"}, // the second action mixes the modes
		{"-3", "0.20000000", "0.80000000", "'=go", "2"},
	}
	if !slices.EqualFunc(got, want, slices.Equal) || !strings.Contains(warnings, `such as "new", were read as missing: 1`) {
		t.Errorf("got %v, and %q", got, warnings)
	}
}

func fixture(t testing.TB) string {
	data, err := os.ReadFile("testdata/modes-v1.json")
	rig.Must(t, err)
	return string(data)
}

func TestADamagedOrNewerFileIsRefused(t *testing.T) {
	for _, c := range [][3]string{
		{`"version": 1`, `"version": 2`, "upgrade Surefoot"},
		{"surefoot-modes", "surefoot-groups", "no file from surefoot modes fit"},
		{"[0.8, 0.2]", "[0.8, 0.3]", "sum to 1"},
		{"[0.8, 0.2]", "[1]", "sum to 1"},
		{"[0.8, 0.2]", "[1.5, -0.5]", "sum to 1"},
		{`"firm"`, `"tight"`, "out of order"},
		{`"worth": [[0, 1]`, `"worth": [[0]`, "do not fit"},
		{`"model"`, `"other"`, "lacks its model"},
		{"}", "", "is damaged"},
	} {
		_, err := decode([]byte(strings.Replace(fixture(t), c[0], c[1], 1)))
		rig.Refused(t, err, c[2])
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(fixture(f))
	log, _ := logOf(f, header+"firm,-1,yes\nloose,=go,no\nfirm,,0.5\n")
	f.Fuzz(func(t *testing.T, text string) {
		fitted, err := decode([]byte(text))
		if err != nil {
			return
		}
		var out strings.Builder
		_, _ = fitted.Filter(t.Context(), log, &out)
		if strings.Contains(out.String(), "NaN,") {
			t.Errorf("got %s", &out)
		}
	})
}

func TestBothMethodsGroupTheCodesOfEachState(t *testing.T) {
	m := pomdp.RichWorld(rand.New(rand.NewPCG(1, 0)), 3, 9, 2)
	for a := range m.Transition {
		for x := range m.Share {
			m.Transition[a][x][(x+a)%3] += 3
			m.Reward[a][x] = []float64{1, float64(1 + 8*((x+a)%2))} // a pays in the states whose number differs from its own by one
		}
	}
	m.Normalise(0)
	log, _ := logOf(t, header+rowsOf(m, 30_000, nil)+"odd,a0,1\n")
	for _, spectral := range []bool{false, true} {
		g, err := FindGroups(t.Context(), log, spectral)
		rig.Must(t, err)
		var got []string
		for _, group := range g.Groups {
			got = append(got, fmt.Sprintf("%v %s %.1f", group.Readings, group.Suggested, group.Reward[group.Suggested]))
		}
		slices.Sort(got)
		want := []string{"[c00 c03 c06] a1 0.9", "[c01 c04 c07] a0 0.9", "[c02 c05 c08] a1 0.9"}
		if !slices.Equal(got, want) || !slices.Equal(g.Rare, []string{"odd"}) {
			t.Errorf("spectral %v: got %q, and %q as rare", spectral, got, g.Rare)
		}
	}
}

// liveHeap returns the median of the live heap while work runs. The greatest would depend on the number of samples.
func liveHeap(work func()) float64 {
	done := make(chan struct{})
	go func() {
		defer close(done)
		work()
	}()
	var samples []float64
	for {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		samples = append(samples, float64(stats.HeapAlloc))
		select {
		case <-done:
			return slices.Sorted(slices.Values(samples))[len(samples)/2]
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// The peer is encoding/csv, which only splits the same million rows once.
func BenchmarkAMillionRows(b *testing.B) {
	million, _ := logOf(b, header+rowsOf(gripper(), 1_000_000, nil))
	tenMillion, _ := logOf(b, header+rowsOf(gripper(), 10_000_000, nil))
	fitted, err := Fit(b.Context(), million, 2)
	rig.Must(b, err)
	b.Run("csv", func(b *testing.B) {
		for b.Loop() {
			file, err := os.Open(million.Files[0].Path)
			rig.Must(b, err)
			for r := csv.NewReader(file); err == nil; {
				_, err = r.Read()
			}
			rig.Must(b, file.Close())
		}
	})
	for name, run := range map[string]func(Log) (any, error){
		"fit":    func(log Log) (any, error) { return Fit(b.Context(), log, 2) },
		"filter": func(log Log) (any, error) { return fitted.Filter(b.Context(), log, io.Discard) },
		"group":  func(log Log) (any, error) { return FindGroups(b.Context(), log, false) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				_, err := run(million)
				rig.Must(b, err)
			}
			heap := func(log Log) float64 { return liveHeap(func() { _, _ = run(log) }) }
			small, large := heap(million), heap(tenMillion)
			b.ReportMetric(small/1e6, "heap-MB")
			b.ReportMetric(large/small, "heap-ratio-at-10x")
		})
	}
}
