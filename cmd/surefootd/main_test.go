package main

import (
	"os/exec"
	"regexp"
	"testing"
)

func TestTheRobotCarriesNoWorkbench(t *testing.T) {
	deps, err := exec.Command("go", "list", "-deps", ".").Output()
	if err != nil {
		t.Fatal(err)
	}
	if !regexp.MustCompile(`(?m)surefoot/daemon/control$`).Match(deps) {
		t.Fatalf("the list of imports lacks the controller:\n%s", deps)
	}
	workbench := regexp.MustCompile(`(?m)^.*(surefoot/(train|export|sim)\b|gorgonia|onnx-go|nats-io|gonum.org/v1/plot).*$`)
	if found := workbench.FindAll(deps, -1); found != nil {
		t.Errorf("surefootd imports %s", found)
	}
}

func TestAWrongCallExitsWithTwoAndAFailureWithOne(t *testing.T) {
	for want, args := range [][]string{{"--help"}, {"--config", "absent.yaml"}, {"--confg"}} {
		if got := run(args); got != want {
			t.Errorf("%v exits with %d, want %d", args, got, want)
		}
	}
}
