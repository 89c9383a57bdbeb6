package sim

import (
	"bytes"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// A version 1 conversation with a dial at 2, whose one step reaches the time limit.
const (
	zero, one, two = "\x00\x00\x00\x00", "\x00\x00\x80\x3f", "\x00\x00\x00\x40"

	asked    = `{"protocol":1,"seeds":[7],"max_steps":1,"settings":{}}` + "\nSURE\x01\x00\x00\x00" + one
	answered = `{"protocol":1,"period":0.001,"channels":[{"name":"x","size":1}],"low":[-1],"high":[1],"max_steps":1}` + "\n" +
		"SURE\x01\x00\x00\x00" + two + "SURE\x06\x00\x00\x00" + zero + zero + one + zero + two + two
)

func newDial() (Env, error) { return dial(2), nil }

func TestServeSpeaksVersionOneToTheByte(t *testing.T) {
	var out strings.Builder
	rig.Must(t, Serve(strings.NewReader(asked), &out, newDial))
	if out.String() != answered {
		t.Errorf("got %q", out.String())
	}
	rig.Refused(t, Serve(strings.NewReader(asked[:len(asked)-4]), io.Discard, newDial), "unexpected EOF")
	rig.Refused(t, Serve(strings.NewReader(`{"protocol":2}`+"\n"), io.Discard, newDial), "protocol 2")
}

func TestAWrongHandshakeIsRefused(t *testing.T) {
	for _, c := range [][3]string{
		{`"protocol":1`, `"protocol":2`, "speaks protocol 2"},
		{`0.001`, `1e300`, "period"},
		{`0.001`, `"fast"`, "cannot be read"},
		{`"size":1`, `"size":4097`, "at most 4096"},
		{`"size":1`, `"size":1,"rate_of":"y"`, `rate of "y"`},
		{`"size":1`, `"size":1},{"name":"x","size":1`, "name of its own"},
		{`[-1]`, `[1]`, "low must be below high"},
		{`[-1]`, `[-1,0]`, "same number"},
		{`"max_steps":1`, `"max_steps":0`, "set max_steps"},
		{`"low"`, `"choices":[[0],[2]],"low"`, "choice 1"},
		{`"low"`, strings.Repeat(" ", maxLine) + `"low"`, "more than"},
	} {
		_, err := newWire(strings.NewReader(strings.Replace(answered, c[0], c[1], 1)), nil).readSpec(0)
		rig.Refused(t, err, c[2])
	}
}

func FuzzAnswers(f *testing.F) {
	f.Add([]byte(answered))
	f.Fuzz(func(t *testing.T, data []byte) {
		w := newWire(bytes.NewReader(data), nil)
		spec, err := w.readSpec(0)
		if err != nil {
			return
		}
		b, steps := &Batch{spec: spec, obsSize: spec.Size()}, []int{0}
		b.allocate(1)
		for err = w.readStart(b, 0, 1); err == nil; err = w.readStep(b, 0, steps) {
			if all := slices.Concat(b.Readings, b.Final, []float64{float64(b.Reward[0])}); !finite(slices.Max(all)) || !finite(slices.Min(all)) {
				t.Fatalf("accepted %v", all)
			}
		}
	})
}

func FuzzServe(f *testing.F) {
	f.Add([]byte(asked))
	f.Fuzz(func(t *testing.T, data []byte) {
		var out bytes.Buffer
		served := Serve(bytes.NewReader(data), &out, newDial)
		if _, err := newWire(&out, nil).readSpec(0); served == nil && err != nil {
			t.Fatalf("served with a wrong handshake: %v", err)
		}
	})
}
