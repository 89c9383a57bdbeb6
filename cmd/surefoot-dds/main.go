//go:build dds

// Command surefoot-dds is the driver for robots that speak DDS, as ROS 2's and
// Unitree's do. It passes their sensors' messages to MQTT, sends them surefootd's
// commands in their own message, and stops them by itself when those do not come.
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
	"github.com/surefoot-robotics/surefoot/internal/output"
	"github.com/surefoot-robotics/surefoot/internal/version"
)

func main() { os.Exit(run(os.Args[1:])) }

// run returns the exit code: 2 for a wrong call, and 1 for a failure.
func run(args []string) int {
	flags := pflag.NewFlagSet("surefoot-dds", pflag.ContinueOnError)
	path := flags.StringP("config", "c", "", "the robot `file`, which is the daemon's")
	list := flags.Bool("list", false, "show the DDS topics that can be seen, and send nothing; without --config, in domain 0")
	tellVersion := flags.Bool("version", false, "show the version")
	help := flags.BoolP("help", "h", false, "show this help")
	err := flags.Parse(args)
	usage := "Usage: surefoot-dds --config ROBOT.yaml [--list]\n\n" + flags.FlagUsages()
	switch {
	case *help:
		fmt.Print(usage)
		return 0
	case *tellVersion:
		fmt.Println("surefoot-dds version", version.String())
		return 0
	case err == nil && flags.NArg() > 0:
		err = fmt.Errorf("unexpected argument %q", flags.Arg(0))
	case err == nil && *path == "" && !*list:
		err = errors.New("--config is required")
	}
	if err != nil {
		fmt.Fprintf(os.Stderr, "surefoot-dds: %v\n%s", err, usage)
		return 2
	}
	if err := serve(*path, *list); err != nil {
		fmt.Fprintln(os.Stderr, "surefoot-dds:", err)
		return 1
	}
	return 0
}

func serve(path string, list bool) (err error) {
	// Each of these would otherwise end the program with the robot still stiff.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)
	defer stop()
	signal.Ignore(syscall.SIGPIPE)
	var cfg daemon.Config
	if path != "" {
		cfg, err = daemon.LoadConfig(path)
		if err != nil {
			return err
		}
	}
	if list {
		return listTopics(ctx, cfg)
	}
	log, flushLog := output.NonBlockingLog(slog.New(slog.NewTextHandler(os.Stderr, nil)))
	defer flushLog()
	b, err := newBridge(cfg, log)
	if err != nil {
		return err
	}
	return b.run(ctx)
}
