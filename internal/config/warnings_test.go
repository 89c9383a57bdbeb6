package config

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func TestAnUnsettledTODOIsAWarning(t *testing.T) {
	var into struct {
		A string `key:"a"`
		B string `key:"b"`
	}
	source, err := Read("f.yaml", strings.NewReader("a: TODO#TODO\nb: x # TODO: a guess\n# TODO\n"), &into, Options{})
	if err != nil || len(source.Warnings) != 1 || !strings.HasPrefix(source.Warnings[0], "f.yaml:2: a TODO is not settled (2 in all)") {
		t.Errorf("got %q, %v", source.Warnings, err)
	}
}

func TestADoubtfulSettingIsReadOneWayWithAWarning(t *testing.T) {
	for _, c := range []struct {
		file, content string
		set, env      string
		plain         string // says the same beyond doubt
		warning       string
	}{
		{file: "r.yaml", content: "name: a\nloop: {count: 010}", plain: "name: a\nloop: {count: 10}",
			warning: "r.yaml:2: loop.count: 010 is read as 10, not as octal for 8"},
		{file: "r.yaml", content: "name: a\nscale: [1, -01_0]", plain: "name: a\nscale: [1, -10]",
			warning: "r.yaml:2: scale[1]: -01_0 is read as -10"},
		{file: "r.yaml", content: "name: a\nsafe: 0_10", plain: "name: a\nsafe: 10", warning: "r.yaml:2: safe: 0_10 is read as 10"},
		{file: "r.yaml", content: "name: &n 010\nparts:\n- <<: {size: *n, name: *n}", plain: "name: '010'\nparts: [{size: 10, name: '010'}]",
			warning: "r.yaml:3: parts[0].size: 010 is read as 10"},
		{file: "r.yaml", content: "name: a", set: "parts=[{size: 010}]", plain: "name: a\nparts: [{size: 10}]",
			warning: "r.yaml (with --set): parts[0].size: 010 is read as 10"},
		{file: "r.yaml", content: "name: a", env: "010", plain: "name: a\nloop: {count: 10}",
			warning: "r.yaml (with X_LOOP_COUNT): loop.count: 010 is read as 10"},
		{file: "r.toml", content: "name = 'a'\n[[parts]]\nsize = 1\nSize = 2", plain: "name: a\nparts: [{size: 2}]",
			warning: `r.toml: parts[0].size: is given as both "Size" and "size"; "Size" is used`},
		{file: "r.toml", content: "Name = 'a'\nNAME = 'b'", plain: "name: b", warning: `name: is given as both "NAME" and "Name"; "NAME" is used`},
		{file: "r.toml", content: "name = 'a'\n[loop]\nodd = 1\n[Loop]\ncount = 2", plain: "name: a\nloop: {count: 2}", warning: `"Loop" is used`},
		{file: "r.yaml", content: "name: a\nloop: {<<: {Count: 2}, count: 1}", plain: "name: a\nloop: {count: 2}",
			warning: `r.yaml:2: loop.count: is given as both "Count" and "count"`},
		{file: "r.toml", content: "name = 'a'\n'loop.count' = 2\n[loop]\ncount = 1\non = true", plain: "name: a\nloop: {count: 2, on: true}",
			warning: "r.toml: loop.count: is given both nested and with dots; 2 is used and 1 is not"},
		{file: "r.yaml", content: "name: a\nparts: [{size: 1}]\nparts.0.size: 2", plain: "name: a\nparts: [{size: 1}]",
			warning: "r.yaml:3: parts.0.size: is ignored, since parts is given too"},
		{file: "r.yaml", content: "name: a\nloop: 5\nloop.count: 2", plain: "name: a\nloop: {count: 2}",
			warning: "r.yaml:2: loop: is ignored, since loop.count is given too"},
		{file: "r.toml", content: "name = 1.10", plain: "name: '1.1'", warning: `r.toml: name: is a number, which is read as the text "1.1"`},
	} {
		t.Setenv("X_LOOP_COUNT", c.env)
		want, err := read("plain.yaml", c.plain, Options{})
		if err != nil {
			t.Fatal(err)
		}
		options := Options{EnvPrefix: "X"}
		if c.set != "" {
			options.Sets = []string{c.set}
		}
		for range 10 { // the order of a map must not decide
			var got sample
			source, err := Read(c.file, strings.NewReader(c.content), &got, options)
			warned := len(source.Warnings) == 1 && strings.Contains(source.Warnings[0], c.warning)
			if err != nil || !reflect.DeepEqual(got, want) || !warned {
				t.Errorf("%q gave %+v, %v and the warnings %q", c.content, got, err, source.Warnings)
				break
			}
		}
	}
}

func TestAnUnambiguousSettingEarnsNoWarning(t *testing.T) {
	const file = "Name: 010\nloop.on: 01\nloop: {period: 00}\nscale: [0x10, 0o10, 0b10, 1_000, 007, 09, 010.5, 0]"
	var got sample
	source, err := Read("r.yaml", strings.NewReader(file), &got, Options{})
	if err != nil || len(source.Warnings) > 0 {
		t.Fatalf("got %v and the warnings %q", err, source.Warnings)
	}
	if got.Name != "010" || !got.Loop.On || !slices.Equal(got.Scale, []float64{16, 8, 2, 1000, 7, 9, 10.5, 0}) {
		t.Errorf("got %+v", got)
	}
}

func TestBaseSixtyIsNoNumber(t *testing.T) {
	_, err := read("r.yaml", "name: a\nscale: 1:30", Options{})
	if err == nil || !strings.Contains(err.Error(), `must be a finite number, not "1:30"`) {
		t.Errorf("got %v", err)
	}
}

func TestAnOverrideIsNotSpelledAsTheValueThatItReplaces(t *testing.T) {
	var got struct {
		Names  []string `key:"names"`
		Topics []string `key:"topics"`
	}
	t.Setenv("X_NAMES", "[1.10]")
	options := Options{EnvPrefix: "X", Sets: []string{"topics=2.50"}}
	_, err := Read("r.yaml", strings.NewReader("names: [a]\ntopics: b"), &got, options)
	if err != nil || fmt.Sprint(got) != "{[1.10] [2.50]}" {
		t.Errorf("got %+v, %v", got, err)
	}
}
