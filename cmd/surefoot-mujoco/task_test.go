//go:build mujoco

package main

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot-mujoco/internal/physics"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/sim"
	"github.com/surefoot-robotics/surefoot/train"
)

const programName = "surefoot-mujoco"

func TestMain(m *testing.M) {
	if filepath.Base(os.Args[0]) == programName {
		main()
		return
	}
	m.Run()
}

// install puts the test binary on PATH as the program.
func install(t *testing.T) {
	self, err := os.Executable()
	rig.Must(t, err)
	dir := t.TempDir()
	rig.Must(t, os.Symlink(self, filepath.Join(dir, programName)))
	t.Setenv("PATH", dir)
}

// failure returns the first error on the way through an episode's first second.
func failure(t *testing.T, section sim.MuJoCo) error {
	install(t)
	batch, err := sim.New(sim.Config{MuJoCo: section}, 1, 1)
	if err != nil {
		return err
	}
	for i := 0; i < 50 && err == nil; i++ {
		err = batch.Step([]float32{0})
	}
	_ = batch.Close()
	return err
}

func TestAMistakeInTheTaskNamesItsKey(t *testing.T) {
	for want, spoil := range map[string]func(*sim.MuJoCo){
		"--set mujoco.model=PATH":              func(m *sim.MuJoCo) { m.Model += ".gone" },
		"is not a file":                        func(m *sim.MuJoCo) { m.Model = filepath.Dir(m.Model) },
		"mujoco.observation[0].value: index 4": func(m *sim.MuJoCo) { m.Observation[0].Value = "qpos[4]" },
		"choose from site.head (1:11)":         func(m *sim.MuJoCo) { m.Reward = "site.haed.pos[0]" },
		`unknown name "qvle"`:                  func(m *sim.MuJoCo) { m.Reward = "1 + qvle" },
		"act is empty":                         func(m *sim.MuJoCo) { m.Reward = "sum(act)" },
		"mujoco.reward: gives 4 values":        func(m *sim.MuJoCo) { m.Reward = "qpos" },
		"mujoco.terminated: must be a cond":    func(m *sim.MuJoCo) { m.Terminated = "time" },
		"mujoco.reset.qvel: gives 1 values":    func(m *sim.MuJoCo) { m.Reset.Qvel = "0" },
		"mujoco.reward: value 0 is +Inf":       func(m *sim.MuJoCo) { m.Reward = "1 / ctrl" },
		"mujoco.catastrophe: value 0 is NaN":   func(m *sim.MuJoCo) { m.Catastrophe = "sqrt(0.5 - time) > 1" },
		"starting an episode":                  func(m *sim.MuJoCo) { m.Reset.Qvel = "qvel + 1e20" },
		"mujoco.randomise[0].name":             func(m *sim.MuJoCo) { m.Randomise = []sim.Param{{Name: "mas"}} },
		"either a value or a range":            func(m *sim.MuJoCo) { m.Randomise = []sim.Param{{Name: "mass", Range: []float64{2, 1}}} },
		"held for none of 1000 starts":         func(m *sim.MuJoCo) { m.Reset.Until = "qpos[0] > 1" },
		"mujoco.reset.settle":                  func(m *sim.MuJoCo) { m.Reset.Settle = -1 },
		`unknown name "goal"`:                  func(m *sim.MuJoCo) { m.Reward = "goal" },
		`"damping.axle"`:                       func(m *sim.MuJoCo) { m.Randomise = []sim.Param{{Name: "damping.axel"}} },
		"cannot be 0":                          func(m *sim.MuJoCo) { m.Randomise = []sim.Param{{Name: "mass", Value: new(0.0)}} },
	} {
		section := balancer(t, "qpos")
		spoil(&section)
		rig.Refused(t, failure(t, section), want)
	}
}

func TestAMistakeInTheModelIsExplained(t *testing.T) {
	for want, oldNew := range map[string][]string{
		"cannot load":               {"<worldbody>", "<world>"},
		`"drive" needs a ctrlrange`: {` ctrllimited="true" ctrlrange="-1.5 1.5"`, ""},
		"no actuator":               {"<actuator>", "<!--", "</actuator>", "-->"},
	} {
		rig.Refused(t, failure(t, balancer(t, "qpos", oldNew...)), want)
	}
}

func TestAModelWithTooLittleRoomIsExplained(t *testing.T) {
	cases := map[string][]string{
		"raise njmax":    {`njmax="32"`, `njmax="1"`},
		"raise nconmax":  {`nconmax="8"`, `nconmax="1"`, `"sphere" size="0.1"`, `"box" size="0.1 0.1 0.1"`},
		"Stack overflow": {`njmax="32"`, `njmax="32" nstack="60"`, `pos="0 0 0.1"`, `pos="0 0 0.2"`},
	}
	if physics.SharedMemory {
		cases = map[string][]string{"memory": {`njmax="32"`, `memory="1K"`, `nconmax="8"`, ""}}
	}
	for want, oldNew := range cases {
		rig.Refused(t, failure(t, balancer(t, "qpos", oldNew...)), want)
	}
}

func TestOurTaskEndsInAFallUnderFullTorque(t *testing.T) {
	install(t)
	task, err := train.LoadTask(filepath.Join(rig.Root(t), "configs/tasks/mujoco/balancer.yaml"))
	rig.Must(t, err)
	batch, err := sim.New(task.Sim, 1, 1)
	rig.Must(t, err)
	defer func() { rig.Must(t, batch.Close()) }()
	for step := range 50 {
		rig.Must(t, batch.Step([]float32{1.5}))
		if batch.Catastrophe[0] {
			if step < 3 {
				t.Errorf("the episode ends at step %d, before the robot can have tipped over", step)
			}
			return
		}
	}
	t.Error("the robot still stands after a second")
}

// BenchmarkStep times each task under random actions, resets included.
// Gymnasium's models come from the folder that MJCF names.
func BenchmarkStep(b *testing.B) {
	files, err := filepath.Glob(filepath.Join(rig.Root(b), "configs/tasks/mujoco/*.yaml"))
	rig.Must(b, err)
	for _, file := range files {
		b.Run(filepath.Base(file), func(b *testing.B) {
			task := train.DefaultTask()
			source, err := config.Load(file, &task, config.Options{})
			rig.Must(b, err)
			section := task.Sim.MuJoCo
			if filepath.Dir(section.Model) == "." {
				section.Model = filepath.Join(os.Getenv("MJCF"), section.Model)
			} else {
				section.Model = source.Resolve("mujoco.model", section.Model)
			}
			if _, err := os.Stat(section.Model); err != nil {
				b.Skipf("set MJCF to the folder of Gymnasium's models: %v", err)
			}
			shared, err := newTask(section)
			rig.Must(b, err)
			batch, err := sim.New(sim.Config{New: func() (sim.Env, error) { return newRobot(shared) }, MaxSteps: task.Sim.MaxSteps}, 1, 1)
			rig.Must(b, err)
			action, rng := make([]float32, len(shared.spec.Low)), rand.New(rand.NewPCG(1, 1))
			for b.Loop() {
				for i, high := range shared.spec.High {
					action[i] = high * (2*rng.Float32() - 1)
				}
				rig.Must(b, batch.Step(action))
			}
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "steps/s")
			b.ReportMetric(float64(shared.spec.Size()), "values")
		})
	}
}
