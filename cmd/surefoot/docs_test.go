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
	grouped, err := fs.Glob(root, "docs/*/*.md")
	rig.Must(t, err)
	for _, name := range slices.Concat(names, grouped, []string{"README.md"}) {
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

func TestEveryGuideInTheManualOpensWithItsPurposeAndAnExample(t *testing.T) {
	_, pages := manual(t)
	for name, page := range pages {
		if path.Dir(name) != "docs/guides" {
			continue
		}
		opening, _, hasExample := strings.Cut(page, "```sh\n")
		if !hasExample || !strings.Contains(opening, ".\n") || strings.Contains(opening, "\n|") {
			t.Errorf("%s should open with a sentence and a shell block, before any table", name)
		}
	}
}

// needsMore says what a guide's opening example needs besides the shipped configs.
var needsMore = map[string]string{
	"docs/guides/choose.md":    "a table of candidates, and a running robot",
	"docs/guides/deploy.md":    "systemd",
	"docs/guides/legged.md":    "a training folder, and a running robot",
	"docs/guides/unitree.md":   "a training folder, and a robot on DDS",
	"docs/guides/network.md":   "MuJoCo",
	"docs/guides/modes.md":     "a log of steps",
	"docs/guides/mujoco.md":    "MuJoCo",
	"docs/guides/recording.md": "a running robot",
	"docs/guides/rehearsal.md": "MuJoCo",
	"docs/guides/safety.md":    "a running robot",
	"docs/guides/tuning.md":    "MuJoCo, and a policy to tune",
	"docs/guides/watching.md":  "a browser, and Ctrl-C to end it",
}

func TestTheOpeningExamplesRun(t *testing.T) {
	root, pages := manual(t)
	configs, err := fs.Sub(root, "configs")
	rig.Must(t, err)
	names, err := fs.Glob(root, "docs/guides/*.md")
	rig.Must(t, err)
	dir := t.TempDir()
	for _, name := range append(names, "docs/start/first-robot.md") {
		if needsMore[name] != "" {
			continue
		}
		opening := regexp.MustCompile("(?s)```sh\n.*?```").FindString(pages[name])
		calls := shownCalls(opening)
		if len(calls) == 0 {
			t.Errorf("%s shows no command", name)
		}
		rig.Write(t, path.Join(dir, path.Base(name)+".txtar"), "exec surefoot "+strings.Join(calls, "\nexec surefoot "))
	}
	testscript.Run(t, testscript.Params{Dir: dir, Setup: func(env *testscript.Env) error {
		return os.CopyFS(path.Join(env.WorkDir, "configs"), configs)
	}})
}

func TestEveryConfigInTheManualHasKnownKeys(t *testing.T) {
	_, pages := manual(t)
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
	}
}

// anchors returns the names that GitHub gives to a page's headings.
func anchors(page string) (names []string) {
	prose := regexp.MustCompile("(?s)```.*?```").ReplaceAllString(page, "")
	punctuation := regexp.MustCompile(`[^\pL\pN _-]`)
	for _, heading := range matches(`(?m)^#+ (.+)`, prose) {
		words := punctuation.ReplaceAllString(strings.ToLower(heading), "")
		names = append(names, strings.ReplaceAll(words, " ", "-"))
	}
	return names
}

func TestEveryLinkInTheManualLeadsToAFileAndAHeading(t *testing.T) {
	root, pages := manual(t)
	for name, page := range pages {
		for _, link := range matches(`\]\(([^):]+)\)`, page) {
			file, anchor, hasAnchor := strings.Cut(link, "#")
			target := name
			if file != "" {
				target = path.Join(path.Dir(name), file)
			}
			if _, err := fs.Stat(root, target); err != nil {
				t.Errorf("%s: %v", name, err)
			} else if hasAnchor && !slices.Contains(anchors(pages[target]), anchor) {
				t.Errorf("%s: %s has no heading #%s", name, target, anchor)
			}
		}
	}
}

func TestTheReadmeListsEveryPageOfTheManual(t *testing.T) {
	_, pages := manual(t)
	for name := range pages {
		if name != "README.md" && !strings.Contains(pages["README.md"], "]("+name+")") {
			t.Errorf("README.md has no link to %s", name)
		}
	}
}
