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
	"path/filepath"
	"strings"
	"syscall"

	"github.com/spf13/pflag"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/version"
)

func main() { os.Exit(run(os.Args[1:])) }

// run returns the exit code: 2 for a wrong call, and 1 for a failure.
func run(args []string) int {
	flags := pflag.NewFlagSet("surefootd", pflag.ContinueOnError)
	path := flags.StringP("config", "c", "", "the robot `file`")
	safe := flags.Bool("safe", false, "publish the safe action once and exit, as systemd does after any stop")
	reload := flags.Bool("reload", false,
		"have the running daemon read its file again, and fail if it refuses; for systemd's ExecReload")
	asJSON := flags.Bool("json", false, "write the log as JSON lines")
	tellVersion := flags.Bool("version", false, "show the version")
	help := flags.BoolP("help", "h", false, "show this help")
	err := flags.Parse(args)
	usage := "Usage: surefootd --config ROBOT.yaml\n\n" + flags.FlagUsages()
	switch {
	case *help:
		fmt.Print(usage)
		return 0
	case *tellVersion:
		fmt.Println("surefootd version", version.String())
		return 0
	case err == nil && flags.NArg() > 0:
		err = fmt.Errorf("unexpected argument %q", flags.Arg(0))
	case err == nil && *path == "" && !*reload:
		err = errors.New("--config is required")
	}
	if err != nil {
		fmt.Fprintf(os.Stderr, "surefootd: %v\n%s", err, usage)
		return 2
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	switch {
	case *safe:
		err = sendSafe(ctx, *path)
	case *reload:
		err = askForReload(ctx)
	default:
		err = serve(ctx, *path, *asJSON)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "surefootd:", err)
		return 1
	}
	return 0
}

func sendSafe(ctx context.Context, path string) error {
	err := daemon.SendSafeFor(ctx, path)
	// A daemon that systemd saw end well has sent its own. On a broker that wants
	// a credential, every stop would otherwise log a failure.
	if errors.Is(err, mqtt.ErrNoCredentials) && os.Getenv("SERVICE_RESULT") == "success" {
		return nil
	}
	return err
}

// reloadSocket is in the folder that systemd makes for the unit, or "" if there is none.
func reloadSocket() string {
	dir, _, _ := strings.Cut(os.Getenv("RUNTIME_DIRECTORY"), ":")
	if dir == "" {
		return ""
	}
	return filepath.Join(dir, "reload.sock")
}

func askForReload(ctx context.Context) error {
	socket := reloadSocket()
	if socket == "" {
		return errors.New("--reload needs the daemon's RUNTIME_DIRECTORY, as systemd sets it; " +
			"elsewhere, send the daemon SIGHUP")
	}
	return daemon.Reload(ctx, socket)
}

func serve(ctx context.Context, path string, asJSON bool) error {
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	// A log reader that goes away must not take the robot with it.
	signal.Ignore(syscall.SIGPIPE)
	cfg, err := daemon.LoadConfig(path)
	if err != nil {
		return err
	}
	log := slog.New(slog.NewTextHandler(os.Stderr, nil))
	if asJSON {
		log = slog.New(slog.NewJSONHandler(os.Stderr, nil))
	}
	return daemon.Run(ctx, cfg, daemon.Options{Log: log, Reload: hangUps, ReloadSocket: reloadSocket()})
}
