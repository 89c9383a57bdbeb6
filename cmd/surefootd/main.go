// Command surefootd runs one robot: it reads sensors over MQTT, keeps a belief,
// runs an ONNX policy and publishes commands under a safety supervisor.
package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/pflag"

	"github.com/surefoot-robotics/surefoot/daemon"
)

func main() { os.Exit(run(os.Args[1:])) }

func run(args []string) int {
	flags := pflag.NewFlagSet("surefootd", pflag.ContinueOnError)
	path := flags.StringP("config", "c", "", "the robot `file`")
	help := flags.BoolP("help", "h", false, "show this help")
	err := flags.Parse(args)
	usage := "Usage: surefootd --config ROBOT.yaml\n\n" + flags.FlagUsages()
	switch {
	case *help:
		fmt.Print(usage)
		return 0
	case err == nil && flags.NArg() > 0:
		err = fmt.Errorf("unexpected argument %q", flags.Arg(0))
	case err == nil && *path == "":
		err = errors.New("--config is required")
	}
	if err != nil {
		fmt.Fprintf(os.Stderr, "surefootd: %v\n%s", err, usage)
		return 2
	}
	if err := serve(*path); err != nil {
		fmt.Fprintln(os.Stderr, "surefootd:", err)
		return 1
	}
	return 0
}

func serve(path string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	cfg, err := daemon.LoadConfig(path)
	if err != nil {
		return err
	}
	return daemon.Run(ctx, cfg, slog.New(slog.NewTextHandler(os.Stderr, nil)))
}
