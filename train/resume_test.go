package train

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// everyLearner holds overrides of the cart-pole task, with its fear, noise and loss.
var everyLearner = map[string]string{
	"ppo":           "ppo.horizon=64",
	"gtrpo":         "ppo.horizon=64 ppo.gtrpo=true actions=continuous inputs.std=true inputs.last_action=true",
	"bi-ppo":        "algorithm=bi-ppo belief= ppo.horizon=160 bi_ppo.past=1 bi_ppo.hidden=[8]",
	"bi-ppo-plain":  "algorithm=bi-ppo belief= ppo.horizon=256 bi_ppo.plain=true bi_ppo.replay=1500",
	"bi-ppo-memory": "algorithm=bi-ppo belief= ppo.horizon=160 bi_ppo.hidden=[8] memory.kind=transformer memory.size=4 memory.span=8",
	"mamba":         "ppo.horizon=50 memory.kind=mamba memory.size=4 memory.span=16",
	"dqn":           "algorithm=dqn dqn.warm_up=200 dqn.buffer=1500 inputs.last_action=true",
	"sac":           "algorithm=sac sac.warm_up=200 sac.buffer=1500 sac.batch=32 sac.updates=0.25 actions=continuous",
	"sac-discrete":  "algorithm=sac sac.warm_up=200 sac.batch=32 sac.updates=0.25",
	"memory":        "ppo.horizon=50 memory.kind=kf memory.layers=2 memory.span=16",
	"sac-memory":    "algorithm=sac sac.warm_up=200 sac.buffer=1500 sac.batch=32 sac.updates=0.05 actions=continuous memory.kind=kf memory.size=8 memory.span=8",
	"smooth":        "ppo.horizon=64 actions=continuous smoothness=0.1",
	"sac-smooth":    "algorithm=sac sac.warm_up=200 sac.batch=32 sac.updates=0.05 actions=continuous memory.kind=gru memory.size=4 memory.span=8 smoothness=0.1",
	"thompson":      "algorithm=dqn dqn.warm_up=200 dqn.thompson=true network.hidden=[8]",
}

func short(t *testing.T, sets string) Task {
	return shipped(t, "cartpole", strings.Fields("steps=4000 envs=4 max_steps=50 "+sets)...)
}

// interrupt runs a task for two updates.
func interrupt(t *testing.T, task Task, dir string, o Options) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	updates := 0
	o.Progress = func(Score) {
		if updates++; updates == 2 {
			cancel()
		}
	}
	if _, err := Run(ctx, task, dir, o); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
}

func TestAResumedRunEndsExactlyAsAnUnbrokenOneOnAnyNumberOfThreads(t *testing.T) {
	for name, sets := range everyLearner {
		t.Run(name, func(t *testing.T) {
			task, dir := short(t, sets), t.TempDir()
			unbroken := trained(t, task)
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
			interrupt(t, task, dir, Options{})
			// As after a kill, there is progress past the checkpoint, and half a row.
			rig.Write(t, filepath.Join(dir, progressFile), read(t, dir, progressFile)+"3999,1,1,1,1\n40")
			_, err := Run(t.Context(), task, dir, Options{Resume: true, Interval: time.Nanosecond, Warn: func(w string) { t.Error(w) }})
			rig.Must(t, err)
			for _, file := range []string{checkpointFile, progressFile} {
				if read(t, dir, file) != read(t, unbroken, file) {
					t.Errorf("%s differs", file)
				}
			}
		})
	}
}

func TestABDQNRunFromBeforeTheBonusResumesWhole(t *testing.T) {
	task, dir := short(t, everyLearner["thompson"]), t.TempDir()
	interrupt(t, task, dir, Options{})
	older, err := newTrainer(task, "")
	rig.Must(t, err)
	rig.Must(t, snapshot.Restore([]byte(read(t, dir, stateFile)), older.listRunState))
	older.learner.(*dqn).thompson.bonus = nil
	state, err := snapshot.Take(older.listRunState)
	rig.Must(t, err)
	rig.Write(t, filepath.Join(dir, stateFile), state)
	_, err = Run(t.Context(), task, dir, Options{Resume: true, Warn: func(w string) { t.Error(w) }})
	rig.Must(t, err)
}

func TestATuningRunResumesExactlyAfterItsStartIsReplaced(t *testing.T) {
	model := rig.WriteLinear(t, t.TempDir(), [][]float32{{0}, {0}, {3}, {0}})
	task, dir := short(t, "actions=continuous ppo.horizon=64 start.warm_up=300 start.model="+model), t.TempDir()
	unbroken := trained(t, task)
	interrupt(t, task, dir, Options{})
	rig.Write(t, model, "no model")
	_, err := Run(t.Context(), task, dir, Options{Resume: true, Warn: func(w string) { t.Error(w) }})
	rig.Must(t, err)
	if read(t, dir, checkpointFile) != read(t, unbroken, checkpointFile) {
		t.Error("the checkpoints differ")
	}
}

func TestResumingRefusesAnotherTaskAndLeavesAFinishedRunAlone(t *testing.T) {
	task := short(t, "")
	dir := trained(t, task)
	before := read(t, dir, summaryFile)
	_, err := Run(t.Context(), short(t, "sensors.loss=0.1"), dir, Options{Resume: true})
	rig.Refused(t, err, "sensors.loss was 0.3, not 0.1")
	if s, err := Run(t.Context(), task, dir, Options{Resume: true}); err != nil || s.Steps != 4000 || read(t, dir, summaryFile) != before {
		t.Errorf("got %+v, %v", s, err)
	}
	_, err = Run(t.Context(), task, filepath.Dir(rig.Write(t, filepath.Join(t.TempDir(), "notes"), "")), Options{Resume: true})
	rig.Refused(t, err, "holds no run")
}

func TestAStateFromAnotherBuildStillResumesThePolicy(t *testing.T) {
	task, dir, warning := short(t, everyLearner["ppo"]), t.TempDir(), ""
	interrupt(t, task, dir, Options{})
	rig.Must(t, os.Truncate(filepath.Join(dir, stateFile), 100))

	// A learner that has just taken the folder over holds the checkpoint's policy.
	resumed, err := newTrainer(task, "")
	rig.Must(t, err)
	folder, err := openFolder(dir, resumed, Options{Resume: true, Warn: func(string) {}})
	rig.Must(t, err)
	before := read(t, dir, checkpointFile)
	rig.Must(t, folder.savePolicy(resumed))
	rig.Must(t, folder.close())
	if read(t, dir, checkpointFile) != before {
		t.Error("the resumed weights, normalizer or step are not the checkpoint's")
	}

	s, err := Run(t.Context(), task, dir, Options{Resume: true, Warn: func(w string) { warning = w }})
	if rows := strings.Count(read(t, dir, progressFile), "\n"); err != nil || s.Steps != 4000 || rows != 17 || !strings.Contains(warning, "only the policy") {
		t.Errorf("got %+v, %v, %q and %d rows", s, err, warning, rows)
	}
}

func TestNoLearnerAllocatesInTheSteadyState(t *testing.T) {
	for name, sets := range everyLearner {
		if strings.HasPrefix(name, biPPOName) { // see TestBIPPOAllocatesOnlyWhenItUpdatesItsModel
			continue
		}
		trainer := trainerFor(t, "cartpole", strings.Fields("envs=4 "+sets)...)
		if n := testing.AllocsPerRun(2, func() { rig.Must(t, trainer.iterate()) }); n > 0 {
			t.Errorf("%s: %v allocations for each update", name, n)
		}
	}
}
