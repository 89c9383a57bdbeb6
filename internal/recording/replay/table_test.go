package replay

import (
	"encoding/csv"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spf13/afero"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestEachFileAloneReplaysAndTabulatesACounterUnwrapped(t *testing.T) {
	const ticks, perTick = 1500, 100
	synctest.Test(t, func(t *testing.T) {
		wrapping := strings.Replace(robot, "{name: x}", "{name: x, wrap: 256}", 1)
		d := startRobot(t, wrapping, rig.WriteLinear(t, t.TempDir(), [][]float32{{1e-5}}))
		for range ticks {
			if d.recorder.NeedsHeader() {
				d.header()
			}
			d.seq++
			d.receive(fmt.Appendf(nil, `{"x": %d}`, d.seq*perTick%256))
			d.recorder.Tick(d.now(), d.seq, d.controller.Step(d.now()), nil, nil)
			time.Sleep(period)
		}
		d.recorder.Close()
		files := d.files()
		if len(files) < 2 {
			t.Fatalf("it recorded only %v", files)
		}
		seen := 0
		for _, file := range files {
			if !d.replay(file, Changes{}).Identical {
				t.Errorf("%s does not replay", file)
			}
			for _, row := range d.tabulate(file)[1:] {
				seen++
				got, err := strconv.ParseFloat(row[1], 64)
				if err != nil || got != float64(seen*perTick) {
					t.Fatalf("row %d is %v", seen, row)
				}
			}
		}
		if seen != ticks {
			t.Errorf("%d rows", seen)
		}
	})
}

func (d *daemon) tabulate(file string) [][]string {
	data, err := afero.ReadFile(d.disk, file)
	rig.Must(d.t, err)
	path := filepath.Join(d.t.TempDir(), "one.mcap")
	rig.Must(d.t, os.WriteFile(path, data, 0o600))
	var table strings.Builder
	_, err = Tabulate(d.t.Context(), []string{path}, false, func() (io.Writer, error) { return &table, nil })
	rig.Must(d.t, err)
	rows, err := csv.NewReader(strings.NewReader(table.String())).ReadAll()
	rig.Must(d.t, err)
	return rows
}
