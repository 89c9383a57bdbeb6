package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/operator"
	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

func ctlCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ctl OP [NAME] --config ROBOT.yaml",
		Short: "Send an order to a running daemon, and wait for its answer",
		Long: `Send an order to a running daemon, and wait for its answer.

  stand       move into the standing pose, if the robot file has one
  arm         let the policy drive; every sensor must be fresh
  switch NAME let another of the robot file's policies drive
  disarm      go back to the safe action
  estop       stop, and stay stopped across restarts
  unlatch     clear an emergency stop
  reset       clear a fault
  heartbeat   say that the operator is there; with --every, until Ctrl-C
  load MODEL  run a file of the robot's model_dir in shadow
  promote     let the shadow drive
  rollback    go back to the model before
  ping        ask for an answer, and change nothing

estop and disarm are repeated until they are acknowledged. An estop that is not
confirmed stays on the broker, where the daemon finds it whenever it connects,
until unlatch removes it.`,
		ValidArgs: protocol.Ops,
		Args:      ctlArgs,
	}
	cmd.AddCommand(statusCommand())
	path := addConfigFlag(cmd)
	timeout := cmd.Flags().Duration("timeout", 5*time.Second,
		"how long to wait; any order but estop and disarm expires then too")
	every := cmd.Flags().Duration("every", 0, "repeat a heartbeat at this interval")
	sum := cmd.Flags().String("sha256", "", "the digest that a loaded model must have")
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		order := protocol.Order{Op: args[0], SHA256: *sum}
		switch order.Op {
		case protocol.Load:
			order.Model = args[1]
		case protocol.Switch:
			order.Policy = args[1]
		}
		if *every != 0 && (order.Op != protocol.Heartbeat || *every < time.Millisecond) {
			return usageError{errors.New("--every is for heartbeat, and at least 1ms")}
		}
		if order.Halts() {
			return sendHalt(cmd, *path, order.Op, *timeout)
		}
		return sendOrder(cmd, *path, order, *every, *timeout)
	}
	return cmd
}

// sendOrder sends an order that is not a halt. Unless every is zero, it then repeats it.
func sendOrder(cmd *cobra.Command, path string, order protocol.Order, every, timeout time.Duration) error {
	cfg, err := daemon.LoadConfig(path)
	if err != nil {
		return err
	}
	console, err := operator.Dial(cmd.Context(), cfg)
	if err != nil {
		return err
	}
	defer console.Close()
	ack, err := console.Order(cmd.Context(), order, timeout)
	if err != nil {
		return err
	}
	if err := printAck(cmd, cfg.Name, ack); err != nil {
		return err
	}
	if every == 0 {
		return nil
	}
	return console.Repeat(cmd.Context(), order, every, timeout)
}

// loadDespiteMistakes is for what can only make a robot safer. The mistake may
// have hidden the broker's address, so it says which one it uses.
func loadDespiteMistakes(cmd *cobra.Command, path string) (daemon.Config, error) {
	cfg, mistake := daemon.LoadConfig(path)
	if mistake == nil {
		return cfg, nil
	}
	cfg, err := daemon.LoadIdentity(path)
	if err != nil {
		return cfg, fmt.Errorf("%w; to go on without the file, set SUREFOOT_NAME and SUREFOOT_MQTT_BROKER", mistake)
	}
	warn(cmd, []string{fmt.Sprintf("%v; going on with the robot %q at %s", mistake, cfg.Name, cfg.MQTT.Broker)})
	return cfg, nil
}

// sendHalt sends an estop or a disarm, and leaves an unconfirmed estop on the broker.
func sendHalt(cmd *cobra.Command, path, op string, timeout time.Duration) error {
	cfg, err := loadDespiteMistakes(cmd, path)
	if err != nil {
		return err
	}
	halt, err := operator.NewHalt(cfg, op)
	if err != nil {
		return err
	}
	defer halt.Close()
	ack, err := halt.Insist(cmd.Context(), timeout, func(trouble error) {
		warn(cmd, []string{fmt.Sprintf("the %s has not got through; still trying: %v", op, trouble)})
	})
	if err == nil {
		err = printAck(cmd, cfg.Name, ack)
	}
	if ack.OK || op != protocol.Estop {
		return err
	}
	const until = "the daemon gets it whenever it connects, until `surefoot ctl unlatch`"
	seen, retainErr := halt.Retain(cmd.Context())
	switch {
	case retainErr != nil:
		return fmt.Errorf("%w\nThe stop could NOT be left on the broker (%w). Stop the robot another way",
			err, retainErr)
	case !seen:
		return fmt.Errorf("%w\nThe stop was sent as a retained message, but could not be read back. "+
			"If the ACL let it through, %s. Make sure of the robot another way", err, until)
	}
	return fmt.Errorf("%w\nThe stop is left on the broker as a retained message: %s", err, until)
}

// printAck prints an ack, and returns an error unless it is ok.
func printAck(cmd *cobra.Command, robot string, ack protocol.Ack) error {
	line := text.Printable(robot + ": " + ack.Reason)
	if ack.OK {
		return printResult(cmd, ack, line)
	}
	if wantsJSON(cmd) {
		_ = printResult(cmd, ack, line) // the refusal matters more than a failure to print it
	}
	return fmt.Errorf("%s refused: %s", robot, text.Printable(ack.Reason))
}

func ctlArgs(cmd *cobra.Command, args []string) error {
	switch {
	case len(args) == 0 || !slices.Contains(cmd.ValidArgs, args[0]):
		return fmt.Errorf("name an order; %s", text.Suggest(strings.Join(args, " "), cmd.ValidArgs))
	case args[0] == protocol.Load && len(args) != 2:
		return errors.New("load takes the name of one file in the robot's model_dir")
	case args[0] == protocol.Switch && len(args) != 2:
		return errors.New("switch takes the name of one policy")
	case args[0] != protocol.Load && args[0] != protocol.Switch && len(args) != 1:
		return fmt.Errorf("%s takes no argument", args[0])
	}
	return nil
}
