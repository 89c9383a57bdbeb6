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
	// The limit on numbers covers the model's file and its data files together.
	d := decoder{numbersLeft: MaxElements}
	for _, t := range tensors {
		d.numbersLeft -= len(t.Floats) + len(t.Ints)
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
	entries := t.External
	t.External = nil
	width := elements[t.Type].width
	if width == 0 {
		return nil, nil // as for any tensor of such a type, the values are not read
	}
	size, _ := Size(t.Shape) // checked when it was decoded
	if size > d.numbersLeft {
		return nil, fmt.Errorf("too large: the limit for a model is %d numbers", MaxElements)
	}
	need := int64(size) * int64(width)
	offset, err := byteCount(entries, "offset", 0)
	if err != nil {
		return nil, err
	}
	length, err := byteCount(entries, "length", need)
	if err != nil {
		return nil, err
	}
	if length != need {
		return nil, fmt.Errorf("%v%v needs %d bytes, but its length is %d", t.Type, t.Shape, need, length)
	}
	if offset > fileSize-need {
		return nil, fmt.Errorf("%w: it has %d bytes, too few for %d at offset %d; copy it again",
			errTruncated, fileSize, need, offset)
	}
	raw := make([]byte, need)
	if _, err := io.ReadFull(io.NewSectionReader(file, offset, need), raw); err != nil {
		return nil, err
	}
	return raw, d.fill(t, nil, raw)
}

// byteCount returns the external data's entry of that key, or fallback if it is absent.
func byteCount(entries map[string]string, key string, fallback int64) (int64, error) {
	text, ok := entries[key]
	if !ok {
		return fallback, nil
	}
	count, err := strconv.ParseInt(text, 10, 64)
	if err != nil || count < 0 {
		return 0, fmt.Errorf("%s %q is not a number of bytes", key, text)
	}
	return count, nil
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
