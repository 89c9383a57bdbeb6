package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/need"
	"github.com/surefoot-robotics/surefoot/internal/protocol"
	"github.com/surefoot-robotics/surefoot/internal/replay"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// recordRun drives a robot for some ticks with lost readings, a change of model and
// a stop, and returns the recordings' folder. The models are gone by then.
func recordRun(t *testing.T, ticks int, settings ...string) (dir string) {
	broker, dir := rig.StartMosquitto(t, ""), t.TempDir()
	config, env := exampleEnv(t, broker.URL)
	models := filepath.Dir(rig.WriteLinear(t, t.TempDir(), [][]float32{{1}, {-1}, {0.5}}))
	env = append(env, "SUREFOOT_RECORD_DIR="+dir, "SUREFOOT_MODEL_DIR="+models, "SUREFOOT_ACTION_SLEW=30", "SUREFOOT_SAFETY_ARM_AT_START=true")
	client := rig.Connect(t, broker.URL, commands, "surefoot/arm/ack")
	daemon := launch(t, append(env, settings...), program(t, "surefootd"), "--config", config)
	daemon.says("connected")
	for n := range ticks {
		sin, cos := math.Sincos(float64(n) / 7)
		client.Send(readings, fmt.Sprintf(`{"cos": %g, "sin": %g, "rate": %s}`, cos, sin, []string{"0.25", "null", "NaN"}[n%3]))
		client.Raw(commands)
		if op, due := map[int]string{ticks / 2: `"load", "model": "policy.onnx"`, ticks/2 + 2: `"promote"`, ticks - 3: `"estop"`}[n]; due {
			client.Send(orders, `{"op": `+op+`}`)
			rig.Await(client, "surefoot/arm/ack", func(a protocol.Ack) bool { return a.OK })
		}
	}
	rig.Must(t, daemon.Process.Signal(syscall.SIGTERM))
	rig.Must(t, daemon.Wait())
	rig.Must(t, os.RemoveAll(models))
	rig.Must(t, os.RemoveAll(filepath.Dir(config)))
	return dir
}

func replayed(t *testing.T, args ...string) (r replay.Result) {
	t.Helper()
	out := succeed(t, nil, append([]string{program(t, "surefoot"), "replay", "--json"}, args...)...)
	rig.Must(t, json.Unmarshal([]byte(out[strings.Index(out, "{"):]), &r))
	return r
}

func TestAWallClockRunReplaysExactlyAndSoDoesEachOfItsFilesAlone(t *testing.T) {
	t.Parallel()
	dir := recordRun(t, 3000, "SUREFOOT_RECORD_FILE_MB=0.2")
	if r := replayed(t, dir); !r.Identical || r.Active < 2900 {
		t.Errorf("got %+v", r)
	}
	files, _ := filepath.Glob(filepath.Join(dir, "*"))
	if len(files) < 3 {
		t.Fatalf("there are only %v", files)
	}
	whole := read(t, files[1])
	for _, file := range []string{files[1], rig.Write(t, filepath.Join(t.TempDir(), "cut.mcap"), whole[:len(whole)/2])} {
		if r := replayed(t, file); !r.Identical || r.Active < 50 {
			t.Errorf("%s gave %+v", file, r)
		}
	}
	if r := replayed(t, files[1], "--policy", rig.WriteLinear(t, t.TempDir(), [][]float32{{0}, {0}, {0}})); r.Identical || r.Max < 1 || r.OtherState > 3 {
		t.Errorf("another policy gave %+v", r)
	}
	if r := replayed(t, dir, "--belief", "hold"); r.Identical || r.Max > 0.5 {
		t.Errorf("another belief gave %+v", r)
	}
}

func TestARecordingIsALogAndTheMCAPProjectsReaderOpensIt(t *testing.T) {
	t.Parallel()
	dir, out, surefoot := recordRun(t, 600, "SUREFOOT_LOOP_SIMULATED=true"), t.TempDir(), program(t, "surefoot")
	succeed(t, nil, surefoot, "convert", dir, "-o", filepath.Join(out, "log.csv"))
	const start = "time,cos,sin,angular_velocity,action.0,supervisor\n0,1,0,0.25,1.25,active\n0.05,0.98981326"
	if csv := read(t, filepath.Join(out, "log.csv")); !strings.HasPrefix(csv, start) || strings.Count(csv, "\n") != 601 {
		t.Errorf("got %.300s", csv)
	}
	succeed(t, nil, surefoot, "fit", dir, "-o", filepath.Join(out, "belief.onnx"))
	succeed(t, nil, surefoot, "filter", dir, "--belief", filepath.Join(out, "belief.onnx"), "-o", filepath.Join(out, "a.csv"))
	succeed(t, nil, surefoot, "filter", filepath.Join(out, "log.csv"), "-c", example, "--belief", filepath.Join(out, "belief.onnx"), "-o", filepath.Join(out, "b.csv"))
	if read(t, filepath.Join(out, "a.csv")) != read(t, filepath.Join(out, "b.csv")) {
		t.Error("a recording and its CSV filter differently")
	}

	library := need.File(t, filepath.Join(need.Root(t), ".cache/mcap/node_modules/@mcap/core"), "run make mcap-reader")
	files, _ := filepath.Glob(filepath.Join(dir, "*"))
	got := succeed(t, nil, need.Program(t, "node", "nodejs"), "testdata/read-mcap.cjs", library, files[0])
	for _, want := range []string{
		`"done":true,"streamed":1806,"stated":1806`, `"arm/sensors/joint":600`, `"/surefoot/estimate":600`, `"/surefoot/command":601`, `"attachments":2`,
	} {
		if !strings.Contains(got, want) {
			t.Errorf("%s lacks %s", got, want)
		}
	}
}

func TestAVersionOneRecordingStillOpens(t *testing.T) {
	const fixture = "testdata/recording-v1.mcap"
	if os.Getenv("SUREFOOT_WRITE_FIXTURE") != "" {
		files, _ := filepath.Glob(filepath.Join(recordRun(t, 12, "SUREFOOT_LOOP_SIMULATED=true", "SUREFOOT_BELIEF_MODEL=hold"), "*"))
		rig.Write(t, fixture, read(t, files[0]))
	}
	// Another kind of processor may round differently.
	r, err := replay.Run(t.Context(), []string{fixture}, replay.Changes{})
	if err != nil || r.Ticks != 12 || r.Active != 10 || r.OtherState != 0 || r.Max > 1e-5 {
		t.Errorf("got %+v, %v", r, err)
	}
}
