//go:build mujoco

package main

import (
	"math"
	"path/filepath"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/sim"
	"github.com/surefoot-robotics/surefoot/train"
)

func TestARobotFallsWhileItSettles(t *testing.T) {
	section := balancer(t, "qvel[1]")
	section.Reset = aloft
	section.Reset.Settle = 40
	near(t, start(t, section).obs, 1e-9, -40*timestep*gravity)
}

func TestAStartIsDrawnAgainUntilNothingTouches(t *testing.T) {
	for until, wantTouches := range map[string]bool{"": true, "ncon == 0": false} {
		section := balancer(t, "qpos[1]")
		section.Reset = sim.MuJoCoReset{Qpos: "[0, uniform(-0.05, 0.05), 0, 0]", Until: until}
		e := start(t, section)
		touches := false
		for range 30 {
			e.restart()
			touches = touches || e.obs[0] < 0
		}
		if touches != wantTouches {
			t.Errorf("until %q: a start in the floor is %v", until, touches)
		}
	}
}

func TestEachRobotKeepsItsOwnGoalForAnEpisode(t *testing.T) {
	section := balancer(t, "goal")
	section.Goal = "uniform([0, 0], 1)"
	first := start(t, section)
	goal := [2]float64(first.obs)
	second := join(t, first.task, 2)
	first.run(3, 0)
	near(t, first.obs, 0, goal[:]...)
	first.restart()
	if [2]float64(first.obs) == goal || [2]float64(second.obs) == goal {
		t.Errorf("the goal %v came twice", goal)
	}
}

func TestAJointsOwnDampingGoesBeforeTheWholeModels(t *testing.T) {
	section := balancer(t, "joint.axle.vel", `<joint name="pitch" type="hinge" axis="0 1 0"/>`, "")
	section.Reset.Qpos = "[0, 10, 0]"
	section.Randomise = []sim.Param{{Name: "damping.axle", Value: new(3.0)}, {Name: "damping", Value: new(9.0)}}
	e := start(t, section)
	e.run(50, 0.5)
	near(t, e.obs, 0.005, 0.5/(3*axleDamping)*(1-math.Exp(-3*axleDamping/wheelInertia)))
}

// The task files work out some positions from qpos, since MuJoCo's own are a timestep old after a step.
func TestTheDeepMindControlTasksObserveWhatTheirModelsShow(t *testing.T) {
	for name, want := range map[string]struct {
		size        int
		channel, is string
	}{
		"cheetah-run":      {17, "position", "qpos[1:]"},
		"walker-run":       {24, "height", "qpos[0] + 1.3"},
		"finger-spin":      {9, "position", "let tip = sensor.tip - sensor.spinner; [sensor.proximal, sensor.distal, tip[0], tip[2]]"},
		"pendulum-swingup": {3, "orientation", "[body.pole.mat[8], body.pole.mat[2]]"},
		"reacher-easy":     {6, "to_target", "goal - body.finger.pos[:2]"},
		"point-mass-easy":  {4, "position", "body.pointmass.pos[:2]"},
	} {
		task, err := train.LoadTask(filepath.Join(rig.Root(t), "configs/tasks/dmc", name+".yaml"))
		rig.Must(t, err)
		section := task.Sim.MuJoCo
		model := filepath.Join(rig.Root(t), "../shared/data/mjcf/dmc", filepath.Base(section.Model))
		section.Model = rig.NeedFile(t, model, "it is in dm_control's folder suite")
		if size := len(start(t, section).obs); size != want.size {
			t.Errorf("%s has %d values, not %d", name, size, want.size)
		}
		for _, channel := range task.Sim.MuJoCo.Observation {
			if channel.Name == want.channel {
				section.Observation = []sim.MuJoCoChannel{channel, {Name: "shown", Value: want.is}}
			}
		}
		obs := start(t, section).obs
		near(t, obs[:len(obs)/2], 1e-9, obs[len(obs)/2:]...)
	}
}
