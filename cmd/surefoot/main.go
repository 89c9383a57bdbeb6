// Command surefoot is the workbench: it trains, exports and checks policies,
// and talks to a running surefootd.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/internal/text"
	"github.com/surefoot-robotics/surefoot/internal/version"
)

func main() { os.Exit(run()) }

// run returns the exit status: 0 for success, 1 for a failure and 2 for a wrong call.
func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// The first signal asks the command to finish; a second one ends it.
	context.AfterFunc(ctx, stop)

	// Whatever fails before a command starts is a wrong call.
	started := false
	root := rootCommand()
	onStart(root, func() { started = true })
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	fmt.Fprintf(os.Stderr, "%s: %v\n", cmd.CommandPath(), err)
	if _, wrongCall := errors.AsType[usageError](err); wrongCall || !started {
		fmt.Fprintf(os.Stderr, "Usage: %s\nSee '%s --help'.\n", cmd.UseLine(), cmd.CommandPath())
		return 2
	}
	return 1
}

// onStart has cmd and every command under it call notify once its flags and arguments have passed.
func onStart(cmd *cobra.Command, notify func()) {
	if body := cmd.RunE; body != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			notify()
			return body(cmd, args)
		}
	}
	for _, child := range cmd.Commands() {
		onStart(child, notify)
	}
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "surefoot",
		Short:         "Train, export and check control policies for robots with unreliable sensors",
		Version:       version.String(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(
		demoCommand(), trainCommand(), exportCommand(), evalCommand(), rangeCommand(),
		inspectCommand(), inferCommand(), benchCommand(), initCommand(), checkCommand(),
		simCommand(), rehearseCommand(), ctlCommand(), replayCommand(), convertCommand(),
		fitCommand(), filterCommand(), reportCommand(), sweepCommand(), workerCommand(), schemaCommand(),
		chooseCommand(), modesCommand(),
	)
	return root
}

// addSubcommands makes cmd one that only leads to others.
func addSubcommands(cmd *cobra.Command, subcommands ...*cobra.Command) {
	cmd.AddCommand(subcommands...)
	cmd.Args = cobra.ArbitraryArgs
	// Flags are left unread, so that the mistake reported is the one in the subcommand.
	cmd.FParseErrWhitelist.UnknownFlags = true
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		var names []string
		for _, subcommand := range subcommands {
			names = append(names, subcommand.Name())
		}
		return usageError{fmt.Errorf("name what to do; %s", text.Suggest(strings.Join(args, " "), names))}
	}
}

// usageError marks a wrong call that only the command itself can see.
type usageError struct{ error }
