package sim

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
)

// Serve makes a program a simulator: call it with standard input and output, and
// print nothing else there. It calls create once for each copy that the trainer
// asks for, and returns nil when the input ends. On an error the program should
// print it to standard error and exit.
func Serve(in io.Reader, out io.Writer, create func() (Env, error)) error {
	return ServeSettings(in, out, func(json.RawMessage) (Env, error) { return create() })
}

// ServeSettings is [Serve] for a simulator that needs the handshake's settings.
func ServeSettings(in io.Reader, out io.Writer, create func(settings json.RawMessage) (Env, error)) (err error) {
	w := newWire(in, out)
	b, err := openRequested(w, create)
	if err != nil {
		return errors.Join(err, w.writeLine(reply{Protocol: protocolVersion, Error: err.Error()}))
	}
	defer func() { err = errors.Join(err, b.Close()) }()
	if err := w.writeLine(newReply(b.spec)); err != nil {
		return err
	}
	frame := appendValues(nil, b.Readings)
	for {
		if err := w.writeFrame(frame); err != nil {
			return err
		}
		actions, err := w.readFrame(len(b.motors.applied))
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return fmt.Errorf("reading the trainer's actions: %w", err)
		}
		if err := b.Step(actions); err != nil {
			return err
		}
		frame = b.appendStep(frame[:0])
	}
}

// openRequested reads the trainer's half of the handshake, and starts the copies that it asks for.
func openRequested(w *wire, create func(json.RawMessage) (Env, error)) (*Batch, error) {
	var r request
	if err := w.readLine(&r); err != nil {
		return nil, fmt.Errorf("this is a simulator for surefoot to run, and it got no handshake: %w", err)
	}
	switch {
	case r.Protocol != protocolVersion:
		return nil, fmt.Errorf("the trainer speaks protocol %d, but this simulator speaks %d",
			r.Protocol, protocolVersion)
	case len(r.Seeds) < 1 || len(r.Seeds) > maxCopies:
		return nil, fmt.Errorf("the handshake has %d seeds; it must have 1 to %d", len(r.Seeds), maxCopies)
	}
	streams := make([]rand.PCG, len(r.Seeds))
	for i, seed := range r.Seeds {
		streams[i].Seed(uint64(seed), uint64(seed))
	}
	cfg := Config{New: func() (Env, error) { return create(r.Settings) }, MaxSteps: r.MaxSteps}
	return open(cfg, streams, nil)
}

// appendStep appends each copy's part of a frame, as storeStep reads it.
func (b *Batch) appendStep(frame []float32) []float32 {
	for i, reward := range b.Reward {
		frame = append(frame, reward, flag(b.Terminated[i]), flag(b.Truncated[i]), flag(b.Catastrophe[i]))
		after := b.Readings
		if b.Terminated[i] || b.Truncated[i] {
			after = b.Final
		}
		frame = appendValues(frame, row(after, i, b.obsSize))
		frame = appendValues(frame, row(b.Readings, i, b.obsSize))
	}
	return frame
}

func appendValues(frame []float32, values []float64) []float32 {
	for _, x := range values {
		frame = append(frame, float32(x))
	}
	return frame
}

func flag(set bool) float32 {
	if set {
		return 1
	}
	return 0
}
