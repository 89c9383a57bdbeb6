package formats

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/klauspost/compress/zstd"
)

// bagFile gives a file's content, which is decompressed if the file is compressed whole.
type bagFile struct {
	*bufio.Reader
	file *os.File
	size int64
	zstd *zstd.Decoder // nil for a plain file
	cut  bool          // the compressed stream has ended early
}

func openBagFile(path string) (*bagFile, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() { // opening a pipe would wait for ever
		return nil, errors.New("it is not a regular file")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	f := &bagFile{Reader: bufio.NewReaderSize(file, bagHeadSize), file: file, size: info.Size()}
	magic, _ := f.Peek(len(bagZstdMagic)) // the next read meets the same error
	if string(magic) != bagZstdMagic {
		return f, nil
	}
	f.zstd, err = newBagZstd(f.Reader)
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	f.Reader = bufio.NewReaderSize(bagUnpacker{f}, bagHeadSize)
	return f, nil
}

func (f *bagFile) close() {
	if f.zstd != nil {
		f.zstd.Close()
	}
	_ = f.file.Close() // it is only read
}

// endsInZeros reports whether the last n bytes on the disk are zeros.
func (f *bagFile) endsInZeros(n int64) bool {
	tail := make([]byte, n)
	_, err := f.file.ReadAt(tail, f.size-n)
	return err == nil && allZeros(tail)
}

// bagUnpacker makes a cut in the compressed stream the end of the content.
type bagUnpacker struct{ *bagFile }

func (u bagUnpacker) Read(p []byte) (int, error) {
	const zeros = 16 // more than a whole frame ends with
	n, err := u.zstd.Read(p)
	switch {
	case err == nil || errors.Is(err, io.EOF):
		return n, err
	case errors.Is(err, io.ErrUnexpectedEOF) || u.endsInZeros(zeros):
		u.cut = true
		return n, io.EOF
	}
	return n, fmt.Errorf("its zstd compression is damaged: %w", err)
}

// onlyZerosLeft reads up to the end, or to something that is not zero. A file system
// leaves zeros where it had set a file's size, but not yet written its data, when the power failed.
func onlyZerosLeft(ctx context.Context, r *bufio.Reader) (bool, error) {
	for ctx.Err() == nil {
		block, err := r.Peek(r.Size())
		switch {
		case !allZeros(block):
			return false, nil
		case errors.Is(err, io.EOF):
			return true, nil
		case err != nil:
			return false, err
		}
		_, _ = r.Discard(len(block)) // it has been peeked at
	}
	return false, ctx.Err()
}

func allZeros(b []byte) bool { return bytes.Count(b, []byte{0}) == len(b) }
