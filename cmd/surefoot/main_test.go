package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/pomdp"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"surefoot": main})
}

// The scripts use the commands as a user would.
func TestScripts(t *testing.T) {
	configs := filepath.Join(rig.Root(t), "configs")
	testscript.Run(t, testscript.Params{
		Dir: "testdata/script",
		Setup: func(env *testscript.Env) error {
			return os.CopyFS(filepath.Join(env.WorkDir, "configs"), os.DirFS(configs))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "gripper": gripper},
	})
}

// exits STATUS PROGRAM ARGS... runs a program that must fail with that status.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	status, err := strconv.Atoi(args[0])
	ts.Check(err)
	if got, want := fmt.Sprint(ts.Exec(args[1], args[2:]...)), fmt.Sprint("exit status ", status); got != want {
		ts.Fatalf("got %s, want %s", got, want)
	}
}

// gripper FILE STEPS writes a log of the gripper's world under random actions, in words.
func gripper(ts *testscript.TestScript, _ bool, args []string) {
	steps, err := strconv.Atoi(args[1])
	ts.Check(err)
	m, _ := pomdp.Gripper()
	rng := rand.New(rand.NewPCG(1, 0))
	world := pomdp.NewWorld(m, rng)
	log := []byte("left,right,grip,result\n")
	for range steps {
		s := world.Act(rng.IntN(2))
		log = fmt.Appendf(log, "%d,%d,%s,%s\n",
			s.Reading/2, s.Reading%2, []string{"light", "firm"}[s.Action], []string{"dropped", "held"}[s.Reward/2])
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), log, 0o666))
}
