package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/draft"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/output"
)

func initCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "init MODEL",
		Short:   "Draft a commented robot file for a model",
		Example: "  surefoot init policy.onnx -o robot.yaml",
		Args:    cobra.ExactArgs(1),
	}
	out := cmd.Flags().StringP("out", "o", "", "a new `file` to write (default: standard output)")
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		model, err := onnx.Read(args[0])
		if err != nil {
			return err
		}
		path, err := pathFrom(*out, args[0])
		if err != nil {
			return err
		}
		text, err := draft.Robot(model, path)
		if err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		result := map[string]string{"path": *out, "config": text}
		if *out == "" {
			return printResult(cmd, result, text)
		}
		if info, err := os.Stat(*out); err == nil && info.Mode().IsRegular() {
			return fmt.Errorf("%s exists already: choose another name", *out)
		}
		if err := output.WriteFile(*out, []byte(text)); err != nil {
			return err
		}
		next := fmt.Sprintf("Wrote %s. Settle its TODOs, then: surefoot check --config %[1]s", *out)
		return printResult(cmd, result, next)
	}
	return cmd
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
