package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/export"
)

func exportCommand() *cobra.Command {
	var out *string
	cmd := &cobra.Command{
		Use:     "export RUN -o POLICY.onnx",
		Short:   "Write a run's policy as one verified ONNX file",
		Long:    "Write a run's policy as one self-contained ONNX file. Nothing is written unless Surefoot's executor and onnx-go both reproduce the trained network.",
		Example: "  surefoot export runs/cartpole -o cartpole.onnx",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			r, err := export.Run(args[0], *out)
			if err != nil {
				return err
			}
			text := fmt.Sprintf("Wrote %s (%d bytes, trained %d steps): %s -> %s\n",
				r.Path, r.Bytes, r.Steps, strings.Join(r.Inputs, ", "), strings.Join(r.Outputs, ", "))
			for _, c := range r.Checks {
				text += fmt.Sprintf("%s matches the trained network on %d inputs, within %.1e\n", c.Runtime, r.Cases, c.MaxError)
			}
			return report(cmd, r, text)
		},
	}
	out = requiredString(cmd, "out", "o", "the ONNX `file` to write")
	addJSONFlag(cmd)
	return cmd
}
