package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/operator"
	"github.com/surefoot-robotics/surefoot/internal/protocol"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

func ctlCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ctl OP [MODEL] --config ROBOT.yaml",
		Short: "Send an order to a running daemon, and wait for its answer",
		Long: `Send an order to a running daemon, and wait for its answer.

  arm         let the policy drive; every sensor must be fresh
  disarm      go back to the safe action
  estop       stop, and stay stopped across restarts
  unlatch     clear an emergency stop
  reset       clear a fault
  heartbeat   say that the operator is there; with --every, until Ctrl-C
  load MODEL  run a file of the robot's model_dir in shadow
  promote     let the shadow drive
  rollback    go back to the model before`,
		ValidArgs: []string{"arm", "disarm", "estop", "unlatch", "reset", "heartbeat", protocol.Load, protocol.Promote, protocol.Rollback},
		Args:      ctlArgs,
	}
	cmd.AddCommand(statusCommand())
	path := addConfigFlag(cmd)
	timeout := cmd.Flags().Duration("timeout", 5*time.Second, "how long to wait; the order expires then too")
	every := cmd.Flags().Duration("every", 0, "repeat a heartbeat at this interval")
	sum := cmd.Flags().String("sha256", "", "the digest that a loaded model must have")
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		order := protocol.Order{Op: args[0], SHA256: *sum}
		if len(args) > 1 {
			order.Model = args[1]
		}
		if *every != 0 && (order.Op != "heartbeat" || *every < time.Millisecond) {
			return usageError{errors.New("--every is for heartbeat, and at least 1ms")}
		}
		cfg, err := daemon.LoadConfig(*path)
		if err != nil {
			return err
		}
		console, err := operator.Dial(cmd.Context(), cfg)
		if err != nil {
			return err
		}
		defer console.Close()
		ack, err := console.Order(cmd.Context(), order, *timeout)
		if err == nil && (ack.OK || wantsJSON(cmd)) {
			err = report(cmd, ack, printable(cfg.Name+": "+ack.Reason))
		}
		if err == nil && !ack.OK {
			err = fmt.Errorf("%s refused: %s", cfg.Name, printable(ack.Reason))
		}
		if err != nil || *every == 0 {
			return err
		}
		return console.Repeat(cmd.Context(), order, *every, *timeout)
	}
	return cmd
}

func ctlArgs(cmd *cobra.Command, args []string) error {
	switch {
	case len(args) == 0 || !slices.Contains(cmd.ValidArgs, args[0]):
		return fmt.Errorf("name an order; %s", text.Suggest(strings.Join(args, " "), cmd.ValidArgs))
	case args[0] == protocol.Load && len(args) != 2:
		return errors.New("load takes the name of one file in the robot's model_dir")
	case args[0] != protocol.Load && len(args) != 1:
		return fmt.Errorf("%s takes no argument", args[0])
	}
	return nil
}
