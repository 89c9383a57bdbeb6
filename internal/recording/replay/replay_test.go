package replay

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spf13/afero"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/recording"
	"github.com/surefoot-robotics/surefoot/internal/recording/mcap"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

const (
	period = 20 * time.Millisecond
	folder = "/recordings"
	robot  = `
loop: {period: 20ms}
sensors: [{topic: arm, timestamp: {path: t}, channels: [{name: x}]}]
belief: {max_lag: 2s}
policy: {model: %q, observation: [{channel: x}]}
action: {topic: out, safe: release, min: [-9], max: [9]}
safety: {arm_at_start: true, recover: 100ms}
`
)

// daemon tells a controller and a recorder the same things, inside a synctest bubble.
type daemon struct {
	t          *testing.T
	disk       afero.Fs
	model      string
	controller *control.Controller
	recorder   *recording.Recorder
	seq        uint64
	otherBuild bool // its snapshots fit no controller
}

func startDaemon(t *testing.T) *daemon {
	return startWithModel(t, rig.WriteLinear(t, t.TempDir(), [][]float32{{2}}))
}

func startWithModel(t *testing.T, model string) *daemon {
	return startRobot(t, robot, model)
}

func startRobot(t *testing.T, robot, model string) *daemon {
	d := &daemon{t: t, disk: afero.NewMemMapFs(), model: model}
	var cfg control.Config
	_, err := config.Read("robot.yaml", strings.NewReader(fmt.Sprintf(robot, d.model)), &cfg, config.Options{})
	rig.Must(t, err)
	d.controller, err = control.New(cfg)
	rig.Must(t, err)
	d.openRecorder()
	return d
}

func (d *daemon) openRecorder() {
	var err error
	d.recorder, err = recording.Open(recording.Options{
		Dir: folder, Name: "bot", MaxBytes: 1e9, FileBytes: 100_000, Log: slog.New(slog.DiscardHandler),
		FS: d.disk, Free: func(string) (int64, error) { return math.MaxInt64, nil },
	})
	rig.Must(d.t, err)
}

func (d *daemon) now() time.Duration { return time.Duration(d.seq) * period }

func (d *daemon) header() {
	state, err := d.controller.MarshalBinary()
	rig.Must(d.t, err)
	if d.otherBuild {
		state = nil
	}
	d.recorder.Header(d.now(), recording.Header{Config: d.controller.Config(), Pilot: d.controller.Pilot(), Boot: "boot", Snapshot: state})
}

func (d *daemon) receive(payload []byte) {
	d.recorder.Message(d.now(), "arm", payload)
	_ = d.controller.Receive(d.now(), 0, payload) // a bad one is recorded too
}

// run ticks with readings, of which some are over a second late.
func (d *daemon) run(ticks int) {
	for range ticks {
		if d.recorder.NeedsHeader() {
			d.header()
		}
		d.seq++
		d.receive(fmt.Appendf(nil, `{"t": %g, "x": %g}`, d.now().Seconds(), math.Sin(float64(d.seq)/9)))
		if d.seq%7 == 0 {
			d.receive(fmt.Appendf(nil, `{"t": %g, "x": %g, "other": NaN}`, d.now().Seconds()-1.5, math.Sin((float64(d.seq)-75)/9)+0.01))
		}
		d.recorder.Tick(d.now(), d.seq, d.controller.Step(d.now()), nil, nil)
		time.Sleep(period)
	}
}

func (d *daemon) doubt(doubts control.Doubts) {
	d.controller.SetDoubts(doubts)
	d.recorder.Doubts(d.now(), doubts)
}

func (d *daemon) switchTo(p *control.Pilot) {
	d.controller.Switch(p)
	d.header()
}

func (d *daemon) files() []string {
	files, err := afero.Glob(d.disk, folder+"/*")
	rig.Must(d.t, err)
	return files
}

func (d *daemon) replay(path string, changes Changes) Result {
	r, err := RunFS(d.t.Context(), d.disk, []string{path}, changes)
	rig.Must(d.t, err)
	return r
}

func TestEachFileOfARunWithLateReadingsReplaysExactlyAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := startDaemon(t)
		d.run(2000)
		d.recorder.Close()
		// The model is where it was, so there is no need for a temporary folder.
		t.Setenv("TMPDIR", filepath.Join(t.TempDir(), "absent"))
		ticks := 0
		for _, file := range d.files() {
			r := d.replay(file, Changes{})
			ticks += r.Active
			if !r.Identical || r.Warnings != nil {
				t.Errorf("%s gave %+v", file, r)
			}
		}
		if ticks != 2000 || len(d.files()) < 3 {
			t.Errorf("%d ticks in %v", ticks, d.files())
		}
	})
}

// notes is a listener that keeps the payloads, and whether each header continues.
type notes struct {
	payloads  []string
	continues []bool
}

func (n *notes) header(h header) error {
	n.continues = append(n.continues, h.continues)
	return nil
}

func (n *notes) message(_ time.Duration, topic string, payload []byte) {
	n.payloads = append(n.payloads, topic+" "+string(payload))
}

func (*notes) order(time.Duration, recording.Order)           {}
func (*notes) doubts(time.Duration, control.Doubts)           {}
func (*notes) command(time.Duration, recording.Command) error { return nil }

func (d *daemon) notes() (n notes) {
	rig.Must(d.t, (&reader{fs: d.disk, to: &n}).read(d.t.Context(), []string{folder}))
	return n
}

func TestEveryPayloadComesBackByteForByteThoughTheFileHoldsOnlyJSON(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := startDaemon(t)
		d.header()
		var want []string
		for _, payload := range []string{`{ "x" : 1 }`, `{"x": NaN}`, "", "\x00\xff", `{"payload": "AA=="}`, "1,2\n"} {
			d.receive([]byte(payload))
			want = append(want, "arm "+payload)
		}
		d.recorder.Close()
		if got := d.notes().payloads; !slices.Equal(got, want) {
			t.Errorf("got %q", got)
		}
		file, err := d.disk.Open(d.files()[0])
		rig.Must(t, err)
		rig.Must(t, mcap.Read(file, mcap.Visitor{
			Message:    func(_ mcap.Channel, _ uint64, data []byte) error { return json.Unmarshal(data, new(any)) },
			Attachment: func(string, []byte) error { return nil },
		}))
	})
}

func TestAFinishedCutFileReplaysUpToTheCutAndNothingContinuesIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := startDaemon(t)
		d.run(1000)
		d.recorder.Close()
		first := d.files()[0]
		data, err := afero.ReadFile(d.disk, first)
		rig.Must(t, err)
		rig.Must(t, afero.WriteFile(d.disk, first, data[:bytes.Index(data, []byte(`"seq":111,`))], 0o600))
		d.openRecorder()
		synctest.Wait()
		d.recorder.Close()
		data, err = afero.ReadFile(d.disk, first)
		rig.Must(t, err)
		if r := d.replay(first, Changes{}); !r.Identical || r.Ticks != 110 || !bytes.HasSuffix(data, []byte(mcap.Magic)) {
			t.Errorf("got %+v", r)
		}
		if got := d.notes().continues; !slices.Equal(got[:3], []bool{false, false, true}) {
			t.Errorf("the headers continue: %v", got)
		}
	})
}

func TestARollbackToAnOverwrittenFileRecordsTheModelThatDrove(t *testing.T) {
	for _, otherBuild := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			d := startDaemon(t)
			d.otherBuild = otherBuild
			original := d.controller.Pilot()
			rig.WriteLinear(t, filepath.Dir(d.model), [][]float32{{-3}})
			d.run(1)
			next, err := d.controller.NewPilot(d.model)
			rig.Must(t, err)
			d.switchTo(next)
			d.run(1)
			d.switchTo(original)
			d.run(1)
			d.recorder.Close()
			if r := d.replay(folder, Changes{}); r.Active != 3 || !r.Identical {
				t.Errorf("got %+v", r)
			}
		})
	}
}

func TestAModelWithExternalWeightsReplaysOnceTheyAreOverwritten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := rig.WriteLinear(t, t.TempDir(), [][]float32{{2}})
		model, err := onnx.Read(path)
		rig.Must(t, err)
		model.Graph.Initializers[0].Floats = nil
		model.Graph.Initializers[0].External = map[string]string{"location": "weights"}
		rig.Write(t, path, model.Encode())
		weights := rig.Write(t, filepath.Join(filepath.Dir(path), "weights"), "\x00\x00\x80\x3f")
		d := startWithModel(t, path)
		d.run(10)
		d.recorder.Close()
		rig.Write(t, weights, "\x00\x00\x00\xc0")
		if r := d.replay(folder, Changes{}); !r.Identical || r.Active != 10 || r.Warnings != nil {
			t.Errorf("got %+v", r)
		}
	})
}

func TestDoubtsAreReplayedAndAnInexactReplayNeverArmsBeforeTheRecording(t *testing.T) {
	for _, otherBuild := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			d := startDaemon(t)
			d.otherBuild = otherBuild
			d.doubt(control.NewLink)
			d.run(10)
			d.doubt(0)
			d.run(10)
			d.doubt(control.NoLink)
			d.run(20)
			d.doubt(0)
			d.run(10) // it recovers at the sixth
			d.recorder.Close()
			for _, changes := range []Changes{{}, {Policy: d.model}} {
				if r := d.replay(folder, changes); !r.Identical || r.Active != 15 || d.recorder.Stats().Dropped != 0 {
					t.Errorf("%+v gave %+v", changes, r)
				}
			}
		})
	}
}

func TestARefusedOrderIsNotReplayedWhateverItsReason(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := startDaemon(t)
		d.run(5)
		d.recorder.Order(d.now(), string(control.Disarm), errors.New("cannot be taken from this sender"))
		d.recorder.Order(d.now(), string(control.Disarm), errors.New(""))
		d.run(5)
		rig.Must(t, d.controller.Order(d.now(), control.Disarm))
		d.recorder.Order(d.now(), string(control.Disarm), nil)
		d.run(5)
		d.recorder.Close()
		if r := d.replay(folder, Changes{}); !r.Identical || r.Active != 10 {
			t.Errorf("got %+v", r)
		}
	})
}

func TestARecordingWithNoTickIsErrNoTicks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := startDaemon(t)
		_, noFile := RunFS(t.Context(), d.disk, []string{folder}, Changes{})
		d.header()
		d.recorder.Close()
		_, onlyHeader := RunFS(t.Context(), d.disk, []string{folder}, Changes{})
		empty := rig.Write(t, filepath.Join(t.TempDir(), "empty.mcap"), "")
		_, noRow := Tabulate(t.Context(), []string{empty}, false, func() (io.Writer, error) { return io.Discard, nil })
		for _, err := range []error{noFile, onlyHeader, noRow} {
			if !errors.Is(err, ErrNoTicks) {
				t.Errorf("got %v", err)
			}
		}
	})
}

// FuzzEntry gives each kind of channel any message, after a true header.
func FuzzEntry(f *testing.F) {
	fixture, err := os.Open("../../../e2e/testdata/recording-v1.mcap")
	rig.Must(f, err)
	defer func() { _ = fixture.Close() }()
	var firstHeader []byte
	rig.Must(f, mcap.Read(fixture, mcap.Visitor{
		Message: func(c mcap.Channel, _ uint64, data []byte) error {
			if firstHeader == nil {
				firstHeader = bytes.Clone(data)
			}
			f.Add(c.Kind, bytes.Clone(data))
			return nil
		},
		Attachment: func(string, []byte) error { return nil },
	}))
	f.Add(recording.WrappedKind, []byte(`{"payload": "AA=="}`))
	f.Add(recording.DoubtsKind, []byte(`{"doubts": ["rival"]}`))
	f.Fuzz(func(t *testing.T, kind string, data []byte) {
		r := reader{to: &notes{}}
		rig.Must(t, r.header(firstHeader))
		err := r.entry(mcap.Channel{Kind: kind}, 0, data)
		parsed := []string{recording.HeaderKind, recording.WrappedKind, recording.OrderKind, recording.TripKind, recording.DoubtsKind, recording.CommandKind}
		if err == nil && slices.Contains(parsed, kind) && !json.Valid(data) {
			t.Errorf("%q passed as a %s", data, kind)
		}
	})
}
