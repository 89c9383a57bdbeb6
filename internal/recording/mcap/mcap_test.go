package mcap

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"testing"
)

func sample(t testing.TB) (file []byte, want []string) {
	var out bytes.Buffer
	w := NewWriter(&out)
	w.Attach("model", 1, []byte("weights"))
	want = []string{"model weights"}
	schema := Schema{"any", "jsonschema", "{}"}
	ids := []int{w.Channel(Channel{Topic: "a", Kind: "x", Schema: schema}), w.Channel(Channel{Topic: "b", Kind: "y", Schema: schema})}
	for n := range 10 {
		w.Message(ids[n%2], uint64(100+n), fmt.Append(nil, "reading ", n))
		want = append(want, fmt.Sprintf("%c %c %d reading %d", 'a'+n%2, 'x'+n%2, 100+n, n))
		if n == 4 && w.Flush() != nil {
			t.Fatal("cannot flush")
		}
	}
	size := w.Size()
	if w.Close() != nil || int64(out.Len()) > size {
		t.Fatalf("the file has %d bytes, over the %d foretold", out.Len(), size)
	}
	return out.Bytes(), want
}

func contents(file []byte) (got []string, err error) {
	err = Read(bytes.NewReader(file), Visitor{
		Message: func(c Channel, time uint64, data []byte) error {
			got = append(got, fmt.Sprintf("%s %s %d %s", c.Topic, c.Kind, time, data))
			return nil
		},
		Attachment: func(name string, data []byte) error {
			got = append(got, name+" "+string(data))
			return nil
		},
	})
	return got, err
}

func TestAFileCutAtAnyByteReadsUpToTheCut(t *testing.T) {
	file, want := sample(t)
	for size := range len(file) + 1 {
		got, err := contents(file[:size])
		whole := bytes.Count(file[:size], []byte("reading "))
		if err != nil && !errors.Is(err, ErrCut) || !slices.Equal(got, want[:len(got)]) || len(got) < whole || err == nil && len(got) < len(want) {
			t.Fatalf("%d bytes gave %q, %v", size, got, err)
		}
	}
}

func TestZerosAfterACutEndTheFileButAFlippedBitIsDamage(t *testing.T) {
	file, want := sample(t)
	at := bytes.Index(file, []byte("reading 7"))
	got, err := contents(append(slices.Clone(file[:at]), make([]byte, 4096)...))
	if !errors.Is(err, ErrCut) || !slices.Equal(got, want[:8]) {
		t.Errorf("got %q, %v", got, err)
	}
	file[at] ^= 1
	if got, err = contents(file); err == nil || errors.Is(err, ErrCut) || len(got) != 6 {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestNothingAddsMoreToAFileThanItsStatedSize(t *testing.T) {
	w := NewWriter(io.Discard)
	adds := func(what string, most int64, add func()) {
		before := w.Size()
		add()
		if added := w.Size() - before; added > most {
			t.Errorf("%s adds %d bytes, over the %d stated", what, added, most)
		}
	}
	c := Channel{Topic: "topic", Encoding: "json", Kind: "kind", Schema: Schema{"name", "jsonschema", "{}"}}
	adds("a channel", c.Size(), func() { w.Channel(c) })
	adds("a message", MessageSize(5), func() { w.Message(1, 1, []byte("hello")) })
	adds("an attachment", AttachmentSize("name", 5), func() { w.Attach("name", 1, []byte("hello")) })
}

func FuzzRead(f *testing.F) {
	file, _ := sample(f)
	f.Add(file)
	f.Fuzz(func(t *testing.T, file []byte) {
		if got, _ := contents(file); len(got) > len(file)/9 {
			t.Errorf("%d records came of %d bytes", len(got), len(file))
		}
	})
}
