package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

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
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits},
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
