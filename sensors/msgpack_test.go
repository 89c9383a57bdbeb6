package sensors

import (
	"bytes"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/vmihailenco/msgpack/v5"
	"pgregory.net/rapid"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

type keyed = map[string]any

var messagePack = Encoding{Format: "msgpack"}

func pack(t testing.TB, v any) []byte {
	t.Helper()
	b, err := msgpack.Marshal(v)
	rig.Must(t, err)
	return b
}

func jointState(t testing.TB) (*Decoder, []byte) {
	joints := []string{"hip", "knee"}
	return decoder(t, messagePack, Field{Name: "position", Names: joints}, Field{Name: "effort", Names: joints}, stamp),
		pack(t, keyed{
			"header": keyed{"stamp": keyed{"secs": 12, "nsecs": 500000000}},
			"name":   []any{"knee", "toe", []byte("hip")}, "position": []float64{1, 2, 3}, "effort": []float64{},
		})
}

func TestMessagePackHasThePathsNamesAndStampsOfJSON(t *testing.T) {
	d, payload := jointState(t)
	reads(t, d, payload, "[3 1 NaN NaN 12.5]")
	odd := []any{nil, true, false, "2.5", math.Inf(1), float32(math.NaN()), []byte("7"), -5}
	reads(t, decoder(t, messagePack, Field{Size: len(odd)}), pack(t, odd), "[NaN 1 0 2.5 NaN NaN NaN -5]")
	reads(t, decoder(t, messagePack, Field{Path: "300.z"}), pack(t, map[int]any{1: 0, 300: keyed{"z": 4}}), "[4]")
	for at, want := range map[time.Time]string{time.Unix(9, 0): "[9]", time.Unix(9, 25e7): "[9.25]", time.Unix(-9, 5e8): "[-8.5]"} {
		reads(t, decoder(t, messagePack, Field{Path: "t", Stamp: true}), pack(t, keyed{"t": at}), want)
	}
}

func TestWhateverTheMessagePackLibraryWritesIsReadBack(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		i, u, x := rapid.Int64().Draw(r, "i"), rapid.Uint64().Draw(r, "u"), rapid.Float64Range(-1e30, 1e30).Draw(r, "x")
		// These lengths reach every width of string, bytes, list and map.
		n := rapid.SampledFrom([]int{0, 15, 16, 31, 32, 255, 256, 65536}).Draw(r, "length")
		wide := map[uint16]bool{}
		for k := range min(n, 256) {
			wide[uint16(k)] = true
		}
		filler := rapid.SampledFrom([]any{strings.Repeat("s", n), make([]byte, n), make([]bool, n), wide}).Draw(r, "filler")
		var b bytes.Buffer
		encoder := msgpack.NewEncoder(&b)
		encoder.UseCompactInts(rapid.Bool().Draw(r, "compact"))
		rig.Must(t, encoder.Encode([]any{filler, keyed{"v": []any{i, u, x, float32(x), int8(i), int16(i), uint32(u)}}}))
		want := []float64{float64(i), float64(u), x, float64(float32(x)), float64(int8(i)), float64(int16(i)), float64(uint32(u))}
		got, err := decoder(t, messagePack, Field{Path: "1.v", Size: len(want)}).Decode(b.Bytes())
		if err != nil || fmt.Sprint(got) != fmt.Sprint(want) {
			r.Fatalf("got %v, %v; want %v", got, err, want)
		}
	})
}

func TestBadMessagePackIsRefusedWithItsCause(t *testing.T) {
	d, whole := jointState(t)
	for n := range whole {
		refuses(t, d, whole[:n], "more bytes")
	}
	for payload, want := range map[string]string{
		"\xdd\xff\xff\xff\xff\x01": "needs 4294967295 more bytes", "\xdf\xff\xff\xff\xff": "more bytes", "\xdb\xff\xff\xff\xff": "more bytes",
		"\xc1": "starts no value", "\x81\x90\x01": "is a list or a map", `{"v": 1}`: "follow its end",
		strings.Repeat("\x91", MaxDepth+1) + "\x01": "nests deeper",
	} {
		refuses(t, d, payload, want)
	}
	reads(t, decoder(t, messagePack, Field{Path: "0" + strings.Repeat(".0", MaxDepth-1)}), strings.Repeat("\x91", MaxDepth)+"\x01", "[1]")
}

func FuzzMessagePack(f *testing.F) {
	d, seed := jointState(f)
	fuzz(f, d, seed)
}
