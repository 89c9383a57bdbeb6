package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/draft"
	"github.com/surefoot-robotics/surefoot/internal/output"
)

func initCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init PATH... [--robot PRESET]",
		Short: "Draft a commented robot file for a model or a training folder",
		Long: `Draft a commented robot file for a model or a training folder.

A PATH is a model, or a folder with exported/policy.onnx and params/. Arming
starts the first, and the others are policies to switch to. Whatever neither
they nor the preset say is marked TODO.`,
		Example: `  surefoot init policy.onnx -o robot.yaml
  surefoot init logs/walk dance.onnx --robot unitree-g1 -o g1.yaml
  surefoot init --print-robot unitree-go2 > my-robot.yaml`,
	}
	out := cmd.Flags().StringP("out", "o", "", "a new `file` to write (default: standard output)")
	robot := cmd.Flags().String("robot", "", "a `preset`: "+strings.Join(draft.PresetNames(), ", ")+", or a file")
	list := cmd.Flags().Bool("list-robots", false, "list the presets")
	show := cmd.Flags().String("print-robot", "", "print this `preset`, to copy and change")
	cmd.MarkFlagsMutuallyExclusive("robot", "list-robots", "print-robot")
	cmd.MarkFlagsMutuallyExclusive("out", "list-robots")
	addJSONFlag(cmd)
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if *list || *show != "" {
			return cobra.NoArgs(cmd, args)
		}
		return cobra.MinimumNArgs(1)(cmd, args)
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *list {
			return listPresets(cmd)
		}
		if *show != "" {
			text, err := draft.PresetText(*show)
			if err != nil {
				return err
			}
			return writeDraft(cmd, *out, string(text), "Change it, and give it to init with --robot "+*out)
		}
		text, err := draft.Robot(args, *robot, func(path string) (string, error) { return pathFrom(*out, path) })
		if err != nil {
			return err
		}
		next := "Next: "
		if strings.Contains(text, "# TODO") {
			next = "Settle its TODOs, then: "
		}
		return writeDraft(cmd, *out, text, next+"surefoot check --config "+*out)
	}
	return cmd
}

// writeDraft writes a new file and says what to do next, or prints the text if path is empty.
func writeDraft(cmd *cobra.Command, path, text, next string) error {
	result := map[string]string{"path": path, "config": text}
	if path == "" {
		return printResult(cmd, result, text)
	}
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		return fmt.Errorf("%s exists already: choose another name", path)
	}
	if err := output.WriteFile(path, []byte(text)); err != nil {
		return err
	}
	return printResult(cmd, result, fmt.Sprintf("Wrote %s. %s", path, next))
}

func listPresets(cmd *cobra.Command) error {
	var b strings.Builder
	table := newTable(&b)
	robots := map[string]string{}
	for _, name := range draft.PresetNames() {
		preset, err := draft.LoadPreset(name)
		if err != nil {
			return err
		}
		robots[name] = preset.About
		fmt.Fprintf(table, "%s\t%s\n", name, preset.About)
	}
	_ = table.Flush() // a Builder cannot fail
	return printResult(cmd, map[string]any{"robots": robots}, b.String())
}

// pathFrom returns the path by which the file at from should name target. It is
// relative if target lies within that file's folder, and absolute if not, or if from is empty.
func pathFrom(from, target string) (string, error) {
	target, err := filepath.Abs(target)
	if err != nil || from == "" {
		return target, err
	}
	dir, err := filepath.Abs(filepath.Dir(from))
	if err != nil {
		return "", err
	}
	if near, err := filepath.Rel(dir, target); err == nil && filepath.IsLocal(near) {
		return near, nil
	}
	return target, nil
}
