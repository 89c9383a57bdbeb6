package config

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
)

type sample struct {
	Name string `key:"name,required"`
	Loop struct {
		Period time.Duration `key:"period"`
		Count  int           `key:"count"`
		On     bool          `key:"on"`
	} `key:"loop"`
	Scale []float64 `key:"scale"`
	Parts []struct {
		Name string `key:"name"`
		Size int    `key:"size"`
	} `key:"parts"`
	Safe struct {
		Mode   string    `key:",text"`
		Values []float64 `key:",numbers"`
	} `key:"safe"`
}

func read(name, content string, o Options) (sample, error) {
	var s sample
	_, err := Read(name, strings.NewReader(content), &s, o)
	return s, err
}

func TestEachMistakeIsNamedWithItsLineAndKey(t *testing.T) {
	for content, want := range map[string]string{
		"name: a\nloop:\n  peroid: 1s":           `r.yaml:3: loop.peroid: unknown key; did you mean "period"?`,
		"name: a\nlop:":                          `r.yaml:2: lop: unknown key`,
		"name: a\nloop: {period: 20}":            "r.yaml:2: loop.period: 20 has no unit",
		"name: a\nloop: {period: -1s}":           "loop.period: must be a duration",
		"name: a\nloop: {count: 2.9}":            "loop.count: must be a whole number",
		"name: a\nloop: {count: 1e30}":           "loop.count: 1e+30 is out of range",
		"name: a\nscale: [1, .nan]":              "r.yaml:2: scale[1]: must be a finite number",
		"name: a\nscale: [1, null]":              "scale[1]: must be one value, not nothing",
		"name: a\nparts:\n- size: 1\n- sise: 1":  "r.yaml:4: parts[1].sise: unknown key",
		"name: a\nparts: {size: 1}":              "parts: must be a list",
		"name: a\nName: b":                       "r.yaml:2: name: is already set on line 1",
		"name: a\n---\nname: b":                  "a second YAML document starts at line 2",
		"loop: {count: 1}":                       "r.yaml: name: is required",
		"":                                       "the file is empty",
		"name: caf\xe9":                          "line 1 is not UTF-8",
		"name: " + strings.Repeat("x", MaxBytes): "over the limit",
		"a: " + strings.Repeat("[", 50) + strings.Repeat("]", 50): "nests deeper",
	} {
		if _, err := read("r.yaml", content, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q gave %v, want %s", content, err, want)
		}
	}
}

func TestEveryWayOfSavingAFileGivesTheSameSettings(t *testing.T) {
	const plain = "name: Ünï.Code\nloop:\n  period: 20ms\nscale: 0.5\nsafe: hold\n"
	var want sample
	want.Name, want.Loop.Period, want.Scale, want.Safe.Mode = "Ünï.Code", 20*time.Millisecond, []float64{0.5}, "hold"
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plain)
	for name, content := range map[string]string{
		"plain.yaml": plain,
		"bom.yaml":   "\ufeff" + strings.ReplaceAll(plain, "\n", "\r\n"),
		"utf16.yaml": utf16,
		"r.json":     "\ufeff" + `{"name": "Ünï.Code", "loop": {"period": "20ms"}, "scale": [0.5], "safe": "hold"}`,
		"r.toml":     "\ufeffname = 'Ünï.Code'\nscale = 0.5\nsafe = 'hold'\n[loop]\nperiod = '20ms'",
	} {
		if got, err := read(name, content, Options{}); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s gave %+v, %v", name, got, err)
		}
	}
}

func TestANameThatLooksLikeANumberStaysAsWritten(t *testing.T) {
	got, err := read("r.yaml", "name: 007\nparts: [{name: 1.10}]", Options{})
	if err != nil || got.Name != "007" || got.Parts[0].Name != "1.10" {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestSetsBeatTheEnvironmentWhichBeatsTheFile(t *testing.T) {
	t.Setenv("X_LOOP_ON", "true")
	t.Setenv("X_LOOP_COUNT", "2")
	t.Setenv("X_NAME", "010")
	got, err := read("r.yaml", "name: a\nloop: {count: 1}\nsafe: hold", Options{EnvPrefix: "X", Sets: []string{"loop.count=3", "safe=[1, 2]"}})
	if err != nil || !got.Loop.On || got.Loop.Count != 3 || got.Name != "010" || len(got.Safe.Values) != 2 {
		t.Errorf("got %+v, %v", got, err)
	}
	t.Setenv("X_LOOP_PERIOD", "20")
	if _, err := read("r.yaml", "name: a", Options{EnvPrefix: "X"}); err == nil || !strings.Contains(err.Error(), "X_LOOP_PERIOD") {
		t.Errorf("a bad override gave %v", err)
	}
}

func TestASetReplacesAWholeListAndTheEnvironmentDoesNot(t *testing.T) {
	const file = "name: a\nparts:\n- {name: 007, size: 1}\n- size: 2"
	t.Setenv("X_PARTS", "[]")
	if got, err := read("r.yaml", file, Options{EnvPrefix: "X"}); err != nil || len(got.Parts) != 2 {
		t.Errorf("the environment gave %+v, %v", got, err)
	}
	got, err := read("r.yaml", file, Options{Sets: []string{"parts=[{name: 1.10}]"}})
	if err != nil || len(got.Parts) != 1 || got.Parts[0].Name != "1.10" || got.Parts[0].Size != 0 {
		t.Errorf("got %+v, %v", got, err)
	}
	_, err = read("r.yaml", file, Options{Sets: []string{"parts=[{size: x}]"}})
	if err == nil || !strings.Contains(err.Error(), "--set") || !strings.Contains(err.Error(), "parts[0].size") {
		t.Errorf("a bad entry gave %v", err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add("name: a\nparts: [&p {size: 1}, {<<: *p}]\nsafe: [1]\nloop.count: 2")
	f.Fuzz(func(t *testing.T, content string) {
		if _, err := read("r.yaml", content, Options{}); err != nil && !strings.HasPrefix(err.Error(), "r.yaml") {
			t.Errorf("%v does not name the file", err)
		}
	})
}
