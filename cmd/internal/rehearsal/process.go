package rehearsal

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/surefoot-robotics/surefoot/sim"
)

// Argument makes surefoot-mujoco call Serve.
const Argument = "--rehearse"

// Runner carries out a job.
type Runner func(context.Context, Job) (*Report, error)

// reply has a Report or an Error.
type reply struct {
	Report *Report
	Error  string
}

var errInterrupted = errors.New("interrupted")

// Run has surefoot-mujoco carry out the job.
func Run(ctx context.Context, job Job) (*Report, error) {
	program, err := sim.FindMuJoCo()
	if err != nil {
		return nil, err
	}
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, Argument)
	cmd.Stdout = &stdout
	cmd.Stderr = &stderr
	stdin, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	cmd.Cancel = stdin.Close // so that it ends between two logs, and not within one
	cmd.WaitDelay = 5 * time.Second
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	_ = json.NewEncoder(stdin).Encode(job) // if the program has gone, Wait says why
	err = cmd.Wait()
	if ctx.Err() != nil {
		return nil, errInterrupted
	}
	var answer reply
	if err == nil {
		err = json.Unmarshal(stdout.Bytes(), &answer)
	}
	if err != nil {
		return nil, fmt.Errorf("%s failed, or is of another version: %w\n%s", program, err, strings.TrimSpace(stderr.String()))
	}
	if answer.Report == nil {
		return nil, errors.New(answer.Error)
	}
	return answer.Report, nil
}

// Serve reads a job, and writes what came of it. A signal ends the job, and so
// does the end of the input, which comes when the caller dies.
func Serve(in io.Reader, out io.Writer, run Runner) error {
	var job Job
	decoder := json.NewDecoder(in)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&job); err != nil {
		return fmt.Errorf("reading the job: %w", err)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	go func() {
		_, _ = io.Copy(io.Discard, in)
		stop()
	}()
	report, err := run(ctx, job)
	if ctx.Err() != nil {
		err = errInterrupted
	}
	if err != nil {
		return json.NewEncoder(out).Encode(reply{Error: err.Error()})
	}
	return json.NewEncoder(out).Encode(reply{Report: report})
}
