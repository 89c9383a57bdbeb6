package figure

import (
	"encoding/xml"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestATraceKeepsItsSpikesInBoundedRoom(t *testing.T) {
	var trace Trace
	for i := range 100_000 {
		trace.Add(float64(i), map[int]float64{777: 9, 54_321: -4}[i], 1)
	}
	s := trace.Series()
	if len(s.X) > 2*maxBuckets || !slices.IsSorted(s.X) || s.X[len(s.X)-1] != 99_999 {
		t.Errorf("kept %d points, up to %v", len(s.X), s.X[len(s.X)-1])
	}
	if s.X[slices.Index(s.Y, 9)] != 777 || s.X[slices.Index(s.Y, -4)] != 54_321 || slices.Max(s.High) != 10 {
		t.Error("a spike moved")
	}
}

func TestAwkwardDataDrawsAndATitleStaysText(t *testing.T) {
	const title = "<script>a & b</script>"
	x := []float64{0, 1, 2}
	f := Figure{Panels: []Panel{{Title: title}, {Series: []Series{{X: x, Y: x, Dots: true}}}}}
	for _, y := range [][]float64{{5, 5, 5}, {1e30, 1e30, 1e30}, {1, math.Nextafter(1, 2), 1}, {math.NaN(), math.Inf(1), 0}, {-3e38, 0, 3e38}} {
		f.Panels = append(f.Panels, Panel{Series: []Series{{Name: "y", X: x, Y: y, Low: y, High: y}}})
	}
	saved := func(name string) *strings.Reader {
		path := filepath.Join(t.TempDir(), name)
		rig.Must(t, f.Save(path))
		data, err := os.ReadFile(path)
		rig.Must(t, err)
		return strings.NewReader(string(data))
	}
	_, err := png.Decode(saved("a.PNG"))
	rig.Must(t, err)
	var svg struct {
		Texts []string `xml:"g>text"`
	}
	if rig.Must(t, xml.NewDecoder(saved("a.svg")).Decode(&svg)); !slices.Contains(svg.Texts, title) {
		t.Errorf("the texts are %q", svg.Texts)
	}
	rig.Refused(t, f.Save("a.gif"), ".png or .svg")
}
