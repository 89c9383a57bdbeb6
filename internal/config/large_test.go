package config

import (
	"fmt"
	"strings"
	"testing"
)

func repeated(format string, n int) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i)
	}
	return b.String()
}

func longYAML(parts int) string {
	return "name: a\nparts:\n" + repeated("- {name: p%d, size: 1}\n", parts)
}

func TestAKeyWithNoValueIsFoundAtTheEndOfALongList(t *testing.T) {
	_, err := read("r.yaml", longYAML(4000)+"- sise:", Options{})
	if err == nil || !strings.Contains(err.Error(), "r.yaml:4003: parts[4000].sise: unknown key") {
		t.Errorf("got %v", err)
	}
}

func TestAHugeSectionIsRefusedBeforeItsKeysAreCompared(t *testing.T) {
	// The library would refuse the last value, if it were given the section.
	_, err := read("r.yaml", repeated("k%d: 1\n", maxKeys)+"last: !!int word", Options{})
	if err == nil || !strings.Contains(err.Error(), "more than 1000 keys") {
		t.Errorf("got %v", err)
	}
}

// The time for a part should not grow with their number.
func BenchmarkRead(b *testing.B) {
	for _, parts := range []int{1000, 4000, 16000} {
		for name, content := range map[string]string{
			"r.yaml": longYAML(parts),
			"r.toml": "name = 'a'\n" + repeated("[[parts]]\nname = 'p%d'\nsize = 1\n", parts),
		} {
			b.Run(fmt.Sprint(name, "/", parts), func(b *testing.B) {
				for b.Loop() {
					if _, err := read(name, content, Options{}); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*parts), "ns/part")
			})
		}
	}
}
