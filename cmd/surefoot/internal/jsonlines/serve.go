// Package jsonlines runs a model on lines of JSON, one line out for each line in:
//
//	{"NAME": {"shape": [1, 2], "data": [0.5, -1]}, …}
//
// Data is flat, in row-major order. Booleans are 0 and 1. JSON has no non-finite
// numbers, so those are the strings "NaN", "Infinity" and "-Infinity".
package jsonlines

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
)

// MaxLine is the longest line accepted, in bytes.
const MaxLine = 16 << 20

// byteOrderMark begins the text that some programs write.
const byteOrderMark = "\ufeff"

// Server answers lines for one model.
type Server struct {
	model   *onnx.Model
	options engine.Options
	program *engine.Program // for options.Shapes; nil before the first line
}

// New returns a server of the outputs that o asks for. It refuses unsupported
// operators now; what depends on shapes must wait for a line to bring them.
func New(m *onnx.Model, o engine.Options) (*Server, error) {
	if err := engine.Supports(m, o.Outputs); err != nil {
		return nil, err
	}
	return &Server{model: m, options: o}, nil
}

// Serve answers each line with one Write, before it reads the next. It skips
// blank lines, and stops at the first bad one with an error that gives its number.
func (s *Server) Serve(in io.Reader, out io.Writer) error {
	lines := bufio.NewScanner(in)
	lines.Buffer(nil, MaxLine+1)
	var reply []byte
	number := 0 // of the latest line read
	for lines.Scan() {
		number++
		line := bytes.TrimPrefix(lines.Bytes(), []byte(byteOrderMark))
		line = bytes.TrimSpace(line)
		if len(line) == 0 {
			continue
		}
		if err := s.run(line); err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
		reply = appendLine(reply[:0], s.program.Outputs())
		if _, err := out.Write(reply); err != nil {
			return err
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("line %d: longer than the limit of %d MiB; send smaller batches", number+1, MaxLine>>20)
	}
	return lines.Err()
}

// run runs the model on one line, and first compiles it if the shapes are new.
func (s *Server) run(line []byte) error {
	inputs, err := parseLine(line, s.model.Graph.Inputs)
	if err != nil {
		return err
	}
	shapes := map[string][]int{}
	for _, t := range inputs {
		shapes[t.Name] = t.Shape
	}
	if s.program == nil || !maps.EqualFunc(shapes, s.options.Shapes, slices.Equal) {
		s.options.Shapes = shapes
		s.program, err = engine.Compile(s.model, s.options)
		if err != nil {
			return err
		}
	}
	for i, v := range s.program.Inputs() {
		copy(v.Floats, inputs[i].Floats)
		copy(v.Ints, inputs[i].Ints)
	}
	return s.program.Run()
}
