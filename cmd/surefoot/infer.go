package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/jsonlines"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
)

func inferCommand() *cobra.Command {
	var options engine.Options
	command := &cobra.Command{
		Use:   "infer MODEL",
		Short: "Run an ONNX model on lines of JSON",
		Long: fmt.Sprintf(`Run an ONNX model on each line of standard input, and answer with a line at once.

Both have the form {"NAME": {"shape": [...], "data": [...]}, ...}, with flat data in
row-major order. Booleans are 0 and 1. Non-finite numbers are the strings "NaN",
"Infinity" and "-Infinity". A line gives every input, in any shapes that the model
allows, and is at most %d MiB long. The first bad line ends the run.`, jsonlines.MaxLine>>20),
		Example: `  echo '{"obs": {"shape": [1, 4], "data": [0, 0, 0.1, 0]}}' | surefoot infer policy.onnx`,
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			model, err := onnx.Read(args[0])
			if err != nil {
				return err
			}
			server, err := jsonlines.New(model, options)
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			if err := serveLines(cmd, server); err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			return nil
		},
	}
	command.Flags().StringArrayVar(&options.Outputs, "output", nil,
		"compute only the output of this `NAME`; may be repeated")
	return command
}

// serveLines also returns on a signal, which cannot interrupt a read of standard input.
func serveLines(cmd *cobra.Command, server *jsonlines.Server) error {
	done := make(chan error, 1)
	go func() { done <- server.Serve(cmd.InOrStdin(), cmd.OutOrStdout()) }()
	select {
	case err := <-done:
		return err
	case <-cmd.Context().Done():
		return context.Cause(cmd.Context())
	}
}
