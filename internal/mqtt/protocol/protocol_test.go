package protocol

import (
	"encoding/json"
	"reflect"
	"testing"

	"pgregory.net/rapid"
)

func TestEncodingJSONReadsEveryCommandBackExactly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := Command{Boot: "B", State: "active", Seq: rapid.Uint64().Draw(t, "seq"), Time: rapid.Float64Range(0, 4e9).Draw(t, "time")}
		if rapid.Bool().Draw(t, "driven") {
			want.Action = rapid.SliceOfN(rapid.Float32(), 1, 5).Draw(t, "action")
		}
		var got Command
		if err := json.Unmarshal(want.AppendJSON(nil), &got); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, %v", got, err)
		}
	})
}
