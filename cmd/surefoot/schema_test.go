package main

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"strings"
	"testing"

	"github.com/google/jsonschema-go/jsonschema"
	"go.yaml.in/yaml/v3"

	"github.com/surefoot-robotics/surefoot/configs"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestTheSchemasTakeTheShippedFilesAndNoMisspeltKey(t *testing.T) {
	for _, kind := range []string{"robot", "task"} {
		var out bytes.Buffer
		var schema jsonschema.Schema
		root := rootCommand()
		root.SetOut(&out)
		root.SetArgs([]string{"schema", kind})
		rig.Must(t, root.Execute())
		rig.Must(t, json.Unmarshal(out.Bytes(), &schema))
		resolved, err := schema.Resolve(nil)
		rig.Must(t, err)
		rig.Must(t, fs.WalkDir(configs.Files, kind+"s", func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".yaml") {
				return err
			}
			var file map[string]any
			data, err := configs.Files.ReadFile(path)
			rig.Must(t, err)
			rig.Must(t, yaml.Unmarshal(data, &file))
			if err := resolved.Validate(file); err != nil {
				t.Errorf("%s: %v", path, err)
			}
			if file["polcy"] = 1; resolved.Validate(file) == nil {
				t.Errorf("%s passes with a misspelt key", path)
			}
			return nil
		}))
	}
}
