package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/recording"
	"github.com/surefoot-robotics/surefoot/internal/recording/mcap"
	"github.com/surefoot-robotics/surefoot/internal/recording/replay"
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
		rate := fmt.Sprint(0.25 * math.Cos(float64(n)/40)) // it moves, so that beliefs differ in its gaps
		client.Send(readings, fmt.Sprintf(`{"cos": %g, "sin": %g, "rate": %s}`, cos, sin, []string{rate, "null", "NaN"}[n%3]))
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
	// The period is a tenth of the usual, so the slew is ten times. A busy machine must not end the run.
	dir := recordRun(t, 3000, "SUREFOOT_RECORD_FILE_MB=0.2", "SUREFOOT_LOOP_PERIOD=5ms", "SUREFOOT_ACTION_SLEW=300",
		"SUREFOOT_SAFETY_MAX_OVERRUNS=100000", "SUREFOOT_SAFETY_RECOVER=1ms")
	all := replayed(t, dir)
	if !all.Identical || all.Active < 2900 {
		t.Errorf("got %+v", all)
	}
	files, _ := filepath.Glob(filepath.Join(dir, "*"))
	if len(files) < 3 {
		t.Fatalf("there are only %v", files)
	}
	ticks := 0
	for _, file := range files {
		r, err := replay.Run(t.Context(), []string{file}, replay.Changes{})
		if errors.Is(err, replay.ErrNoTicks) { // the last file may have begun after the last tick
			continue
		}
		if err != nil || !r.Identical {
			t.Errorf("%s alone gave %+v, %v", file, r, err)
		}
		ticks += r.Ticks
	}
	if ticks != all.Ticks {
		t.Errorf("the files alone have %d ticks, and together %d", ticks, all.Ticks)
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
}

// Each reading triggers a tick, and is sent as soon as the last command has come, so ticks
// come early. The policy always wants to move faster than this slew, however long a tick takes.
func TestTheSlewHoldsPerSecondWhenTicksComeEarly(t *testing.T) {
	t.Parallel()
	const slew = 0.5
	dir := recordRun(t, 40, fmt.Sprint("SUREFOOT_ACTION_SLEW=", slew),
		"SUREFOOT_SAFETY_MAX_OVERRUNS=100000", "SUREFOOT_SAFETY_RECOVER=1ms")
	sent := recordedCommands(t, dir)
	atTheLimit := 0
	for i := 1; i < len(sent); i++ {
		before, after := sent[i-1], sent[i]
		if before.State != "active" || after.State != "active" {
			continue
		}
		elapsed := time.Duration(after.nanoseconds - before.nanoseconds)
		moved := math.Abs(after.Action[0] - before.Action[0])
		const rounding = 1e-6
		if moved > slew*elapsed.Seconds()+rounding {
			t.Errorf("command %d moved by %g in %v, which is %g a second", i, moved, elapsed, moved/elapsed.Seconds())
		}
		// A late tick moves no further than one that is on time.
		if moved > slew*min(elapsed, examplePeriod).Seconds()-rounding {
			atTheLimit++
		}
	}
	if atTheLimit < 10 {
		t.Errorf("only %d of %d commands moved as far as the slew allows", atTheLimit, len(sent))
	}
}

const examplePeriod = 50 * time.Millisecond

type recordedCommand struct {
	State       string
	Action      []float64
	nanoseconds uint64
}

// recordedCommands returns the commands in a folder of recordings, each with the daemon's own time.
func recordedCommands(t *testing.T, dir string) (sent []recordedCommand) {
	collect := func(channel mcap.Channel, nanoseconds uint64, data []byte) error {
		if channel.Topic == "/surefoot/command" {
			c := recordedCommand{nanoseconds: nanoseconds}
			rig.Must(t, json.Unmarshal(data, &c))
			sent = append(sent, c)
		}
		return nil
	}
	visitor := mcap.Visitor{Message: collect, Attachment: func(string, []byte) error { return nil }}
	files, _ := filepath.Glob(filepath.Join(dir, "*"))
	for _, file := range files {
		rig.Must(t, mcap.Read(strings.NewReader(read(t, file)), visitor))
	}
	return sent
}

// The run is simulated, since how far two beliefs differ depends on which ticks had a reading.
func TestAnotherBeliefGivesOtherCommandsButNearOnes(t *testing.T) {
	t.Parallel()
	dir := recordRun(t, 3000, "SUREFOOT_RECORD_FILE_MB=0.2", "SUREFOOT_LOOP_SIMULATED=true")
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

	files, _ := filepath.Glob(filepath.Join(dir, "*"))
	got := viewed(t, files[0])
	// A third of the readings have a bare NaN.
	want := map[string]int{"arm/sensors/joint": 400, "/surefoot/wrapped/arm/sensors/joint": 200, "/surefoot/estimate": 600, "/surefoot/command": 601, "/surefoot/header": 2}
	for topic, count := range want {
		if got.Topics[topic] != count || got.Attachments != 2 {
			t.Errorf("got %+v, want %d on %s", got, count, topic)
		}
	}
}

type viewing struct {
	Done                          bool
	Streamed, Stated, Attachments int
	Topics                        map[string]int
}

// viewed opens a file with the MCAP project's reader, and parses it as a viewer would.
func viewed(t *testing.T, file string) (v viewing) {
	t.Helper()
	library := rig.NeedFile(t, filepath.Join(rig.Root(t), ".cache/mcap/node_modules/@mcap/core"), "run make mcap-reader")
	out := succeed(t, nil, rig.NeedProgram(t, "node", "nodejs"), "testdata/read-mcap.cjs", library, file)
	rig.Must(t, json.Unmarshal([]byte(out), &v))
	indexed := 0
	for _, count := range v.Topics {
		indexed += count
	}
	if !v.Done || v.Streamed != indexed || v.Stated != indexed {
		t.Errorf("the index finds %d messages, but got %+v", indexed, v)
	}
	return v
}

func TestAFileThatAKillCutIsFinishedByTheNextStartAndReplaysTheSame(t *testing.T) {
	t.Parallel()
	broker, dir := rig.StartMosquitto(t, ""), t.TempDir()
	config, env := exampleEnv(t, broker.URL)
	env = append(env, "SUREFOOT_RECORD_DIR="+dir, "SUREFOOT_LOOP_SIMULATED=true", "SUREFOOT_SAFETY_ARM_AT_START=true")
	client := rig.Connect(t, broker.URL, commands)
	killed := launch(t, env, program(t, "surefootd"), "--config", config)
	killed.says("connected")
	var file string
	rig.Eventually(t, "a file of 300 ticks", func() bool {
		for n := range 100 {
			client.Send(readings, fmt.Sprintf(`{"cos": 1, "sin": 0, "rate": %d}`, n%3))
			client.Raw(commands)
		}
		files, _ := filepath.Glob(filepath.Join(dir, "*"))
		if len(files) == 0 {
			return false
		}
		file = files[0]
		return strings.Count(read(t, file), `"tick":true`) > 300
	})
	rig.Must(t, killed.Process.Kill())
	_ = killed.Wait() // it reports the kill
	// A power cut may also end the file within a chunk.
	rig.Must(t, os.Truncate(file, int64(strings.LastIndex(read(t, file), `"tick":true`))))
	before := replayed(t, file)

	// A version 1 file is finished too.
	old := read(t, "testdata/recording-v1.mcap")
	oldFile := rig.Write(t, filepath.Join(dir, "arm-00000000-20260101T000000Z.mcap"), old[:strings.LastIndex(old, `"tick":true`)])

	launch(t, env, program(t, "surefootd"), "--config", config)
	rig.Eventually(t, "the repairs", func() bool {
		return strings.HasSuffix(read(t, file), mcap.Magic) && strings.HasSuffix(read(t, oldFile), mcap.Magic)
	})
	if after := replayed(t, file); !after.Identical || after.Active < 200 || !reflect.DeepEqual(after, before) {
		t.Errorf("got %+v, want %+v", after, before)
	}
	if v := viewed(t, file); v.Topics["/surefoot/command"] != before.Ticks {
		t.Errorf("got %+v, want %d commands", v, before.Ticks)
	}
	if r := replayed(t, oldFile); r.Ticks != 11 {
		t.Errorf("got %+v", r)
	}
}

// SUREFOOT_WRITE_FIXTURE=1 writes the current version's fixture. An older one's never changes.
func TestARecordingOfEachVersionStillOpens(t *testing.T) {
	for version := 1; version <= recording.Version; version++ {
		t.Run(fmt.Sprint("version ", version), func(t *testing.T) {
			fixture := fmt.Sprintf("testdata/recording-v%d.mcap", version)
			if version == recording.Version && os.Getenv("SUREFOOT_WRITE_FIXTURE") != "" {
				files, _ := filepath.Glob(filepath.Join(recordRun(t, 12, "SUREFOOT_LOOP_SIMULATED=true", "SUREFOOT_BELIEF_MODEL=hold"), "*"))
				rig.Write(t, fixture, read(t, files[0]))
			}
			if !strings.Contains(read(t, fixture), fmt.Sprintf(`{"version":%d,`, version)) {
				t.Errorf("%s is of another version", fixture)
			}
			// Another kind of processor may round differently.
			r, err := replay.Run(t.Context(), []string{fixture}, replay.Changes{})
			if err != nil || r.Ticks != 12 || r.Active != 10 || r.OtherState != 0 || r.Max > 1e-5 {
				t.Errorf("got %+v, %v", r, err)
			}
			table, err := replay.Tabulate(t.Context(), []string{fixture}, false, func() (io.Writer, error) { return io.Discard, nil })
			if err != nil || table.Rows != 12 {
				t.Errorf("got %d rows, %v", table.Rows, err)
			}
		})
	}
}
