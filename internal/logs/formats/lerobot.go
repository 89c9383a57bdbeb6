package formats

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// A LeRobot data set has data/chunk-000/episode_000000.parquet and so on in version 2, and
// data/chunk-000/file-000.parquet in version 3. The Parquet files under meta are not rows.

// isLeRobot also claims a data set's data folder, and any folder of Parquet files but a ROS 2 bag's.
func isLeRobot(folder string, head []byte) bool {
	if head != nil || lerobotHas(folder, "metadata.yaml") {
		return false
	}
	return lerobotHas(folder, "meta/info.json") || len(lerobotFiles(folder)) > 0
}

func readLeRobot(ctx context.Context, folder string, csv io.Writer, note func(string)) error {
	t := parquetTable{folder: folder, files: lerobotFiles(folder), note: note}
	if len(t.files) == 0 {
		return errors.New("the data set has no Parquet files in its folder data; record an episode, or download that folder")
	}
	last := len(t.files) - 1
	err := t.withFile(t.files[last], func(*parquetFile) error { return nil })
	if last > 0 && errors.Is(err, errParquetCut) {
		note(fmt.Sprintf("skipped the last file, %s, which ends before its footer, as after a power cut", t.files[last]))
		t.files = t.files[:last]
	}
	return t.write(ctx, csv)
}

func lerobotHas(folder, name string) bool {
	_, err := os.Stat(filepath.Join(folder, name))
	return err == nil
}

// lerobotFiles lists the files of rows, relative to the folder and in natural order.
func lerobotFiles(folder string) []string {
	patterns := []string{"data/chunk-*/*.parquet", "chunk-*/*.parquet", "*.parquet"}
	if lerobotHas(folder, "meta/info.json") {
		patterns = []string{"data/*/*.parquet", "data/*.parquet"}
	}
	for _, pattern := range patterns {
		files, _ := fs.Glob(os.DirFS(folder), pattern) // only a bad pattern is an error
		// macOS leaves a hidden file beside each one that it copies.
		files = slices.DeleteFunc(files, func(name string) bool { return strings.HasPrefix(path.Base(name), ".") })
		if len(files) > 0 {
			sortNaturally(files)
			return files
		}
	}
	return nil
}
