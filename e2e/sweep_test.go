package e2e

import (
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/train/sweep"
)

func startNATS(t testing.TB) (url string) {
	s, err := server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, NoLog: true, JetStream: true, StoreDir: t.TempDir(),
	})
	rig.Must(t, err)
	s.Start()
	t.Cleanup(func() { s.Shutdown(); s.WaitForShutdown() })
	if !s.ReadyForConnections(30 * time.Second) {
		t.Fatal("NATS did not start")
	}
	return s.ClientURL()
}

func startWorker(t testing.TB, url string) *process {
	p := launch(t, nil, program(t, "surefoot"), "worker", "--server", url, "--threads", "1")
	p.says("waiting for jobs")
	return p
}

func sweepArgs(t testing.TB, dir string, more ...string) []string {
	return append([]string{
		program(t, "surefoot"), "sweep", "../configs/tasks/pendulum-ppo.yaml", "--out", dir, "--vary", "ppo.learning_rate=0.001,0.003",
	}, more...)
}

func TestASweepOutlivesItsOwnDeathAndAWorkersAndEqualsALocalOne(t *testing.T) {
	t.Parallel()
	url, local, remote := startNATS(t), t.TempDir(), t.TempDir()
	size := []string{"--seeds", "2", "--set", "steps=300000"}
	succeed(t, nil, sweepArgs(t, local, size...)...)

	args, doomed := sweepArgs(t, remote, append(size, "--server", url)...), startWorker(t, url)
	first := launch(t, nil, args...)
	doomed.says("job started")
	doomed.kill()
	first.kill()
	survivor := startWorker(t, url)
	if out := succeed(t, nil, args...); !strings.Contains(out, "surefoot export") {
		t.Errorf("the sweep wrote %s", out)
	}
	if log := doomed.output(); strings.Count(log, "job started") > strings.Count(log, "job ended") {
		survivor.says("try=2")
	}

	var results [2]sweep.Result
	for i, dir := range []string{local, remote} {
		rig.Must(t, json.Unmarshal([]byte(read(t, filepath.Join(dir, "results.json"))), &results[i]))
	}
	same := func(a, b sweep.Row) bool {
		return slices.Equal(a.Returns, b.Returns) && slices.Equal(a.Settings, b.Settings)
	}
	if len(results[0].Ranking) != 2 || !slices.EqualFunc(results[0].Ranking, results[1].Ranking, same) {
		t.Errorf("local %+v\nremote %+v", results[0], results[1])
	}
	succeed(t, nil, program(t, "surefoot"), "export", results[1].Best, "-o", filepath.Join(t.TempDir(), "best.onnx"))
}

// BenchmarkSweepWorkers reports two one-thread workers' time as a share of one's.
func BenchmarkSweepWorkers(b *testing.B) {
	var seconds [2]float64
	for b.Loop() {
		url := startNATS(b)
		for i := range seconds {
			startWorker(b, url)
			start := time.Now()
			succeed(b, nil, sweepArgs(b, b.TempDir(), "--seeds", "4", "--set", "steps=1000000", "--server", url)...)
			seconds[i] += time.Since(start).Seconds()
		}
	}
	b.ReportMetric(seconds[1]/seconds[0], "two/one")
}
