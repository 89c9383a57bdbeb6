package text

import (
	"fmt"
	"io"
	"os"
)

// ReadFile returns a file's text as UTF-8, unless it is over a limit in MiB.
func ReadFile(path string, maxMiB int) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	data, err := io.ReadAll(io.LimitReader(UTF8(file), int64(maxMiB)<<20+1))
	if len(data) > maxMiB<<20 {
		return nil, fmt.Errorf("%s is over the limit of %d MiB", path, maxMiB)
	}
	return data, err
}
