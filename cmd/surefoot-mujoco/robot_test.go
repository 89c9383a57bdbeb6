//go:build mujoco

package main

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/surefoot-robotics/surefoot/configs"
	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/sim"
)

// These are from configs/models/balancer.xml, and MuJoCo's default gravity.
const (
	gravity      = 9.81
	timestep     = 0.005
	weight       = 3 * gravity
	wheelInertia = 0.4 * 1 * 0.1 * 0.1
	axleDamping  = 0.002
)

// aloft starts the robot 10 m above the floor.
var aloft = sim.MuJoCoReset{Qpos: "[0, 10, 0, 0]"}

// balancer returns a task that observes value, on our model after some replacements.
func balancer(t *testing.T, value string, oldNew ...string) sim.MuJoCo {
	xml, err := configs.Files.ReadFile("models/balancer.xml")
	rig.Must(t, err)
	path := rig.Write(t, filepath.Join(t.TempDir(), "robot.xml"), strings.NewReplacer(oldNew...).Replace(string(xml)))
	return sim.MuJoCo{Model: path, FrameSkip: 4, Reward: "1", Observation: []sim.MuJoCoChannel{{Name: "it", Value: value}}}
}

// trial is a robot in an episode.
type trial struct {
	*robot
	t      *testing.T
	random *rand.Rand
	obs    []float64
}

func start(t *testing.T, section sim.MuJoCo) trial {
	shared, err := newTask(section)
	rig.Must(t, err)
	return join(t, shared, 1)
}

func join(t *testing.T, shared *task, seed uint64) trial {
	r, err := newRobot(shared)
	rig.Must(t, err)
	e := trial{r, t, rand.New(rand.NewPCG(seed, 0)), make([]float64, r.Spec().Size())}
	e.restart()
	return e
}

func (e trial) restart() { rig.Must(e.t, e.Reset(e.random, e.obs)) }

func (e trial) run(steps int, torque float32) (last sim.Outcome) {
	e.t.Helper()
	for range steps {
		var err error
		last, err = e.Step(e.random, []float32{torque}, e.obs)
		rig.Must(e.t, err)
	}
	return last
}

func near(t *testing.T, got []float64, tolerance float64, want ...float64) {
	t.Helper()
	if !floats.EqualApprox(got, want, tolerance) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTheModelGivesPeriodBoundsAndSizes(t *testing.T) {
	s := start(t, balancer(t, "[qpos[1:], sensor.gyro, body.wheel.quat]")).Spec()
	if s.Period != 20*time.Millisecond || s.Size() != 10 || !slices.Equal(slices.Concat(s.Low, s.High), []float32{-1.5, 1.5}) {
		t.Errorf("got %+v", s)
	}
}

func TestAFallFollowsGravityUntilTheCatastrophe(t *testing.T) {
	section := balancer(t, "[joint.z.pos, joint.z.vel, time, (qvel[1] - prev(qvel[1])) / dt]")
	section.Reset, section.Reward = aloft, "ended ? -5 : prev(time)"
	section.Terminated, section.Catastrophe = "time > 0.21", "joint.z.vel < -2.2"
	e := start(t, section)
	near(t, e.obs, 1e-12, 10, 0, 0, 0)
	outcome := e.run(10, 0)
	// Semi-implicit Euler falls g h² n(n+1)/2 in n frames.
	near(t, e.obs, 1e-9, 10-gravity*timestep*timestep*40*41/2, -gravity*0.2, 0.2, -gravity)
	if outcome.Terminated || math.Abs(outcome.Reward-0.18) > 1e-9 {
		t.Errorf("at 0.2 s: %+v", outcome)
	}
	for _, catastrophe := range []bool{false, true} {
		if got := e.run(1, 0); got != (sim.Outcome{Reward: -5, Terminated: true, Catastrophe: catastrophe}) {
			t.Errorf("at %g s: %+v", e.obs[2], got)
		}
	}
	e.restart()
	near(t, e.obs, 1e-12, 10, 0, 0, 0)
}

func TestNamesFollowTheGeometry(t *testing.T) {
	section := balancer(t, "[site.head.pos, body.wheel.pos, body.chassis.com[0], sensor.gyro[1], sensor.encoder]")
	section.Reset = sim.MuJoCoReset{Qpos: "[2, 1, pi / 6, 0]", Qvel: "[0, 0, 3, 4]"}
	near(t, start(t, section).obs, 1e-9, 2.225, 0, 1.1+0.45*math.Sqrt(3)/2, 2, 0, 1.1, 2+0.125*2/3, 3, 4)
}

func TestTorqueSpinsTheWheelAsItsInertiaAndDampingSay(t *testing.T) {
	for _, factor := range []float64{1, 2} {
		section := balancer(t, "joint.axle.vel", `<joint name="pitch" type="hinge" axis="0 1 0"/>`, "")
		section.Reset.Qpos = "[0, 10, 0]"
		section.Randomise = []sim.Param{{Name: "mass", Value: &factor}, {Name: "damping", Value: new(3 * factor)}}
		e := start(t, section)
		e.restart()
		e.run(50, 0.5)
		near(t, e.obs, 0.005, 0.5/(3*factor*axleDamping)*(1-math.Exp(-3*axleDamping/wheelInertia)))
	}
}

func TestTheFloorCarriesTheRandomisedWeight(t *testing.T) {
	section := balancer(t, "body.wheel.contact[5]")
	section.Randomise = []sim.Param{{Name: "mass", Range: []float64{1, 2}}}
	e := start(t, section)
	var loads []float64
	for range 40 {
		e.restart()
		e.run(25, 0)
		loads = append(loads, e.obs[0]/weight)
	}
	if low, high := slices.Min(loads), slices.Max(loads); low < 0.999 || low > 1.25 || high < 1.75 || high > 2.001 {
		t.Errorf("the load is %g to %g times the model's weight", low, high)
	}
}

func TestFrictionLimitsAcceleration(t *testing.T) {
	section := balancer(t, "joint.x.vel", `<joint name="pitch" type="hinge" axis="0 1 0"/>`, "")
	section.Randomise = []sim.Param{{Name: "friction", Value: new(0.1)}}
	e := start(t, section)
	e.run(50, 1.5)
	near(t, e.obs, 0.05, 0.1*0.9*gravity)
}

func TestResetNoiseFillsItsRange(t *testing.T) {
	section := balancer(t, "[qpos, qvel]")
	section.ResetNoise = 0.25
	e := start(t, section)
	drawn := make([][]float64, len(e.obs)) // by value, then episode
	for range 1000 {
		e.restart()
		for i, value := range e.obs {
			drawn[i] = append(drawn[i], value)
		}
	}
	for _, values := range drawn {
		near(t, []float64{slices.Min(values), slices.Max(values)}, 0.005, -0.25, 0.25)
	}
}

func TestARobotMovesAloneAsItDoesAmongOthers(t *testing.T) {
	section := balancer(t, "[qpos, qacc, prev(site.head.pos), cfrc_ext, time]")
	section.ResetNoise, section.Randomise = 0.05, []sim.Param{{Name: "mass", Range: []float64{0.5, 2}}}
	alone, among := start(t, section), start(t, section)
	other := join(t, among.task, 2)
	for range 30 {
		alone.run(1, 0.3)
		among.run(1, 0.3)
		other.restart()
		other.run(3, -1)
		if !slices.Equal(alone.obs, among.obs) {
			t.Fatalf("alone %v, among others %v", alone.obs, among.obs)
		}
	}
}

func TestDelaysAndSleepDoNotPassBetweenRobotsOrEpisodes(t *testing.T) {
	for name, oldNew := range map[string][]string{
		"filter": {`<motor `, `<general dyntype="filter" dynprm="0.05" `},
		"delay":  {`<motor `, `<motor nsample="8" delay="0.03" `},
		"sleep":  {`<worldbody>`, `<option sleep_tolerance="100"><flag sleep="enable"/></option><worldbody><body pos="5 0 3"><freejoint/><geom size="0.1"/></body>`},
	} {
		t.Run(name, func(t *testing.T) {
			section := balancer(t, "[qpos, qvel, actuator_force]", oldNew...)
			shared, err := newTask(section)
			if err != nil && strings.Contains(err.Error(), "Schema violation") {
				t.Skipf("this MuJoCo is too old for the model: %v", err)
			}
			rig.Must(t, err)
			alone, among, other := start(t, section), join(t, shared, 1), join(t, shared, 2)
			among.run(5, 1)
			among.restart()
			for range 10 {
				alone.run(1, 0.3)
				among.run(1, 0.3)
				other.run(3, -1)
				if !slices.Equal(alone.obs, among.obs) {
					t.Fatalf("alone %v, among others %v", alone.obs, among.obs)
				}
			}
			near(t, alone.obs[len(alone.obs)-1:], 0.01, 0.3)
		})
	}
}

func TestAStepDoesNotAllocate(t *testing.T) {
	e, action := start(t, balancer(t, "[qpos - prev(qpos), norm(cfrc_ext)]")), []float32{0.1}
	n := testing.AllocsPerRun(20, func() {
		if _, err := e.Step(e.random, action, e.obs); err != nil {
			t.Fatal(err)
		}
	})
	if n > 0 {
		t.Errorf("a step allocates %g times", n)
	}
}

func TestInstabilityEndsEpisodesAndThenTheRunWithoutALogFile(t *testing.T) {
	e := start(t, balancer(t, "qpos + 1", `joint="axle" ctrl`, `joint="axle" gear="1e12" ctrl`))
	t.Chdir(t.TempDir())
	for range 9 {
		if got := e.run(1, 1); got != (sim.Outcome{Terminated: true, Catastrophe: true}) {
			t.Fatalf("got %+v", got)
		}
		near(t, e.obs, 0, 1, 1, 1, 1)
		e.restart()
	}
	_, err := e.Step(e.random, []float32{1}, e.obs)
	rig.Refused(t, err, "unstable in 10 of 10 episodes", "timestep")
	if files, err := os.ReadDir("."); err != nil || len(files) > 0 {
		t.Errorf("the working folder holds %v (%v)", files, err)
	}
}
