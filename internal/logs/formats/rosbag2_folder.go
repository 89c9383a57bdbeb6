package formats

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

const bagMetadataName = "metadata.yaml"

// bagFileName leaves out hidden files, such as the ._NAME that macOS adds to a copy.
var bagFileName = regexp.MustCompile(`^[^.].*\.(mcap|db3)(\.zstd?)?$`)

func isBagMetadata(head []byte) bool {
	return bytes.Contains(head, []byte("rosbag2_bagfile_information"))
}

// bagParts returns the names of the files to read, in order.
func bagParts(folder string, note func(string)) ([]string, error) {
	present, err := bagFilesIn(folder)
	if err != nil {
		return nil, err
	}
	if len(present) == 0 {
		return nil, errors.New("it has no .mcap or .db3 file; copy the bag's whole folder")
	}
	listed, err := listedBagParts(filepath.Join(folder, bagMetadataName))
	if err != nil {
		note(fmt.Sprintf("%s %v, so the files are read in the order of their names", bagMetadataName, err))
		// A part is there twice while it is being compressed, and only the plain one is sure to be whole.
		return slices.CompactFunc(present, sameBagPart), nil
	}
	var parts []string
	for _, name := range listed {
		part, found := findBagPart(present, name)
		if !found {
			const advice = "%s lists %q, which is missing; restore it, or move %[1]s away to read the files that are there"
			return nil, fmt.Errorf(advice, bagMetadataName, name)
		}
		if !slices.Contains(parts, part) {
			parts = append(parts, part)
		}
	}
	for _, name := range present {
		if _, found := findBagPart(parts, name); !found {
			note(fmt.Sprintf("%s is left out, since %s does not list it", name, bagMetadataName))
		}
	}
	return parts, nil
}

// listedBagParts returns an error that goes on from the file's name.
func listedBagParts(file string) ([]string, error) {
	info, err := os.Stat(file)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errors.New("is missing")
	}
	if err == nil && (!info.Mode().IsRegular() || info.Size() > maxBagMetadata) {
		return nil, fmt.Errorf("is not a file of at most %d MiB", maxBagMetadata>>20)
	}
	text, err := os.ReadFile(file)
	if err != nil {
		return nil, fmt.Errorf("cannot be read (%w)", err)
	}
	var metadata struct {
		Bag struct {
			Paths []string `yaml:"relative_file_paths"`
		} `yaml:"rosbag2_bagfile_information"`
	}
	err = yaml.Unmarshal(text, &metadata)
	if err != nil || len(metadata.Bag.Paths) == 0 {
		return nil, errors.New("has no readable list of files")
	}
	var names []string
	for _, listed := range metadata.Bag.Paths {
		// Before version 4, a path starts with the name that the folder had then.
		names = append(names, path.Base(strings.ReplaceAll(listed, `\`, "/")))
	}
	return names, nil
}

// findBagPart returns name, or else the same part compressed or decompressed.
func findBagPart(among []string, name string) (part string, found bool) {
	if slices.Contains(among, name) {
		return name, true
	}
	i := slices.IndexFunc(among, func(other string) bool { return sameBagPart(name, other) })
	if i < 0 {
		return "", false
	}
	return among[i], true
}

func sameBagPart(a, b string) bool {
	plain := func(name string) string { return strings.TrimSuffix(strings.TrimSuffix(name, ".zstd"), ".zst") }
	return plain(a) == plain(b)
}

// bagFilesIn lists a folder's bag files in natural order.
func bagFilesIn(folder string) ([]string, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, entry := range entries {
		if !entry.IsDir() && bagFileName.MatchString(entry.Name()) {
			names = append(names, entry.Name())
		}
	}
	sortNaturally(names)
	return names, nil
}

var digitRun = regexp.MustCompile(`\d+`)

// sortNaturally puts run_2 before run_10.
func sortNaturally(names []string) {
	padded := map[string]string{}
	for _, name := range names {
		padded[name] = digitRun.ReplaceAllStringFunc(name, func(digits string) string { return fmt.Sprintf("%020s", digits) })
	}
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(padded[a], padded[b]) })
}
