package onnx

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
)

// loadExternal reads the tensors that are stored in other files, which must lie within dir.
func (m *Model) loadExternal(dir string) error {
	var tensors []*Tensor
	for i := range m.Graph.Initializers {
		tensors = append(tensors, &m.Graph.Initializers[i])
	}
	for _, n := range m.Graph.Nodes {
		for _, a := range n.Attributes {
			if a.Tensor != nil {
				tensors = append(tensors, a.Tensor)
			}
		}
	}
	d := decoder{numbers: MaxElements}
	for _, t := range tensors {
		d.numbers -= len(t.Floats) + len(t.Ints)
	}
	for _, t := range tensors {
		if location := t.External["location"]; t.External != nil {
			if err := d.external(t, dir); err != nil {
				return fmt.Errorf("tensor %q: data file %q: %w", t.Name, location, err)
			}
		}
	}
	return nil
}

func (d *decoder) external(t *Tensor, dir string) error {
	file, fileSize, err := openBeside(dir, t.External["location"])
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	entries, width := t.External, elements[t.Type].width
	if t.External = nil; width == 0 {
		return nil // as for any tensor of such a type, the values are not read
	}
	size, _ := Size(t.Shape) // checked when it was decoded
	if size > d.numbers {
		return fmt.Errorf("too large: the limit for a model is %d numbers", MaxElements)
	}
	need := int64(size) * int64(width)
	span := map[string]int64{"offset": 0, "length": need}
	for _, key := range []string{"offset", "length"} {
		if text, ok := entries[key]; ok {
			if span[key], err = strconv.ParseInt(text, 10, 64); err != nil || span[key] < 0 {
				return fmt.Errorf("%s %q is not a number of bytes", key, text)
			}
		}
	}
	if span["length"] != need {
		return fmt.Errorf("%v%v needs %d bytes, but its length is %d", t.Type, t.Shape, need, span["length"])
	}
	if span["offset"] > fileSize-need {
		return fmt.Errorf("%w: it has %d bytes, too few for %d at offset %d; copy it again",
			errTruncated, fileSize, need, span["offset"])
	}
	raw := make([]byte, need)
	if _, err := io.ReadFull(io.NewSectionReader(file, span["offset"], need), raw); err != nil {
		return err
	}
	return d.fill(t, nil, raw)
}

// openBeside opens a regular file within dir, and returns its size.
func openBeside(dir, name string) (*os.File, int64, error) {
	if !filepath.IsLocal(name) {
		return nil, 0, errors.New("weights are read only from the model's own folder")
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, 0, err
	}
	defer func() { _ = root.Close() }()
	// Without O_NONBLOCK, opening a FIFO would wait for a writer.
	file, err := root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, 0, fmt.Errorf("%w; copy it into the model's own folder", err)
	}
	info, err := file.Stat()
	if err == nil && !info.Mode().IsRegular() {
		err = errors.New("not a regular file")
	}
	if err != nil {
		return nil, 0, errors.Join(err, file.Close())
	}
	return file, info.Size(), nil
}
