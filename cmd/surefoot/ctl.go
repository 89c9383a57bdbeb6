package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/operator"
	"github.com/surefoot-robotics/surefoot/internal/protocol"
)

func ctlCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ctl OP --config ROBOT.yaml",
		Short: "Send an order to a running daemon, and wait for its answer",
		Long: `Send an order to a running daemon, and wait for its answer.

  arm      let the policy drive; every sensor must be fresh
  disarm   go back to the safe action
  estop    stop, and stay stopped across restarts
  unlatch  clear an emergency stop
  reset    clear a fault`,
		ValidArgs: []string{"arm", "disarm", "estop", "unlatch", "reset"},
		Args:      cobra.MatchAll(cobra.ExactArgs(1), cobra.OnlyValidArgs),
	}
	path := addConfigFlag(cmd)
	timeout := cmd.Flags().Duration("timeout", 5*time.Second, "how long to wait; the order expires then too")
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, err := daemon.LoadConfig(*path)
		if err != nil {
			return err
		}
		console, err := operator.Dial(cmd.Context(), cfg)
		if err != nil {
			return err
		}
		defer console.Close()
		ack, err := console.Order(cmd.Context(), protocol.Order{Op: args[0]}, *timeout)
		if err == nil && (ack.OK || wantsJSON(cmd)) {
			err = report(cmd, ack, cfg.Name+": "+ack.Reason)
		}
		if err == nil && !ack.OK {
			err = fmt.Errorf("%s refused: %s", cfg.Name, ack.Reason)
		}
		return err
	}
	return cmd
}
