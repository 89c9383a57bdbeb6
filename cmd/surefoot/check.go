package main

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/operator"
	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

func checkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check --config ROBOT.yaml [--live]",
		Short: "Check a robot file against its models, as the daemon does at start",
		Long: `Check a robot file against its models, as the daemon does at start.

With --live, check its topics instead, from end to end, against the running
daemon. That neither moves the robot nor feeds its heartbeat.`,
		Args: cobra.NoArgs,
	}
	path := addConfigFlag(cmd)
	live := cmd.Flags().Bool("live", false, "prove each topic against the running daemon")
	timeout := cmd.Flags().Duration("timeout", 5*time.Second, "how long --live waits for a topic")
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if cmd.Flags().Changed("timeout") && !*live {
			return usageError{errors.New("--timeout is for --live")}
		}
		cfg, err := loadRobot(cmd, *path)
		if err != nil {
			return err
		}
		if *live {
			return checkLive(cmd, cfg, *timeout)
		}
		controller, err := cfg.Controller()
		if err != nil {
			return err
		}
		modelWarnings := append(controller.Warnings(), cfg.TemplateWarnings(controller)...)
		warn(cmd, modelWarnings)
		result := map[string]any{
			"ok":      true,
			"name":    cfg.Name,
			"period":  cfg.Loop.Period.Seconds(),
			"summary": controller.String(),
		}
		if warnings := append(cfg.Warnings(), modelWarnings...); len(warnings) > 0 {
			result["warnings"] = warnings
		}
		text := fmt.Sprintf("%s is ready to run every %v: %v", cfg.Name, cfg.Loop.Period, controller)
		return printResult(cmd, result, text)
	}
	return cmd
}

// loadRobot reads a robot file, and shows its warnings.
func loadRobot(cmd *cobra.Command, path string) (daemon.Config, error) {
	cfg, err := daemon.LoadConfig(path)
	if err == nil {
		warn(cmd, cfg.Warnings())
	}
	return cfg, err
}

func checkLive(cmd *cobra.Command, cfg daemon.Config, timeout time.Duration) error {
	findings, err := operator.Probe(cmd.Context(), cfg, timeout)
	if err != nil {
		return err
	}
	var b strings.Builder
	table := newTable(&b)
	failed := 0
	for _, f := range findings {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", f.Result, f.Role, text.Printable(f.Topic), text.Printable(f.Detail))
		if f.Result == operator.Failed {
			failed++
		}
	}
	_ = table.Flush() // a Builder cannot fail
	result := map[string]any{"ok": failed == 0, "name": cfg.Name, "topics": findings}
	if err := printResult(cmd, result, b.String()); err != nil {
		return err
	}
	if failed > 0 {
		return fmt.Errorf("%d of %d topics failed", failed, len(findings))
	}
	return nil
}
