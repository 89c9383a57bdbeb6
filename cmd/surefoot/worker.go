package main

import (
	"fmt"
	"log/slog"
	"os"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/train/sweep"
)

func workerCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "worker --server URL",
		Short:   "Train the runs that sweeps queue on a NATS server, until Ctrl-C",
		Example: "  surefoot worker --server nats://127.0.0.1:4222 --threads 4",
		Args:    cobra.NoArgs,
	}
	var w sweep.Worker
	threads := cmd.Flags().Int("threads", 0, "the most cores to use, with a run on each (default: all)")
	cmd.Flags().BoolVar(&w.AllowExternal, "allow-external", false,
		"let jobs start simulators: whoever can reach the queue can then run any program here")
	server := addServerFlags(cmd)
	cobra.CheckErr(cmd.MarkFlagRequired("server"))
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		s, err := server.load()
		if err != nil {
			return err
		}
		if *threads < 0 || *threads > maxThreads || s.URL == "" {
			return usageError{fmt.Errorf("--server must name a server, and --threads be from 1 to %d", maxThreads)}
		}
		runtime.GOMAXPROCS(*threads) // zero changes nothing
		w.Jobs = runtime.GOMAXPROCS(0)
		w.Log = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
		return w.Serve(cmd.Context(), s)
	}
	return cmd
}

// serverFlags are the flags by which a worker or a sweep reaches a NATS server.
type serverFlags struct{ url, credentials, tokenFile string }

func addServerFlags(cmd *cobra.Command) *serverFlags {
	f := &serverFlags{}
	cmd.Flags().StringVar(&f.url, "server", "", "the `URL` of a NATS server with JetStream")
	cmd.Flags().StringVar(&f.credentials, "creds", "", "a NATS credentials `file`")
	cmd.Flags().StringVar(&f.tokenFile, "token-file", "", "the `file` that holds the server's token")
	return f
}

// load returns the server, with its token read from the file if one is named.
func (f *serverFlags) load() (sweep.Server, error) {
	s := sweep.Server{URL: f.url, Credentials: f.credentials}
	if f.tokenFile == "" {
		return s, nil
	}
	token, err := os.ReadFile(f.tokenFile)
	if err != nil {
		return s, err
	}
	s.Token = strings.TrimSpace(string(token))
	if s.Token == "" {
		return s, fmt.Errorf("%s holds no token", f.tokenFile)
	}
	return s, nil
}
