package rosmsg

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// qualified is pkg/Name. It admits nothing that could lead out of a folder.
var qualified = regexp.MustCompile(`^\w+/\w+$`)

// Find returns the type pkg/Name or pkg/msg/Name. The package may be left out if only one
// built-in type has the name. A folder, if one is given, comes before the built-in types. It
// holds pkg/msg/Name.msg or pkg/Name.msg, or is itself pkg or pkg/msg.
func Find(name, folder string) (*Type, error) {
	if folder == "" {
		return Parse(name, "")
	}
	folder, err := filepath.Abs(folder)
	if err != nil {
		return nil, err
	}
	if _, err := os.ReadDir(folder); err != nil {
		return nil, fmt.Errorf("the folder of messages cannot be read: %w", err)
	}
	name, err = qualify(name)
	if err != nil {
		return nil, err
	}
	return load(name, func(name string) (string, error) { return readFrom(folder, name) })
}

// Parse returns the type that a definition describes: the text of its .msg file, and then
// for each type within it that is not built in, a line of =, "MSG: pkg/Name" and that
// type's text. With no definition, the type is a built-in one.
func Parse(name, definition string) (*Type, error) {
	if len(definition) > maxDefinition {
		return nil, fmt.Errorf("the definition is over the limit of %d bytes", maxDefinition)
	}
	name, err := qualify(name)
	if err != nil {
		return nil, err
	}
	files := splitDefinition(name, definition)
	return load(name, func(name string) (string, error) {
		lines, found := files[name]
		if !found {
			return "", fs.ErrNotExist
		}
		return strings.Join(lines, ""), nil
	})
}

// Configured returns the type that the keys message, messages and definition give. A
// definition takes the place of the folder. An error is located at the key message.
func Configured(message, messages, definition string) (*Type, error) {
	if definition != "" {
		t, err := Parse(message, definition)
		return t, config.Under("message", err)
	}
	t, err := Find(message, messages)
	return t, config.Under("message", err)
}

func splitDefinition(name, definition string) map[string][]string {
	files := map[string][]string{}
	for line := range strings.Lines(definition) {
		next, isHeading := strings.CutPrefix(line, "MSG:")
		switch {
		case isHeading:
			name = strings.Replace(strings.TrimSpace(next), "/msg/", "/", 1)
			files[name] = nil
		case strings.HasPrefix(line, "==="): // before it, the first type may have had no lines
			files[name] = append(files[name], "")
		default:
			files[name] = append(files[name], line)
		}
	}
	return files
}

// qualify returns pkg/Name.
func qualify(name string) (string, error) {
	full := strings.Replace(name, "/msg/", "/", 1)
	if qualified.MatchString(full) {
		return full, nil
	}
	var matches []string
	for _, known := range BuiltIn() {
		if path.Base(known) == name {
			matches = append(matches, known)
		}
	}
	switch len(matches) {
	case 0:
		return "", fmt.Errorf("must name the ROS 2 type, such as Imu or my_msgs/Foot, not %.64q%s", name, hint(name))
	case 1:
		return matches[0], nil
	}
	return "", fmt.Errorf("%s needs its package: %s", name, strings.Join(matches, " or "))
}

// hint names a built-in type that is spelt nearly the same, if there is one.
func hint(name string) string {
	known := BuiltIn()
	if !strings.Contains(name, "/") {
		for i := range known {
			known[i] = path.Base(known[i])
		}
	}
	if text.Nearest(name, known) == "" {
		return ""
	}
	return "; " + text.Suggest(name, known)
}

// BuiltIn lists the types that need no folder, as pkg/Name.
func BuiltIn() []string { return slices.Sorted(maps.Keys(builtIn)) }

// readFrom returns the text of pkg/Name from a folder, or fs.ErrNotExist.
func readFrom(folder, name string) (string, error) {
	pkg, base := path.Dir(name), path.Base(name)+".msg"
	files := []string{filepath.Join(folder, pkg, "msg", base), filepath.Join(folder, pkg, base)}
	if filepath.Base(folder) == pkg {
		files = append(files, filepath.Join(folder, "msg", base), filepath.Join(folder, base))
	}
	if strings.HasSuffix(filepath.ToSlash(folder), "/"+pkg+"/msg") {
		files = append(files, filepath.Join(folder, base))
	}
	for _, file := range files {
		contents, err := readFile(file)
		if !errors.Is(err, fs.ErrNotExist) {
			return contents, err
		}
	}
	return "", fs.ErrNotExist
}

func readFile(file string) (string, error) {
	info, err := os.Stat(file)
	if err != nil {
		return "", err
	}
	if !info.Mode().IsRegular() { // opening a pipe would wait for ever
		return "", fmt.Errorf("%s is not a regular file", file)
	}
	f, err := os.Open(file)
	if err != nil {
		return "", err
	}
	defer func() { _ = f.Close() }() // it is only read
	data, err := io.ReadAll(io.LimitReader(text.UTF8(f), maxFile+1))
	if len(data) > maxFile {
		return "", fmt.Errorf("%s is over the limit of %d bytes", file, maxFile)
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data)), err
}
