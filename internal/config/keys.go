package config

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
)

// A key can be given twice in ways that its file's format allows: in another case, and
// with dots for nesting. Viper would pick one in silence, and sometimes at random.

// settle returns a file's values by their whole keys in lower case, with each given once.
func (s *Source) settle(document map[string]any, t reflect.Type) map[string]any {
	values := map[string]any{}
	s.flatten("", s.foldKeys("", document), values)
	s.dropOverlaps(values, leafKeys(t, "", true))
	return values
}

// foldKeys puts keys in lower case. Of two spellings, the one whose capitals come first is used.
func (s *Source) foldKeys(key string, given map[string]any) map[string]any {
	folded := make(map[string]any, len(given))
	spellings := make(map[string]string, len(given))
	for _, name := range slices.Sorted(maps.Keys(given)) {
		lower := strings.ToLower(name)
		if used, repeated := spellings[lower]; repeated {
			s.warn(join(key, lower), "is given as both %q and %q; %[1]q is used, so remove one", used, name)
			continue
		}
		spellings[lower] = name
		folded[lower] = s.foldValue(join(key, lower), given[name])
	}
	return folded
}

func (s *Source) foldValue(key string, value any) any {
	switch value := value.(type) {
	case map[string]any:
		return s.foldKeys(key, value)
	case map[any]any:
		named := make(map[string]any, len(value))
		for name, inner := range value {
			named[fmt.Sprint(name)] = inner
		}
		return s.foldKeys(key, named)
	case []any:
		for i, item := range value {
			value[i] = s.foldValue(Item(key, i), item)
		}
	}
	return value
}

// flatten adds a section's values to all. A key sorts after its prefix, so "a.b"
// replaces the b inside a.
func (s *Source) flatten(key string, section, all map[string]any) {
	for _, name := range slices.Sorted(maps.Keys(section)) {
		whole := join(key, name)
		switch value := section[name].(type) {
		case nil:
		case map[string]any:
			s.flatten(whole, value, all)
		default:
			if ignored, repeated := all[whole]; repeated {
				s.warn(whole, "is given both nested and with dots; %s is used and %s is not, so remove one",
					describe(value), describe(ignored))
			}
			all[whole] = value
		}
	}
}

// dropOverlaps settles a key that has both a value and dotted keys below it. It
// keeps whichever the key takes: leaves are those that take a value.
func (s *Source) dropOverlaps(values map[string]any, leaves []string) {
	for _, key := range slices.Sorted(maps.Keys(values)) {
		parts := strings.SplitN(key, ".", maxDepth)
		for n := 1; n < len(parts); n++ {
			outer := strings.Join(parts[:n], ".")
			if values[outer] == nil {
				continue
			}
			ignored, used := outer, key
			if slices.Contains(leaves, outer) {
				ignored, used = key, outer
			}
			s.warn(ignored, "is ignored, since %s is given too; remove one", used)
			delete(values, ignored)
		}
	}
}
