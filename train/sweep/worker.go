package sweep

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/surefoot-robotics/surefoot/export"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/train"
)

const (
	maxTries = 3 // of one job, before it counts as failed
	// scoringSeed gives every run the same episodes, and others than eval's.
	scoringSeed = 3_000_000
)

// Worker trains jobs from a server's queue.
type Worker struct {
	// Jobs is how many it runs at once.
	Jobs int
	// AllowExternal lets a job start its simulator's program, and so lets whoever can
	// reach the queue run any program as this user.
	AllowExternal bool
	// Log hears of each job; nil is slog's default.
	Log *slog.Logger
}

// Serve works until ctx ends, which is no error. It hands unfinished jobs back.
func (w Worker) Serve(ctx context.Context, s Server) error {
	if w.Jobs < 1 || w.Jobs > 1024 {
		return errors.New("a worker runs 1 to 1024 jobs at once")
	}
	if w.Log == nil {
		w.Log = slog.Default()
	}
	q, err := dial(ctx, s)
	if err != nil {
		return err
	}
	defer q.conn.Close()
	var consumers []jetstream.Consumer
	for _, lane := range w.lanes() {
		consumer, err := q.consumer(ctx, lane)
		if err != nil {
			return err
		}
		consumers = append(consumers, consumer)
	}
	q.conn.SetDisconnectErrHandler(func(_ *nats.Conn, err error) {
		if err != nil { // it is nil when the worker itself hangs up
			w.Log.Warn("lost the server; reconnecting", "error", err)
		}
	})
	q.conn.SetReconnectHandler(func(*nats.Conn) { w.Log.Info("reconnected to the server") })
	w.Log.Info("waiting for jobs")
	var wg sync.WaitGroup
	wg.Go(func() { w.restoreLanes(ctx, q) })
	for range w.Jobs {
		wg.Go(func() { w.pull(ctx, q, consumers) })
	}
	wg.Wait()
	return q.closedError()
}

// lanes returns those that the worker may take jobs from.
func (w Worker) lanes() []string {
	if w.AllowExternal {
		return []string{builtInLane, externalLane}
	}
	return []string{builtInLane}
}

// restoreLanes puts back what the server loses: each sweep's embedded server starts
// empty. A pull cannot be relied on to tell a lane that is gone from one with no jobs.
func (w Worker) restoreLanes(ctx context.Context, q *queue) {
	for !q.conn.IsClosed() {
		select {
		case <-time.After(time.Second):
		case <-ctx.Done():
			return
		}
		for _, lane := range w.lanes() {
			if !q.conn.IsConnected() {
				break
			}
			lost, err := q.restoreLane(ctx, lane)
			switch {
			case ctx.Err() != nil:
				return
			case err != nil:
				w.Log.Warn("cannot reach the queue; trying again", "lane", lane, "error", err)
			case lost:
				w.Log.Info("set the queue up again, since the server had lost it", "lane", lane)
			}
		}
	}
}

// pull handles one job at a time. It stays with a lane for as long as that has jobs.
func (w Worker) pull(ctx context.Context, q *queue, lanes []jetstream.Consumer) {
	const wait = 250 * time.Millisecond
	current := 0
	for ctx.Err() == nil && !q.conn.IsClosed() {
		start := time.Now()
		m, err := lanes[current].Next(jetstream.FetchMaxWait(wait))
		if err != nil {
			current = (current + 1) % len(lanes)
			time.Sleep(wait - time.Since(start)) // a server that is away refuses at once
			continue
		}
		if err := w.handle(ctx, q, m); err != nil {
			w.Log.Warn("job handed back", "job", m.Subject(), "error", err)
			_ = m.Nak() // or else its lease runs out
		}
	}
}

// handle stores a job's result, and takes the job off the queue. On an error the job is
// still there, for the caller to hand back.
func (w Worker) handle(ctx context.Context, q *queue, m jetstream.Msg) error {
	j, delivery, ok := decodeJob(m)
	if !ok {
		w.Log.Warn("dropped a message that is no job", "subject", m.Subject())
		return m.Term()
	}
	if _, err := q.results.GetInfo(ctx, j.ID); err == nil {
		return q.finish(ctx, m, delivery.Sequence.Stream) // an earlier try stored its result
	}
	stopRenewing := renewLease(m)
	defer stopRenewing()
	w.Log.Info("job started", "job", j.ID, "try", delivery.NumDelivered)
	archive, err := w.attempt(ctx, j, delivery.NumDelivered)
	if err != nil {
		return err
	}
	if err := q.upload(ctx, j.ID, archive); err != nil {
		return err
	}
	w.Log.Info("job ended", "job", j.ID)
	return q.finish(ctx, m, delivery.Sequence.Stream)
}

func decodeJob(m jetstream.Msg) (j job, delivery *jetstream.MsgMetadata, ok bool) {
	delivery, err := m.Metadata()
	if err != nil {
		return job{}, nil, false
	}
	if err := json.Unmarshal(m.Data(), &j); err != nil {
		return job{}, nil, false
	}
	return j, delivery, j.ID != ""
}

// attempt returns the archive to store: the run's, or after the last try one that says why
// it failed. An error means that the job should be tried again. Tries count from 1.
func (w Worker) attempt(ctx context.Context, j job, try uint64) (archive []byte, err error) {
	if try > maxTries {
		err = fmt.Errorf("its workers stopped or died in %d tries", maxTries)
	} else {
		archive, err = w.run(ctx, j)
	}
	if err == nil {
		return archive, nil
	}
	if ctx.Err() != nil || try < maxTries {
		return nil, err
	}
	return pack(outcome{Version: formatVersion, Error: err.Error()}, "")
}

// renewLease tells the server that the job is in progress, until stop is called.
func renewLease(m jetstream.Msg) (stop func()) {
	done := make(chan struct{})
	go func() {
		ticks := time.Tick(lease / 5)
		for {
			select {
			case <-ticks:
				_ = m.InProgress() // a lost lease costs only a repeated run
			case <-done:
				return
			}
		}
	}()
	return func() { close(done) }
}

// run trains, exports and scores, and returns the archive of the result.
func (w Worker) run(ctx context.Context, j job) ([]byte, error) {
	if j.Version != formatVersion {
		return nil, fmt.Errorf("the job has format %d, and the worker reads %d", j.Version, formatVersion)
	}
	dir, err := os.MkdirTemp("", "surefoot-job-")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	task, err := w.load(j, filepath.Join(dir, "task.yaml"))
	if err != nil {
		return nil, err
	}
	run := filepath.Join(dir, "run")
	model := filepath.Join(dir, "policy.onnx")
	if _, err := train.Run(ctx, task, run, train.Options{}); err != nil {
		return nil, err
	}
	if _, err := export.RunWith(ctx, run, model, export.Options{Window: policyfile.WindowOff}); err != nil {
		return nil, err
	}
	// The run's own task names no belief if the policy learned one.
	task, err = train.LoadTask(filepath.Join(run, "task.yaml"))
	if err != nil {
		return nil, err
	}
	trial := rollout.Trial{Model: model, Output: task.Start.Output, Task: task.Sim, Seed: scoringSeed}
	score, err := trial.Score(ctx, policyfile.WindowAuto, j.Episodes)
	if err != nil {
		return nil, err
	}
	return pack(outcome{Version: formatVersion, Return: score.ReturnMean, Catastrophes: score.Catastrophes}, run)
}

// load writes a job's task to path, and loads it from there. Whether it may run is judged
// by the task itself, whichever lane it came in.
func (w Worker) load(j job, path string) (train.Task, error) {
	task, err := decodeTask(j.Task)
	if err != nil {
		return train.Task{}, err
	}
	if isExternal(task) && !w.AllowExternal {
		return train.Task{}, errors.New("the worker may not start an external simulator, or read a belief or a policy from a file")
	}
	if err := os.WriteFile(path, []byte(j.Task), 0o600); err != nil {
		return train.Task{}, err
	}
	return train.LoadTask(path)
}
