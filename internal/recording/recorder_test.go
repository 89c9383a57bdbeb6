package recording

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spf13/afero"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/recording/mcap"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

const (
	period = 20 * time.Millisecond
	plenty = 1 << 40
)

// loop calls a recorder as the daemon does, inside a synctest bubble.
type loop struct {
	*Recorder
	t       *testing.T
	disk    afero.Fs
	dir     string
	header  Header
	payload []byte
	seq     uint64
}

func start(t *testing.T, disk *fakeDisk, maxBytes, fileBytes int64) *loop {
	return startWith(t, Options{Dir: "/recordings", FS: disk, Free: disk.free, MaxBytes: maxBytes, FileBytes: fileBytes})
}

func startWith(t *testing.T, o Options) *loop {
	o.Name, o.Log = "bot", slog.New(slog.DiscardHandler)
	r, err := Open(o)
	rig.Must(t, err)
	l := &loop{Recorder: r, t: t, disk: o.FS, dir: o.Dir, payload: fmt.Appendf(nil, `{"x": "%s"}`, strings.Repeat("x", 1000))}
	if o.FS == nil {
		l.disk = afero.NewOsFs()
	}
	return l
}

var driving = control.Command{State: control.Active, Action: []float32{1}}

func (l *loop) tick() {
	l.seq++
	now := time.Duration(l.seq) * period
	if l.NeedsHeader() {
		l.Header(now, l.header)
	}
	l.Message(now, "imu", l.payload)
	l.Tick(now, l.seq, driving, nil, nil)
}

func (l *loop) run(d time.Duration) {
	for range d / period {
		l.tick()
		time.Sleep(period)
	}
	synctest.Wait()
}

func (l *loop) files() []string {
	files, err := afero.Glob(l.disk, l.dir+"/bot-0*")
	rig.Must(l.t, err)
	return files
}

func (l *loop) read(file string) []byte {
	data, err := afero.ReadFile(l.disk, file)
	rig.Must(l.t, err)
	return data
}

func (l *loop) isFinished(file string) bool {
	data := l.read(file)
	return len(data) > len(mcap.Magic) && bytes.HasSuffix(data, []byte(mcap.Magic))
}

// messages returns those of one kind, from all the files.
func messages[T any](l *loop, kind string) (all []T) {
	for _, file := range l.files() {
		err := mcap.Read(bytes.NewReader(l.read(file)), mcap.Visitor{Message: func(c mcap.Channel, _ uint64, data []byte) error {
			if c.Kind != kind {
				return nil
			}
			all = append(all, *new(T))
			return json.Unmarshal(data, &all[len(all)-1])
		}})
		if !errors.Is(err, mcap.ErrCut) {
			rig.Must(l.t, err)
		}
	}
	return all
}

// history returns how many ticks are kept, and fails unless they are the last ones and none is missing.
func (l *loop) history() int {
	commands := messages[Command](l, CommandKind)
	for i, c := range commands {
		if want := l.seq - uint64(len(commands)-1-i); c.Seq != want {
			l.t.Fatalf("got tick %d, want %d", c.Seq, want)
		}
	}
	return len(commands)
}

func incompressible(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // it never fails
	return data
}

func TestFilesRotateUnderTheCapAndOnlyOurOwnAreRemoved(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const most, foreign = 1 << 20, "/recordings/bot-2-00000001-20260101T000000Z.mcap"
		disk := newFakeDisk(plenty)
		rig.Must(t, afero.WriteFile(disk, foreign, nil, 0o600))
		l := start(t, disk, most, 100<<10)
		l.run(time.Minute)
		l.Close()
		_, err := disk.Stat(foreign)
		if err != nil || disk.mostUsed > most || l.history() < 600 || len(l.files()) < 8 || l.Stats() != (Stats{}) {
			t.Errorf("%d bytes at most, %d ticks in %v; %+v, %v", disk.mostUsed, l.history(), l.files(), l.Stats(), err)
		}
	})
}

func TestAHeaderLargerThanAFileLeavesHalfOfEachFileToEntries(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const most = 2_000_000
		disk := newFakeDisk(plenty)
		l := start(t, disk, most, 50_000)
		l.header.Snapshot = incompressible(200_000)
		l.run(time.Minute)
		l.Close()
		// A header is 267 kB in base64, and a tick 1.2 kB.
		if ticks, full := l.history(), len(l.files())-1; ticks < 200*full || full < 2 || disk.mostUsed > most {
			t.Errorf("%d ticks in %v, of %d bytes at most", ticks, l.files(), disk.mostUsed)
		}
	})
}

func TestASnapshotIsCompressed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := start(t, newFakeDisk(plenty), 200_000, 50_000)
		l.header.Snapshot = bytes.Repeat([]byte("state"), 200_000)
		l.run(period)
		l.Close()
		state, err := messages[StoredHeader](l, HeaderKind)[0].ControllerState()
		if err != nil || !bytes.Equal(state, l.header.Snapshot) {
			t.Errorf("got %d bytes, %v", len(state), err)
		}
	})
}

func TestAHeaderThatCannotFitPausesTheRecorderAndCostsNoHistory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := start(t, newFakeDisk(plenty), 1_000_000, 100_000)
		l.run(4 * time.Second)
		l.header.Snapshot = incompressible(900_000)
		l.Header(4*time.Second, l.header)
		l.run(time.Minute)
		if kept := len(messages[Command](l, CommandKind)); kept != 200 || !strings.Contains(l.Stats().Error, "record.max_mb") {
			t.Errorf("%d ticks are kept; %+v", kept, l.Stats())
		}
		l.header.Snapshot = nil
		l.run(6 * time.Second)
		l.Close()
		if headers := messages[StoredHeader](l, HeaderKind); l.Stats().Error != "" || !slices.ContainsFunc(headers, isAfterGap) {
			t.Errorf("got %+v", l.Stats())
		}
	})
}

func isAfterGap(h StoredHeader) bool { return h.Gap }

func TestAnEntryThatCannotFitPausesTheRecorder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := start(t, newFakeDisk(plenty), 200_000, 50_000)
		l.payload = incompressible(200_000)
		l.run(4 * time.Second)
		l.Close()
		if len(l.files()) != 1 || !strings.Contains(l.Stats().Error, "record.max_mb") {
			t.Errorf("got %v, %+v", l.files(), l.Stats())
		}
	})
}

func TestManyTopicsNeitherRotateFilesEarlyNorOverflowTheirIDs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := start(t, newFakeDisk(plenty), plenty, plenty/4)
		l.run(period)
		const topics = 70_000
		for i := range topics {
			l.Message(period, fmt.Sprint(i), []byte("1"))
			if i%1000 == 0 {
				l.run(time.Second)
			}
		}
		l.Close()
		if got := len(messages[any](l, SensorKind)) - int(l.seq); got != topics || len(l.files()) != 3 {
			t.Errorf("%d messages in %d files", got, len(l.files()))
		}
	})
}

func TestASmallDiskKeepsItsReserveAndTheNewestHistory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := newFakeDisk(Reserve + 2_000_000)
		l := start(t, disk, 1e9, 64e6)
		l.run(2 * time.Minute)
		l.Close()
		if disk.leastFree < Reserve || l.history() < 500 || l.Stats() != (Stats{}) {
			t.Errorf("%d bytes were left, with %d ticks; %+v", disk.leastFree, l.history(), l.Stats())
		}
	})
}

func TestADiskThatOthersFillPausesTheRecorderUntilThereIsRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := newFakeDisk(plenty)
		l := start(t, disk, 1e9, 200_000)
		l.run(10 * time.Second)
		disk.set(func() { disk.size = Reserve / 2 })
		l.run(time.Minute)
		if len(l.files()) != 1 || !strings.Contains(l.Stats().Error, "nearly full") || disk.leastFree < Reserve {
			t.Errorf("got %v, %+v", l.files(), l.Stats())
		}
		disk.set(func() { disk.size = plenty })
		l.run(6 * time.Second)
		if l.Stats().Error != "" || len(l.files()) < 2 || !l.isFinished(l.files()[0]) {
			t.Errorf("got %v, %+v", l.files(), l.Stats())
		}
		l.Close()
	})
}

func TestAFailingDiskLeavesNoTrailOfFilesAndItsCutFileIsFinished(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := newFakeDisk(plenty)
		l := start(t, disk, 1e9, 64e6)
		l.run(time.Second)
		disk.set(func() { disk.failing = true })
		l.run(time.Minute)
		if len(l.files()) != 1 || l.Stats().Error == "" {
			t.Errorf("got %v, %+v", l.files(), l.Stats())
		}
		disk.set(func() { disk.failing = false })
		l.run(6 * time.Second)
		l.Close()
		headers := messages[StoredHeader](l, HeaderKind)
		if l.Stats().Error != "" || len(headers) != 2 || !headers[1].Gap || !l.isFinished(l.files()[0]) {
			t.Errorf("got %v, %+v", l.files(), l.Stats())
		}
	})
}

func TestAHungDiskCostsEntriesButTheLoopNeitherWaitsNorAllocates(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := newFakeDisk(plenty)
		disk.hung = make(chan struct{})
		l := start(t, disk, 1e9, 64e6)
		l.run(period)
		refusal, estimate := errors.New(strings.Repeat("no", 100)), make([]float64, 100)
		// AllocsPerRun would round the growth of a buffer down to nothing.
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		l.Header(0, l.header)
		for range 10_000 {
			l.tick()
			l.Tick(0, 0, driving, estimate, estimate)
			l.Order(0, "arm", refusal)
			l.Trip(0, "reason")
			l.Doubts(0, control.Rival)
			l.Halt(0, 0, driving)
		}
		runtime.ReadMemStats(&after)
		if after.Mallocs != before.Mallocs || l.Stats().Dropped == 0 {
			t.Errorf("%d allocations, %+v", after.Mallocs-before.Mallocs, l.Stats())
		}
		close(disk.hung)
		l.run(time.Second)
		l.Close()
		// The second header was queued before the entries were lost, and the third after.
		headers := messages[StoredHeader](l, HeaderKind)
		if len(headers) != 3 || headers[1].Gap || !headers[2].Gap {
			t.Errorf("got %+v", headers)
		}
	})
}

func TestCutFilesAreFinishedAtTheNextStartButNotALiveDaemons(t *testing.T) {
	fake := newFakeDisk(plenty)
	for name, o := range map[string]Options{
		"fake disk": {Dir: "/recordings", FS: fake, Free: fake.free, MaxBytes: 1e9, FileBytes: 64e6},
		"real disk": {Dir: t.TempDir(), MaxBytes: 1e9, FileBytes: 64e6},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				live := startWith(t, o)
				defer live.Close()
				live.run(time.Second)
				liveFile := live.files()[0]
				content := live.read(liveFile)
				cut, empty := o.Dir+"/bot-00000000-20260101T000000Z.mcap", o.Dir+"/bot-00000000-20260101T000001Z.mcap"
				rig.Must(t, afero.WriteFile(live.disk, cut, content[:len(content)/2], 0o600))
				rig.Must(t, afero.WriteFile(live.disk, empty, content[:20], 0o600))

				next := startWith(t, o)
				synctest.Wait()
				next.Close()
				if !live.isFinished(cut) || !bytes.Equal(live.read(liveFile), content) || !slices.Equal(live.files(), []string{cut, liveFile}) {
					t.Errorf("got %v", live.files())
				}

				o.MaxBytes, o.FileBytes = 200_000, 20_000
				pruning := startWith(t, o)
				pruning.run(10 * time.Second)
				pruning.Close()
				if live.files()[0] != liveFile {
					t.Errorf("pruning left %v", live.files())
				}
			})
		})
	}
}

func TestChannelsAreDeclaredOnceWhateverTheHeaders(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := start(t, newFakeDisk(plenty), 1e9, 64e6)
		for n := range 10 {
			channel := control.Channel{}
			channel.Name = []string{"left", "right"}[n%2]
			l.Header(0, Header{Config: control.Config{Sensors: []control.Sensor{{Topic: "imu", Channels: []control.Channel{channel}}}}})
			l.run(period)
		}
		file := l.read(l.files()[0])
		l.Close()
		// The header, the command, the sensor, and two estimates.
		if channels, schemas := bytes.Count(file, []byte("surefoot.kind")), bytes.Count(file, []byte("jsonschema")); channels != 5 || schemas != 5 {
			t.Errorf("%d channels and %d schemas", channels, schemas)
		}
	})
}
