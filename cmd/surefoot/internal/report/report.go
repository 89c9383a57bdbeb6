// Package report writes a run's report: one HTML file that loads nothing.
package report

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/base64"
	"encoding/csv"
	"fmt"
	"html/template"
	"os"
	"path/filepath"
	"strconv"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/figure"
	"github.com/surefoot-robotics/surefoot/internal/output"
)

// File is the report's name in a run's folder.
const File = "report.html"

//go:embed report.html.tmpl
var layout string

// Write reports on the run in dir. With episodes above 0 it also plays the policy,
// that many times for each point.
func Write(ctx context.Context, dir string, episodes int) error {
	task, err := os.ReadFile(filepath.Join(dir, "task.yaml"))
	if err != nil {
		return fmt.Errorf("%s holds no run: %w", dir, err)
	}
	path := filepath.Join(dir, File)
	if err := output.Check(path); err != nil {
		return err
	}
	panels, err := curves(filepath.Join(dir, "progress.csv"))
	if err != nil {
		return err
	}
	page := struct {
		Name, Task, Note string
		Charts           []chart
	}{Name: filepath.Base(dir), Task: string(task), Note: "For the return against sensor loss, the influence profile and the window ablation, run: surefoot report " + dir}
	if episodes > 0 {
		played, note, err := trials(ctx, dir, episodes)
		if err != nil {
			return err
		}
		panels, page.Note = append(panels, played...), note
	}
	for _, panel := range panels {
		svg, err := figure.Figure{Panels: []figure.Panel{panel}}.Encode("svg")
		if err != nil {
			return err
		}
		page.Charts = append(page.Charts, chart{panel.Title, template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg))})
	}
	var file bytes.Buffer
	if err := template.Must(template.New(File).Parse(layout)).Execute(&file, page); err != nil {
		return err
	}
	return output.WriteFile(path, file.Bytes())
}

type chart struct {
	Title string
	Image template.URL
}

func curves(path string) ([]figure.Panel, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	// A run that is going on may have written half a line.
	r := csv.NewReader(bytes.NewReader(data[:bytes.LastIndexByte(data, '\n')+1]))
	r.FieldsPerRecord = 5
	rows, err := r.ReadAll()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	var returns, catastrophes figure.Trace
	for i := 1; i < len(rows); i++ {
		var steps, episodes, count, mean float64
		for k, x := range []*float64{&steps, &episodes, &count, &mean} {
			if *x, err = strconv.ParseFloat(rows[i][k], 64); err != nil {
				return nil, fmt.Errorf("%s, line %d: %w", path, i+1, err)
			}
		}
		if catastrophes.Add(steps, count, 0); episodes > 0 {
			returns.Add(steps, mean, 0)
		}
	}
	return []figure.Panel{
		{Title: "Learning curve", XLabel: "steps", YLabel: "mean return of the last 100 episodes", Series: []figure.Series{returns.Series()}},
		{Title: "Catastrophes in training", XLabel: "steps", YLabel: "so far", Series: []figure.Series{catastrophes.Series()}},
	}, nil
}
