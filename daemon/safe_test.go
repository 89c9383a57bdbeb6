package daemon

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/afero"

	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// rewrite replaces parts of the robot file, which then also names the broker.
func (w *world) rewrite(changes ...string) {
	text := strings.NewReplacer(changes...).Replace(fmt.Sprintf(robotFile, simulated))
	rig.Write(w.t, w.cfg.source.Path, text+"mqtt: {broker: "+w.broker.URL+"}")
}

func TestSafeSendsTheLastGoodRunsActionHoweverTheFileIsSpoiled(t *testing.T) {
	w := newWorld(t, simulated).start("standby")
	w.order(`{"op": "estop"}`, true)
	w.stop()
	w.command("estop")
	for _, change := range [][]string{{"period", "perod"}, {"safe: -1}", "safe: [-1}"}, {"safe: -1", "safe: 130, max: 1"}, {"policy.onnx", "absent"}, {"name: bot", "nme: bot"}} {
		w.rewrite(change...)
		rig.Must(t, SendSafeFor(t.Context(), w.cfg.source.Path))
		if c := rig.Await[protocol.Command](w.Client, commands, nil); c.State != "estop" || c.Action[0] != -1 {
			t.Errorf("after %q it sent %+v", change, c)
		}
	}
}

func TestSafeSendsNothingThatADaemonWouldRefuse(t *testing.T) {
	w := newWorld(t, simulated)
	w.rewrite("safe: -1", "safe: 130, max: 1")
	rig.Refused(t, SendSafeFor(t.Context(), w.cfg.source.Path), "130 is outside")

	// The broker keeps the order, so anything that was sent comes before this.
	w.rewrite()
	rig.Must(t, SendSafeFor(t.Context(), w.cfg.source.Path))
	if first := rig.Await[protocol.Command](w.Client, commands, nil); !slices.Equal(first.Action, []float32{-1}) {
		t.Errorf("it sent %+v", first)
	}
}

func TestSafeReleasesWithoutAPolicy(t *testing.T) {
	w := newWorld(t, simulated)
	w.rewrite("safe: -1", "safe: release", "policy.onnx", "absent")
	rig.Must(t, SendSafeFor(t.Context(), w.cfg.source.Path))
	if c := w.command("standby"); c.Action != nil {
		t.Errorf("got %+v", c)
	}
}

func TestRobotsThatShareAStateFolderKeepTheirOwnStopAndSafeAction(t *testing.T) {
	w := newWorld(t, simulated)
	other := &world{t: t, broker: rig.StartMosquitto(t, ""), cfg: w.cfg, options: w.options}
	other.cfg.Name, other.cfg.MQTT.Broker = "other", other.broker.URL
	other.Client = rig.Connect(t, other.broker.URL, "surefoot/other/status", "surefoot/other/ack")
	w.start("standby")
	other.launch()
	other.Raw("surefoot/other/status")
	w.order(`{"op": "estop"}`, true)
	other.Send("surefoot/other/control", `{"op": "disarm"}`)
	other.Raw("surefoot/other/ack")
	w.stop()
	w.command("estop")
	rig.Must(t, SendSafe(t.Context(), w.cfg))
	w.command("estop")
	w.start("estop")
}

func TestAStateFolderThatIsRemovedIsMadeAgainForAStop(t *testing.T) {
	w := newWorld(t, simulated).start("standby")
	rig.Must(t, os.RemoveAll(w.cfg.StateDir))
	w.order(`{"op": "estop"}`, true)
	rig.Refused(t, Run(t.Context(), w.cfg, w.options), "another surefootd")
	w.stop()
	w.status("offline")
	w.start("estop")
}

func TestASecondDaemonOnOneStateFolderRefusesToStart(t *testing.T) {
	w := newWorld(t, simulated).start("standby").arm()
	rig.Refused(t, Run(t.Context(), w.cfg, w.options), "state_dir: another surefootd with the same name")
	w.drives(3)
}

func TestABrokerThatAllowsAUserOneConnectionStillGetsTheDaemon(t *testing.T) {
	w := newWorld(t, wallClock)
	w.broker = rig.StartMosquitto(t, "use_username_as_clientid true")
	w.cfg.MQTT = MQTT{Broker: w.broker.URL, Username: "daemon"}
	w.connectAs("operator")
	w.launch()
	if s := w.status("standby"); len(s.Warnings) != 1 || !strings.Contains(s.Warnings[0], "no second connection") {
		t.Errorf("got %+v", s)
	}
	w.arm().command("active")
}

func TestAStateFolderOfVersionOneOpensWhole(t *testing.T) {
	dir := stateDir{afero.NewOsFs(), "testdata/state-folder-v1", "bot"}
	saved, err := dir.read()
	rig.Must(t, err)
	// The stop is only in the latch, as a full disk leaves it.
	if !saved.Stopped || !saved.Disarmed || saved.Models.Current.File != "b.onnx" {
		t.Errorf("got %+v", saved)
	}
	safe, err := dir.readSafe()
	rig.Must(t, err)
	want := safeCommand{commandFormat: commandFormat{Topic: "bot/command", Format: "csv", TTL: 60}, Action: []float32{0, -1.5}}
	if fmt.Sprint(*safe.Command) != fmt.Sprint(want) || safe.Access.Username != "surefootd" {
		t.Errorf("got %+v, %+v", safe, safe.Command)
	}
}

func TestADamagedStateIsKeptAndANewerOneIsRefused(t *testing.T) {
	w := newWorld(t, simulated)
	rig.Must(t, os.Mkdir(w.cfg.StateDir, 0o700))
	file := rig.Write(t, filepath.Join(w.cfg.StateDir, stateFile), `{"version": 99}`)
	rig.Refused(t, Run(t.Context(), w.cfg, w.options), "format version 99")
	rig.Write(t, file, "{damaged")
	w.start("estop")
	if kept, _ := os.ReadFile(file + ".damaged"); string(kept) != "{damaged" {
		t.Errorf("it kept %q", kept)
	}
}

func FuzzStateFolder(f *testing.F) {
	for _, name := range []string{stateFile, "bot." + safeFile} {
		data, err := os.ReadFile("testdata/state-folder-v1/" + name)
		rig.Must(f, err)
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		dir := stateDir{afero.NewMemMapFs(), "/state", "bot"}
		rig.Must(t, afero.WriteFile(dir.disk, dir.file(stateFile), data, 0o600))
		rig.Must(t, afero.WriteFile(dir.disk, dir.file(safeFile), data, 0o600))
		if saved, err := dir.read(); err != nil && !saved.Stopped {
			t.Error("an unreadable state is no stop")
		}
		if safe, err := dir.readSafe(); err == nil && safe.Command != nil && len(safe.Command.message("standby").Payload) == 0 {
			t.Error("the safe command is empty")
		}
	})
}
