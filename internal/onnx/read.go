package onnx

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// The limits of a model. Past any of them it is refused before the memory is taken.
const (
	MaxFileSize = 256 << 20 // bytes
	MaxElements = 64 << 20  // numbers in one tensor, and in one file
	MaxRank     = 16        // dimensions of a tensor
	MaxParts    = 1 << 20   // nodes, tensors, ports, attributes and names in one file
)

var (
	errTruncated = errors.New("truncated or damaged")
	errNotONNX   = errors.New("not an ONNX model")
	errFileSize  = fmt.Errorf("too large: the limit for a model is %d MiB", MaxFileSize>>20)
)

// Read decodes the file at path, with any weights that it keeps in other files
// of its own folder. Its errors name the file.
func Read(path string) (*Model, error) {
	data, err := readBounded(path)
	if err != nil {
		return nil, err
	}
	m, err := decodeFile(path, data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}

// ReadSource reads a file that goes with a model but is none, such as a reference motion.
func ReadSource(path string) ([]byte, Source, error) {
	data, err := readBounded(path)
	if err != nil {
		return nil, Source{}, err
	}
	sum := sha256.Sum256(data)
	digest := hex.EncodeToString(sum[:])
	source := Source{Path: path, SHA256: digest, FileSHA256: digest}
	if len(data) <= MaxKept {
		source.Data = data
	}
	return data, source, nil
}

func readBounded(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() > MaxFileSize {
		return nil, fmt.Errorf("%s: %w", path, errFileSize)
	}
	// Pipes and devices report no size, so the read is bounded as well.
	data := bytes.NewBuffer(make([]byte, 0, info.Size()+bytes.MinRead))
	if _, err := data.ReadFrom(io.LimitReader(file, MaxFileSize+1)); err != nil {
		return nil, err
	}
	return data.Bytes(), nil
}

// decodeFile completes a file's model with its external weights and its Source.
func decodeFile(path string, data []byte) (*Model, error) {
	m, err := Decode(data)
	if err != nil {
		return nil, err
	}
	digest := sha256.New()
	digest.Write(data)
	m.Source = Source{Path: path, FileSHA256: hex.EncodeToString(digest.Sum(nil))}
	externalBytes, err := m.loadExternal(filepath.Dir(path), digest)
	if err != nil {
		return nil, err
	}
	m.Source.SHA256 = hex.EncodeToString(digest.Sum(nil))
	switch {
	case len(data)+externalBytes > MaxKept: // too large to keep
	case externalBytes > 0:
		m.Source.Data = m.Encode()
	default:
		m.Source.Data = data
	}
	return m, nil
}

// Decode parses an ONNX file. The model shares no memory with data. Each tensor
// has as many values as its shape says; whether the nodes make sense is for the
// engine to judge.
func Decode(data []byte) (*Model, error) {
	if err := recognise(data); err != nil {
		return nil, err
	}
	d := decoder{partsLeft: MaxParts, numbersLeft: MaxElements}
	m, hasGraph := d.model(data)
	// A file cut between two fields is valid protobuf: only what it lacks shows.
	switch {
	case d.err != nil:
		return nil, d.err
	case !hasGraph:
		return nil, fmt.Errorf("%w: it ends before its graph; copy or export it again", errTruncated)
	case m.Opset() <= 0:
		return nil, fmt.Errorf("%w: it ends before naming its operator set; copy or export it again", errTruncated)
	}
	return m, nil
}

// recognise names the files that are most often mistaken for a model.
func recognise(data []byte) error {
	const irVersionTag = 0x08 // writers put field 1 first
	switch {
	case len(data) > MaxFileSize:
		return errFileSize
	case len(data) == 0:
		return fmt.Errorf("%w: the file is empty; copy or export it again", errTruncated)
	case bytes.HasPrefix(data, []byte("version https://git-lfs")):
		return errors.New("a Git LFS pointer, not the model itself; fetch it with `git lfs pull`")
	case bytes.HasPrefix(data, []byte("PK\x03\x04")):
		return fmt.Errorf("%w but a zip archive, perhaps a training checkpoint; export it to ONNX first", errNotONNX)
	case data[0] != irVersionTag:
		return fmt.Errorf("%w: it begins with %q", errNotONNX, data[:min(len(data), 16)])
	}
	return nil
}
