package formats

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/surefoot-robotics/surefoot/internal/rosmsg"
	"github.com/surefoot-robotics/surefoot/sensors"
)

// packedLongest are the longest arrays that are written; a longer one is null.
// Each is tried in turn, until the payload is within sensors.MaxPayload.
var packedLongest = [...]int64{4096, 512, 64, 0}

// packedLongestText is the same for a string, in bytes.
const packedLongestText = 1024

var (
	errPackedShort = errors.New("the message is shorter than its type requires")
	errPackedLarge = fmt.Errorf("the message is over the limit of %d bytes even without its arrays", sensors.MaxPayload)
)

// appendJSON is a Topic's Convert. Like ROS, it ignores bytes after the last field.
func (t *packedType) appendJSON(dst, data []byte) ([]byte, error) {
	for _, longest := range packedLongest {
		w := packedWriter{data: data, json: dst, limit: len(dst) + sensors.MaxPayload, longest: longest}
		w.object(t)
		switch {
		case w.short:
			return dst, errPackedShort
		case !w.stopped():
			return w.json, nil
		}
		dst = w.json[:len(dst)] // which keeps the room that has grown
	}
	return dst, errPackedLarge
}

// packedWriter turns one message into JSON.
type packedWriter struct {
	data    []byte // what is left
	short   bool   // the data ran out
	json    []byte
	limit   int // of json's length
	longest int64
}

func (w *packedWriter) stopped() bool { return w.short || len(w.json) > w.limit }

func (w *packedWriter) take(n int64) []byte {
	if n > int64(len(w.data)) {
		w.short = true
		return nil
	}
	taken := w.data[:n]
	w.data = w.data[n:]
	return taken
}

func (w *packedWriter) bits(size int) uint64 { return littleEndian(w.take(int64(size))) }

// length returns a declared length, or reads one that varies.
func (w *packedWriter) length(declared int64) int64 {
	switch declared {
	case packedVaries:
		return int64(w.bits(4))
	case packedSingle:
		return 1
	}
	return declared
}

func (w *packedWriter) object(t *packedType) {
	w.json = append(w.json, '{')
	start := len(w.json)
	for i := 0; i < len(t.fields) && !w.stopped(); i++ {
		f := &t.fields[i]
		if f.padding {
			w.skip(f, w.length(f.count))
			continue
		}
		if len(w.json) > start {
			w.json = append(w.json, ',')
		}
		w.json = appendPackedText(w.json, f.name)
		w.json = append(w.json, ':')
		if f.count == packedSingle {
			w.value(f)
		} else {
			w.array(f)
		}
	}
	w.json = append(w.json, '}')
}

func (w *packedWriter) array(f *packedField) {
	count := w.length(f.count)
	if count > w.longest {
		w.skip(f, count)
		w.null()
		return
	}
	w.json = append(w.json, '[')
	for i := int64(0); i < count && !w.stopped(); i++ {
		if i > 0 {
			w.json = append(w.json, ',')
		}
		w.value(f)
	}
	w.json = append(w.json, ']')
}

// skip passes over count of a field's values. One whose size varies takes at
// least four bytes, so the data bounds the loop.
func (w *packedWriter) skip(f *packedField, count int64) {
	size := f.elementSize()
	if size != packedVaries {
		w.take(count * size)
		return
	}
	for ; count > 0 && !w.short; count-- {
		if f.kind == rosmsg.String {
			w.take(w.length(f.textSize))
			continue
		}
		for i := range f.nested.fields {
			member := &f.nested.fields[i]
			w.skip(member, w.length(member.count))
		}
	}
}

func (w *packedWriter) value(f *packedField) {
	switch f.kind {
	case rosmsg.Struct:
		w.object(f.nested)
	case rosmsg.String:
		w.text(w.take(w.length(f.textSize)))
	default:
		w.number(f.kind, w.bits(f.kind.Size()))
	}
}

func (w *packedWriter) null() { w.json = append(w.json, "null"...) }

func (w *packedWriter) text(text []byte) {
	text, _, _ = bytes.Cut(text, []byte{0})
	if len(text) > packedLongestText {
		w.null()
		return
	}
	w.json = appendPackedText(w.json, text)
}

func (w *packedWriter) number(kind rosmsg.Kind, bits uint64) {
	x := kind.Float(bits)
	switch {
	case math.IsNaN(x) || math.IsInf(x, 0):
		w.null()
	case kind.IsFloat():
		// A float32 is written as a float64: its own shortest digits can round to its neighbour when read as one.
		w.json = strconv.AppendFloat(w.json, x, 'g', -1, 64)
	case kind == rosmsg.Bool:
		w.json = strconv.AppendBool(w.json, bits != 0)
	case kind.IsSigned():
		w.json = strconv.AppendInt(w.json, kind.Int(bits), 10)
	default:
		w.json = strconv.AppendUint(w.json, bits, 10)
	}
}

func appendPackedText[T string | []byte](json []byte, text T) []byte {
	const digits = "0123456789abcdef"
	json = append(json, '"')
	for i := range len(text) {
		c := text[i]
		if c < ' ' || c == '"' || c == '\\' {
			json = append(json, '\\', 'u', '0', '0', digits[c/16], digits[c%16])
		} else {
			json = append(json, c)
		}
	}
	return append(json, '"')
}
