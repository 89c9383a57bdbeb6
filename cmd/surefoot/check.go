package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/daemon"
)

func checkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check --config ROBOT.yaml",
		Short: "Check a robot file against its models, as the daemon does at start",
		Args:  cobra.NoArgs,
	}
	path := addConfigFlag(cmd)
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, err := daemon.LoadConfig(*path)
		if err != nil {
			return err
		}
		controller, err := cfg.Controller()
		if err != nil {
			return err
		}
		result := map[string]any{"ok": true, "name": cfg.Name, "period": cfg.Loop.Period.Seconds(), "summary": controller.String()}
		return report(cmd, result, fmt.Sprintf("%s is ready to run every %v: %v", cfg.Name, cfg.Loop.Period, controller))
	}
	return cmd
}
