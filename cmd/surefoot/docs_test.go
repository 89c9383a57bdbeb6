package main

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/train"
)

func manual(t *testing.T) (root fs.FS, pages map[string]string) {
	root, pages = os.DirFS(rig.Root(t)), map[string]string{}
	names, err := fs.Glob(root, "docs/*.md")
	rig.Must(t, err)
	for _, name := range append(names, "README.md") {
		data, err := fs.ReadFile(root, name)
		rig.Must(t, err)
		pages[name] = string(data)
	}
	return root, pages
}

func matches(pattern, text string) (found []string) {
	for _, m := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, m[1])
	}
	return found
}

// shownCalls returns the arguments of each surefoot command in a page's shell blocks.
func shownCalls(page string) []string {
	script := strings.ReplaceAll(strings.Join(matches("(?s)```sh\n(.*?)```", page), ""), "\\\n", "")
	return matches(`(?m)^(?:bin/)?surefoot ([^#&|<>\n]+)`, script)
}

func TestEveryCommandInTheManualIsAValidCall(t *testing.T) {
	_, pages := manual(t)
	for name, page := range pages {
		for _, call := range shownCalls(page) {
			root := rootCommand()
			root.InitDefaultCompletionCmd()
			root.InitDefaultVersionFlag()
			cmd, args, err := root.Find(matches(`((?:'[^']*'|"[^"]*"|\S)+)`, call))
			if err == nil {
				err = cmd.ParseFlags(args)
			}
			if err == nil {
				err = errors.Join(cmd.ValidateArgs(cmd.Flags().Args()), cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
			}
			if err != nil {
				t.Errorf("%s: surefoot %s: %v", name, call, err)
			}
		}
	}
}

// Other pages' commands need a robot, or the reader's own files.
func TestTheCommandsThatNeedOnlyTheExamplesRun(t *testing.T) {
	root, pages := manual(t)
	configs, err := fs.Sub(root, "configs")
	rig.Must(t, err)
	dir := t.TempDir()
	for name, until := range map[string]string{"first-robot.md": "## Drive", "sweeps.md": "## Many machines"} {
		offline, _, _ := strings.Cut(pages["docs/"+name], until)
		calls := shownCalls(offline)
		if len(calls) == 0 {
			t.Errorf("%s shows no command", name)
		}
		rig.Write(t, path.Join(dir, name+".txtar"), "exec surefoot "+strings.Join(calls, "\nexec surefoot "))
	}
	testscript.Run(t, testscript.Params{Dir: dir, Setup: func(env *testscript.Env) error {
		return os.CopyFS(path.Join(env.WorkDir, "configs"), configs)
	}})
}

func TestEveryConfigInTheManualHasKnownKeysAndEveryLinkAFile(t *testing.T) {
	root, pages := manual(t)
	for name, page := range pages {
		for _, block := range matches("(?s)```yaml\n(.*?)```", page) {
			var errs []error
			for _, into := range []any{&daemon.Config{}, &train.Task{}} {
				_, err := config.Read(name, strings.NewReader(block), into, config.Options{})
				errs = append(errs, err)
			}
			// An excerpt may leave out what a whole file requires.
			if !slices.ContainsFunc(errs, func(err error) bool { return err == nil || strings.HasSuffix(err.Error(), "is required") }) {
				t.Errorf("%v in\n%s", errs, block)
			}
		}
		for _, link := range matches(`\]\(([^):#]+)[)#]`, page) {
			if _, err := fs.Stat(root, path.Join(path.Dir(name), link)); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}
