package jsonlines

import (
	"bufio"
	"encoding/json"
	"io"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
)

// echo serves y = x, for a vector of any length.
func echo(t testing.TB, typ onnx.Type) *Server {
	b := onnx.NewBuilder("echo")
	b.Output("y", b.Input("x", -1), -1)
	m := b.Model()
	m.Graph.Inputs[0].Type, m.Graph.Outputs[0].Type = typ, typ
	s, err := New(m, engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func line(name, shape, data string) string {
	return `{"` + name + `":{"shape":[` + shape + `],"data":[` + data + "]}}\n"
}

func TestEachLineIsAnsweredInItsOwnShapeBeforeTheNextIsSent(t *testing.T) {
	requests, send := io.Pipe()
	receive, replies := io.Pipe()
	server := echo(t, onnx.Float)
	go func() { replies.CloseWithError(server.Serve(requests, replies)) }()
	defer func() { _ = send.Close() }()
	answers := bufio.NewReader(receive)
	for _, c := range [][2]string{{"1", "0.1"}, {"3", `"NaN","Infinity","-Infinity"`}, {"0", ""}, {"1", "-3e+30"}} {
		if _, err := io.WriteString(send, "\r\n"+line("x", c[0], c[1])); err != nil {
			t.Fatal(err)
		}
		if got, err := answers.ReadString('\n'); got != line("y", c[0], c[1]) {
			t.Fatalf("sent %v, got %s, %v", c, got, err)
		}
	}
}

func TestIntegersAreExactAndBooleansAreZeroAndOne(t *testing.T) {
	for typ, c := range map[onnx.Type][2]string{
		onnx.Int64: {"9007199254740993,-2.0,1e2", "9007199254740993,-2,100"},
		onnx.Bool:  {"true,false,1", "1,0,1"},
	} {
		var out strings.Builder
		if err := echo(t, typ).Serve(strings.NewReader(line("x", "3", c[0])), &out); out.String() != line("y", "3", c[1]) {
			t.Errorf("%v: got %s, %v", typ, &out, err)
		}
	}
}

func TestABadLineIsNamedWithItsPortAfterEarlierLinesAreAnswered(t *testing.T) {
	for _, c := range []struct {
		typ        onnx.Type
		text, want string
	}{
		{onnx.Float, `{"x":`, "not JSON"},
		{onnx.Float, `[1]`, "want an object"},
		{onnx.Float, `{}`, `input "x" is missing`},
		{onnx.Float, `{"x":[1]}`, `input "x": want {"shape"`},
		{onnx.Float, line("z", "1", "1"), `the model has no input "z"`},
		{onnx.Float, line("x", "2", "1"), `input "x": shape [2] needs 2 values`},
		{onnx.Float, line("x", "1,1", "1"), `input "x": shape [1 1] does not fit`},
		{onnx.Float, line("x", "999999999", ""), `input "x": too large`},
		{onnx.Float, line("x", "1", "null"), `input "x": data[0] is null`},
		{onnx.Float, line("x", "1", "1e39"), `input "x": data[0] is 1e39, which is no float32`},
		{onnx.Int64, line("x", "1", "1.5"), `input "x": data[0] is 1.5`},
		{onnx.Bool, line("x", "1", "2"), `input "x": data[0] is 2`},
		{onnx.Float, strings.Repeat(" ", MaxLine+1), "longer than the limit of 16 MiB"},
	} {
		var out strings.Builder
		err := echo(t, c.typ).Serve(strings.NewReader(line("x", "1", "1")+c.text), &out)
		if err == nil || !strings.HasPrefix(err.Error(), "line 2: "+c.want) || out.String() != line("y", "1", "1") {
			t.Errorf("want %s, got %v after %q", c.want, err, &out)
		}
	}
}

func TestAnUnsupportedModelIsRefusedBeforeAnyLine(t *testing.T) {
	b := onnx.NewBuilder("odd")
	b.Output("y", b.Node("Zig", b.Input("x", 1)), 1)
	if _, err := New(b.Model(), engine.Options{}); err == nil || !strings.Contains(err.Error(), "Zig") {
		t.Errorf("got %v", err)
	}
}

func FuzzServe(f *testing.F) {
	f.Add(line("x", "2", `1e-3,"NaN"`))
	f.Fuzz(func(t *testing.T, text string) {
		var out strings.Builder
		_ = echo(t, onnx.Float).Serve(strings.NewReader(text), &out) // most inputs are rightly refused
		for reply := range strings.Lines(out.String()) {
			if !json.Valid([]byte(reply)) {
				t.Fatalf("the reply %q is not JSON", reply)
			}
		}
	})
}
