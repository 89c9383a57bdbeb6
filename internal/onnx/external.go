package onnx

import (
	"errors"
	"fmt"
	"hash"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
)

// loadExternal reads the tensors that are stored in other files, which must lie
// within dir. It adds their bytes to digest, and returns how many there were.
func (m *Model) loadExternal(dir string, digest hash.Hash) (size int, err error) {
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
		if t.External == nil {
			continue
		}
		location := t.External["location"]
		raw, err := d.external(t, dir)
		if err != nil {
			return 0, fmt.Errorf("tensor %q: data file %q: %w", t.Name, location, err)
		}
		digest.Write(raw)
		size += len(raw)
	}
	return size, nil
}

// external fills a tensor from its file, and returns the bytes that it took.
func (d *decoder) external(t *Tensor, dir string) ([]byte, error) {
	file, fileSize, err := openBeside(dir, t.External["location"])
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	entries, width := t.External, elements[t.Type].width
	if t.External = nil; width == 0 {
		return nil, nil // as for any tensor of such a type, the values are not read
	}
	size, _ := Size(t.Shape) // checked when it was decoded
	if size > d.numbers {
		return nil, fmt.Errorf("too large: the limit for a model is %d numbers", MaxElements)
	}
	need := int64(size) * int64(width)
	span := map[string]int64{"offset": 0, "length": need}
	for _, key := range []string{"offset", "length"} {
		if text, ok := entries[key]; ok {
			if span[key], err = strconv.ParseInt(text, 10, 64); err != nil || span[key] < 0 {
				return nil, fmt.Errorf("%s %q is not a number of bytes", key, text)
			}
		}
	}
	if span["length"] != need {
		return nil, fmt.Errorf("%v%v needs %d bytes, but its length is %d", t.Type, t.Shape, need, span["length"])
	}
	if span["offset"] > fileSize-need {
		return nil, fmt.Errorf("%w: it has %d bytes, too few for %d at offset %d; copy it again",
			errTruncated, fileSize, need, span["offset"])
	}
	raw := make([]byte, need)
	if _, err := io.ReadFull(io.NewSectionReader(file, span["offset"], need), raw); err != nil {
		return nil, err
	}
	return raw, d.fill(t, nil, raw)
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
