package export

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/sim"
	"github.com/surefoot-robotics/surefoot/train"
)

var lossyPendulum = sim.Config{Env: "pendulum", Actions: "continuous", Sensors: sim.SensorConfig{Loss: 0.4}}

// exportBIPPO returns an export, and the belief model in its run's checkpoint.
func exportBIPPO(t *testing.T, sets ...string) (path string, model []byte) {
	dir, path := trained(t, "pendulum-ppo", append(sets, "algorithm=bi-ppo", "sensors.loss=0.4")...), filepath.Join(t.TempDir(), "policy.onnx")
	must(Run(dir, path))
	return path, must(train.Open(dir)).Manifest().BeliefModel
}

// robotOf has a setpoint, and then a sensor for each channel.
func robotOf(spec belief.Spec, model string) (cfg control.Config) {
	cfg.Loop.Period, cfg.Policy.Model, cfg.Action.Safe.Values = spec.Period, model, []float64{0}
	for _, c := range slices.Insert(spec.Channels, 0, belief.Channel{Name: "goal", Size: 1, Setpoint: true}) {
		cfg.Sensors = append(cfg.Sensors, control.Sensor{Topic: c.Name, Timeout: time.Minute, Channels: []control.Channel{{Channel: c}}})
	}
	return cfg
}

// beliefGap lets the daemon's controller drive a simulator, and returns the most by
// which its belief differs from that of training.
func beliefGap(t *testing.T, path string, model []byte, reversed bool) (gap float64) {
	envs := must(rollout.NewEnvs(lossyPendulum, rollout.Inputs{}, 1, 3))
	defer func() { rig.Must(t, envs.Close()) }()
	rig.Must(t, envs.Believe(model))
	spec, starts, size := rollout.BeliefSpec(envs.Spec()), map[string]int{}, 0
	for _, channel := range spec.Channels {
		starts[channel.Name], size = size, size+channel.Size
	}
	if reversed {
		slices.Reverse(spec.Channels)
	}
	channels := slices.Clone(spec.Channels)
	c, now := must(control.New(robotOf(spec, path))), time.Duration(0)
	envs.Tap = func(_ int, _ []float32, readings []float64, _ bool) {
		now += spec.Period
		for i, channel := range channels {
			values := strings.NewReplacer("NaN", "null", " ", ",").Replace(fmt.Sprint(readings[starts[channel.Name]:][:channel.Size]))
			rig.Must(t, c.Receive(now, i+1, fmt.Appendf(nil, "{%q: %s}", channel.Name, values)))
		}
	}
	envs.Tap(0, nil, envs.Belief(0).Mean(), false)
	rig.Must(t, c.Order(now, control.Arm))
	for range 150 {
		command := c.Step(now)
		if state, reason := c.State(); state != control.Active {
			t.Fatal(reason)
		}
		got := c.Estimate().Mean()[1:]
		for _, channel := range channels {
			for k, want := range envs.Belief(0).Mean()[starts[channel.Name]:][:channel.Size] {
				gap = max(gap, math.Abs(got[k]-want))
			}
			got = got[channel.Size:]
		}
		rig.Must(t, envs.Step(command.Action))
	}
	return gap
}

func TestTheDaemonBelievesWhatTrainingDidOnTheSameReadings(t *testing.T) {
	for _, set := range []string{"bi_ppo.past=0", "bi_ppo.past=2", "bi_ppo.plain=true"} {
		path, model := exportBIPPO(t, set)
		if same, reversed := beliefGap(t, path, model, false), beliefGap(t, path, model, true); same != 0 || reversed != 0 {
			t.Errorf("%s: the beliefs differ by %v, and by %v with the channels reversed", set, same, reversed)
		}
	}
}

func TestEachExportBringsItsOwnBeliefUnlessTheRobotNamesOne(t *testing.T) {
	first, _ := exportBIPPO(t, "seed=1")
	second, _ := exportBIPPO(t, "seed=2")
	cfg := robotOf(rollout.BeliefSpec(must(lossyPendulum.Spec())), first)
	c := must(control.New(cfg))
	before := c.Estimate()
	if c.Switch(must(c.NewPilot(second))); c.Estimate() == before {
		t.Error("the second policy runs behind the first one's belief")
	}
	cfg.Sensors[0].Channels[0].Setpoint = false
	_, err := control.New(cfg)
	rig.Refused(t, err, `without the channel "goal"`)
	cfg.Belief.Model = belief.Kinematic
	must(control.New(cfg))
}

func TestEvalUsesTheFilesBeliefUnlessTheTaskNamesOne(t *testing.T) {
	learned, _ := exportBIPPO(t)
	held := filepath.Join(t.TempDir(), "policy.onnx")
	must(Run(trained(t, "pendulum-ppo"), held))
	score := func(model, name string) float64 {
		task := lossyPendulum
		task.Belief = name
		return played(t, model, task, 2).ReturnMean
	}
	if own := score(learned, ""); own == score(learned, belief.Hold) || own == score(learned, belief.Kinematic) {
		t.Error("a learned belief was not used")
	}
	if own := score(held, ""); own != score(held, belief.Hold) || own == score(held, belief.Kinematic) {
		t.Error("a policy trained behind hold was not scored behind it")
	}
}

func TestAnyLearnerTrainsBehindABeliefFileAndItsExportCarriesIt(t *testing.T) {
	_, model := exportBIPPO(t)
	for _, learner := range [][]string{{"algorithm=sac", "sac.updates=0.01"}, {"memory.kind=gru", "memory.size=4", "max_steps=20"}} {
		file := rig.Write(t, filepath.Join(t.TempDir(), "belief.onnx"), model)
		dir := trained(t, "pendulum-ppo", append(learner, "belief="+file, "sensors.loss=0.4")...)
		rig.Must(t, os.Remove(file))
		path := filepath.Join(t.TempDir(), "policy.onnx")
		if r := must(RunWith(t.Context(), dir, path, Options{Compare: true})); r.Comparison.Episodes == 0 || strings.Contains(r.Note, "not available") {
			t.Errorf("%v: got %q and %q", learner, r.Note, r.Comparison.Note)
		}
		if gap := beliefGap(t, path, model, false); gap != 0 {
			t.Errorf("%v: the daemon's belief is %g from training's", learner, gap)
		}
	}
}

func TestABeliefFileOfAnotherRobotIsRefused(t *testing.T) {
	_, model := exportBIPPO(t)
	task := must(train.LoadTask("../configs/tasks/cartpole.yaml", "belief="+rig.Write(t, filepath.Join(t.TempDir(), "belief.onnx"), model)))
	_, err := train.Run(t.Context(), task, t.TempDir(), train.Options{})
	rig.Refused(t, err, "belief.onnx does not fit the task")
}
