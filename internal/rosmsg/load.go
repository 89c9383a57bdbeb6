package rosmsg

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"
)

// loader makes a type, and each type within it once.
type loader struct {
	// read returns the text of pkg/Name, or fs.ErrNotExist to have the built-in one.
	read  func(name string) (string, error)
	types map[string]*Type
	open  []string // the types that are being made, outermost first
}

func load(name string, read func(name string) (string, error)) (*Type, error) {
	l := loader{read: read, types: map[string]*Type{}}
	t, err := l.load(name)
	if err != nil {
		return nil, err
	}
	if len(t.Definition()) > maxDefinition {
		return nil, fmt.Errorf("the definition of %s is over the limit of %d bytes", name, maxDefinition)
	}
	return t, nil
}

func (l *loader) load(name string) (*Type, error) {
	known := l.types[name]
	switch {
	case slices.Contains(l.open, name):
		return nil, fmt.Errorf("%s contains itself", name)
	case known != nil && len(l.open)+known.depth < maxDepth:
		return known, nil
	case known != nil || len(l.open) == maxDepth:
		return nil, fmt.Errorf("types nest deeper than the limit of %d", maxDepth)
	case len(l.types) == maxTypes:
		return nil, fmt.Errorf("there are more types than the limit of %d", maxTypes)
	}
	text, err := l.text(name)
	if err != nil {
		return nil, err
	}
	t := &Type{Name: name, values: 1}
	l.types[name] = t
	l.open = append(l.open, name)
	names := map[string]bool{}
	for i, line := range strings.Split(strings.TrimPrefix(text, "\ufeff"), "\n") {
		if err := l.addLine(t, line, names); err != nil {
			return nil, fmt.Errorf("%s.msg:%d: %w", name, i+1, err)
		}
	}
	l.open = l.open[:len(l.open)-1]
	return t, nil
}

func (l *loader) text(name string) (string, error) {
	text, err := l.read(name)
	if !errors.Is(err, fs.ErrNotExist) {
		return text, err
	}
	fields, found := builtIn[name]
	if !found {
		const where = "%s is not built in, and no folder under the key messages has %s/msg/%s.msg%s"
		return "", fmt.Errorf(where, name, path.Dir(name), path.Base(name), hint(name))
	}
	return expand(fields), nil
}

// addLine adds the field that a line declares, if it does. names are those that are taken.
func (l *loader) addLine(t *Type, line string, names map[string]bool) error {
	f, typeName, err := parseLine(line)
	if f == nil {
		return err
	}
	if names[f.Name] {
		return fmt.Errorf("there are two fields named %s", f.Name)
	}
	names[f.Name] = true
	each := 1
	if f.Kind == Struct {
		f.Type, err = l.member(t, typeName)
		if err != nil {
			return err
		}
		each = f.Type.values
		t.depth = max(t.depth, f.Type.depth+1)
	}
	count := max(f.Count, len(f.defaults), 1)
	if count > (MaxLength-t.values)/each {
		return fmt.Errorf("%s takes the type over the limit of %d values", f.Name, MaxLength)
	}
	t.values += count * each
	t.Fields = append(t.Fields, *f)
	return nil
}

// aliases are the types that ROS 1 let a file name without their package.
var aliases = map[string]string{
	"Header":   "std_msgs/Header",
	"time":     "builtin_interfaces/Time",
	"duration": "builtin_interfaces/Duration",
}

// member loads the type of one of outer's fields.
func (l *loader) member(outer *Type, name string) (*Type, error) {
	switch {
	case aliases[name] != "":
		name = aliases[name]
	case strings.Contains(name, "/"):
		name = strings.Replace(name, "/msg/", "/", 1)
	default:
		name = path.Dir(outer.Name) + "/" + name
	}
	if !qualified.MatchString(name) {
		return nil, fmt.Errorf("%.64q is no type", name)
	}
	return l.load(name)
}
