package sim

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"time"
)

// The protocol that docs/reference/simulator-protocol.md describes.
const (
	protocolVersion = 1
	maxLine         = 1 << 20 // bytes
	frameTag        = "SURE"
	headerSize      = 8 // the tag, and the number of values
	// outcomeSize counts the reward and three flags, which precede a copy's two observations.
	outcomeSize = 4
)

// request is the trainer's half of the handshake.
type request struct {
	Protocol int             `json:"protocol"`
	Seeds    []uint32        `json:"seeds"`
	MaxSteps int             `json:"max_steps"`
	Settings json.RawMessage `json:"settings"`
}

// reply is the simulator's half.
type reply struct {
	Protocol int         `json:"protocol"`
	Error    string      `json:"error,omitempty"`
	Period   float64     `json:"period,omitempty"`
	Channels []Channel   `json:"channels,omitempty"`
	Low      []float32   `json:"low,omitempty"`
	High     []float32   `json:"high,omitempty"`
	Choices  [][]float32 `json:"choices,omitempty"`
	MaxSteps int         `json:"max_steps,omitempty"`
}

func newReply(s Spec) reply {
	return reply{
		Protocol: protocolVersion,
		Period:   s.Period.Seconds(),
		Channels: s.Channels,
		Low:      s.Low,
		High:     s.High,
		Choices:  s.Choices,
		MaxSteps: s.MaxSteps,
	}
}

func (r reply) spec() Spec {
	const longest = 1e9 // s; more would overflow
	seconds := max(-longest, min(longest, r.Period))
	period := time.Duration(math.Round(seconds * float64(time.Second)))
	spec := Spec{Period: period, Channels: r.Channels, Low: r.Low, High: r.High, MaxSteps: r.MaxSteps}
	if len(r.Choices) > 0 {
		spec.Choices = r.Choices
	}
	return spec
}

// wire reads and writes either side of the protocol. Its buffers are reused.
type wire struct {
	in     *bufio.Reader
	out    io.Writer
	bytes  []byte
	values []float32
}

func newWire(in io.Reader, out io.Writer) *wire {
	return &wire{in: bufio.NewReaderSize(in, 1<<16), out: out}
}

func (w *wire) writeLine(message any) error { return json.NewEncoder(w.out).Encode(message) }

// readLine decodes one line of JSON, of at most maxLine bytes, into message.
func (w *wire) readLine(message any) error {
	if err := w.expect("{", "the handshake's line of JSON"); err != nil {
		return err
	}
	var line []byte
	for {
		part, err := w.in.ReadSlice('\n')
		unfinished := errors.Is(err, bufio.ErrBufferFull)
		if err != nil && !unfinished {
			return err
		}
		line = append(line, part...)
		if len(line) > maxLine {
			return fmt.Errorf("sent a handshake of more than %d bytes", maxLine)
		}
		if !unfinished {
			break
		}
	}
	if err := json.Unmarshal(line, message); err != nil {
		return fmt.Errorf("sent a handshake that cannot be read, %.80q: %w", bytes.TrimSpace(line), err)
	}
	return nil
}

// expect refuses stray text at its first wrong byte, as no more may ever come.
func (w *wire) expect(prefix, what string) error {
	for i := range len(prefix) {
		got, err := w.in.Peek(i + 1)
		if err != nil {
			return err
		}
		if got[i] != prefix[i] {
			got, _ = w.in.Peek(min(w.in.Buffered(), 80)) // already buffered, so it cannot fail
			return fmt.Errorf("wrote %q where %s should begin; "+
				"only the protocol may go to standard output, so print to standard error", got, what)
		}
	}
	return nil
}

func (w *wire) writeFrame(values []float32) error {
	w.bytes = append(w.bytes[:0], frameTag...)
	w.bytes = binary.LittleEndian.AppendUint32(w.bytes, uint32(len(values)))
	for _, x := range values {
		w.bytes = binary.LittleEndian.AppendUint32(w.bytes, math.Float32bits(x))
	}
	_, err := w.out.Write(w.bytes)
	return err
}

// readFrame reads a frame of count values, which last until the next call. It returns
// io.EOF only if the input ends before the frame begins.
func (w *wire) readFrame(count int) ([]float32, error) {
	if err := w.expect(frameTag, "a frame"); err != nil {
		return nil, err
	}
	if len(w.values) < count {
		w.values = make([]float32, count)
	}
	if size := headerSize + 4*count; cap(w.bytes) < size {
		w.bytes = make([]byte, size)
	}
	header, body := w.bytes[:headerSize], w.bytes[headerSize:headerSize+4*count]
	if _, err := io.ReadFull(w.in, header); err != nil {
		return nil, err
	}
	if got := binary.LittleEndian.Uint32(header[len(frameTag):]); int64(got) != int64(count) {
		return nil, fmt.Errorf("sent a frame of %d values, where the handshake calls for %d", got, count)
	}
	_, err := io.ReadFull(w.in, body)
	if errors.Is(err, io.EOF) {
		return nil, io.ErrUnexpectedEOF
	}
	if err != nil {
		return nil, err
	}
	for k := range count {
		w.values[k] = math.Float32frombits(binary.LittleEndian.Uint32(body[4*k:]))
	}
	return w.values[:count], nil
}
