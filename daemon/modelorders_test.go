package daemon

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// offer puts a model into the folder that multiplies by gain, and returns its digest.
func (w *world) offer(name string, gain float32) string {
	rig.Must(w.t, os.MkdirAll(w.cfg.ModelDir, 0o700))
	data, err := os.ReadFile(rig.WriteLinear(w.t, w.t.TempDir(), [][]float32{{gain}}))
	rig.Must(w.t, err)
	rig.Write(w.t, filepath.Join(w.cfg.ModelDir, name), data)
	return fmt.Sprintf("%x", sha256.Sum256(data))
}

// drives shows what the next tick of a simulated loop commands.
func (w *world) drives(want float32) {
	w.t.Helper()
	w.Send("bot/clock", "")
	if got := w.command("active").Action[0]; got != want {
		w.t.Errorf("commanded %g, want %g", got, want)
	}
}

func (w *world) restart() *world {
	w.stop()
	w.status("offline")
	return w.start("standby")
}

func TestAModelIsShadowedPromotedKeptOverARestartAndRolledBack(t *testing.T) {
	w := newWorld(t, simulated).start("standby").arm()
	w.order(`{"op": "promote"}`, false)
	w.order(fmt.Sprintf(`{"op": "load", "model": "b.onnx", "sha256": %q}`, w.offer("b.onnx", 2)), true)
	w.drives(3)
	if s := rig.Await(w.Client, statuses, func(s status) bool { return s.Shadow != nil && s.Shadow.Ticks > 0 }); s.Shadow.Max != 3 {
		t.Errorf("got %+v", s.Shadow)
	}
	w.order(`{"op": "promote"}`, true)
	w.drives(6)
	w.offer("c.onnx", 3)
	w.order(`{"op": "load", "model": "c.onnx"}`, true)
	w.order(`{"op": "promote"}`, true)

	w.restart().arm().drives(9)
	w.order(`{"op": "rollback"}`, true)
	w.drives(6)
	w.restart().arm().drives(6)

	w.offer("b.onnx", 5) // not the file that was promoted
	w.restart().arm().drives(3)
	w.order(`{"op": "rollback"}`, true) // gives that choice up
	w.order(`{"op": "rollback"}`, false)
}

func TestABadLoadChangesNothing(t *testing.T) {
	w := newWorld(t, simulated).start("standby").arm()
	w.offer("good.onnx", 2)
	w.order(`{"op": "load", "model": "good.onnx"}`, true)
	in := func(name string) string { return filepath.Join(w.cfg.ModelDir, name) }
	rig.Write(t, in("cut.onnx"), "\x08\x07\x3a\x50")
	rig.Must(t, os.Rename(rig.WriteIdentity(t, t.TempDir(), 2), in("wide.onnx")))
	rig.Must(t, os.Symlink(w.cfg.Policy.Model, in("link.onnx")))
	rig.Must(t, syscall.Mkfifo(in("pipe.onnx"), 0o600))
	for fields, want := range map[string]string{
		`"model": "../policy.onnx"`:               "within model_dir",
		`"model": "` + in("good.onnx") + `"`:      "within model_dir",
		`"model": "link.onnx"`:                    "escapes",
		`"model": "pipe.onnx"`:                    "not a plain file",
		`"model": "absent.onnx"`:                  "no such file",
		`"model": "cut.onnx"`:                     "truncated",
		`"model": "wide.onnx"`:                    "takes 2",
		`"model": "good.onnx", "sha256": "c0ffe"`: "SHA-256",
		`"file": "good.onnx"`:                     `names no "model"`,
	} {
		if ack := w.order(`{"op": "load", `+fields+`}`, false); !strings.Contains(ack.Reason, want) {
			t.Errorf("%s gave %q", fields, ack.Reason)
		}
	}
	w.drives(3)
	w.order(`{"op": "promote"}`, true)
	w.drives(6)
}

func TestAReloadTakesEffectWholeOrNotAtAll(t *testing.T) {
	w, hangUps := newWorld(t, simulated), make(chan os.Signal)
	w.options.Reload = hangUps
	reload := func(until func(status) bool, changes ...string) {
		t.Helper()
		w.rewrite(changes...)
		hangUps <- syscall.SIGHUP
		rig.Await(w.Client, statuses, until)
	}
	refusal := func(cause string) func(status) bool {
		return func(s status) bool { return strings.Contains(s.ReloadError, cause) }
	}
	w.start("standby").arm().drives(3)
	reload(refusal("policy.observation[0].scal"), "scale: 2", "scal: 4")
	reload(refusal("disarm it first"), "scale: 2", "scale: 4", "bot/+/x", "bot/y")
	reload(refusal("name can change only"), "name: bot", "name: other")
	w.drives(3)
	reload(func(s status) bool { return s.ReloadError == "" }, "scale: 2", "scale: 4")
	w.drives(6)

	w.order(`{"op": "disarm"}`, true)
	reload(func(s status) bool { return s.State == protocol.Offline }, "bot/+/x", "bot/y")
	w.status("standby")
	w.Send("bot/y", "5")
	w.order(`{"op": "arm"}`, true)
	w.drives(10)
}

func TestAReloadTellsItsOutcomeAndAnUnchangedFileChangesNothing(t *testing.T) {
	w := newWorld(t, simulated)
	w.options.ReloadSocket = filepath.Join(shortTempDir(t), "reload.sock")
	w.start("standby").arm().offer("b.onnx", 2)
	w.order(`{"op": "load", "model": "b.onnx"}`, true)
	w.rewrite("scale", "scal")
	rig.Refused(t, Reload(t.Context(), w.options.ReloadSocket), "refused", "robot.yaml:8: policy.observation[0].scal")
	w.rewrite()
	rig.Must(t, Reload(t.Context(), w.options.ReloadSocket))
	w.order(`{"op": "promote"}`, true) // the shadow is still there
	w.drives(6)
	w.stop()
	rig.Refused(t, Reload(t.Context(), w.options.ReloadSocket), "cannot reach the daemon")
}

// shortTempDir is for a socket, whose path must be under 108 bytes.
func shortTempDir(t *testing.T) string {
	dir, err := os.MkdirTemp("", "surefoot-") //nolint:usetesting // t.TempDir holds the test's whole name
	rig.Must(t, err)
	t.Cleanup(func() { rig.Must(t, os.RemoveAll(dir)) })
	return dir
}

func TestADigestCoversWeightsInAnotherFileButAnOlderStateStillOpens(t *testing.T) {
	w := newWorld(t, simulated)
	w.offer("b.onnx", 1)
	model, err := onnx.Decode(gainModel(0))
	rig.Must(t, err)
	model.Graph.Initializers[0].External = map[string]string{"location": "b.data"}
	file, two, four := model.Encode(), "\x00\x00\x00\x40", "\x00\x00\x80\x40"
	rig.Write(t, filepath.Join(w.cfg.ModelDir, "b.onnx"), file)
	weights := rig.Write(t, filepath.Join(w.cfg.ModelDir, "b.data"), two)
	fileAlone, whole := sha256.Sum256(file), sha256.Sum256(append(file, two...))

	rig.Must(t, os.Mkdir(w.cfg.StateDir, 0o700))
	rig.Write(t, filepath.Join(w.cfg.StateDir, stateFile),
		fmt.Sprintf(`{"version": 1, "models": {"configured": %q, "current": {"file": "b.onnx", "sha256": "%x"}}}`, w.cfg.Policy.Model, fileAlone))
	w.start("standby").arm().drives(6)
	load := `{"op": "load", "model": "b.onnx", "sha256": "%x"}`
	if ack := w.order(fmt.Sprintf(load, fileAlone), false); !strings.Contains(ack.Reason, "surefoot inspect") {
		t.Errorf("got %+v", ack)
	}
	w.order(fmt.Sprintf(load, whole), true)
	rig.Write(t, weights, four)
	w.order(fmt.Sprintf(load, whole), false)
	w.restart().arm().drives(3) // not with other weights than were promoted
}

func TestAShadowThatWouldMakeTheLoopFallBehindIsRefusedOrDropped(t *testing.T) {
	const period = 5 * time.Millisecond
	l := idleLoop(t, writeRobot(t, fmt.Sprintf(robotFile, wallClock)))
	pilot, err := l.controller.NewPilot(l.cfg.Policy.Model)
	rig.Must(t, err)
	slow := model{choice{File: "slow.onnx"}, pilot}
	rig.Refused(t, l.startShadow(slow, 2*period), "too slow")
	rig.Must(t, l.startShadow(slow, period*4/5)) // it costs nothing until the robot is armed

	l.handleReading(mqtt.Message{Topic: "bot/left/x", Payload: []byte("1")})
	rig.Must(t, l.controller.Order(l.clock.now(), control.Arm))
	rig.Refused(t, l.startShadow(slow, period*4/5), "disarm first")
	for _, took := range []time.Duration{2 * period, period / 2, 2 * period} {
		l.watchShadow(took)
	}
	if l.status().Shadow == nil {
		t.Error("lone slow ticks dropped the shadow")
	}
	l.watchShadow(2 * period)
	if s := l.status(); s.Shadow != nil || s.State != "active" || !strings.Contains(fmt.Sprint(s.Warnings), "slow.onnx was dropped") {
		t.Errorf("got %+v", s)
	}
}

func TestAPanicWhileLoadingIsARefusal(t *testing.T) {
	l := idleLoop(t, writeRobot(t, fmt.Sprintf(robotFile, wallClock)))
	var err error
	l.offLoop(func() error { panic("a bug") }, func(outcome error) { err = outcome })
	(<-l.finished)()
	rig.Refused(t, err, "panicked: a bug")
}
