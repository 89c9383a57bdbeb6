package report

import (
	"context"
	"os"
	"path/filepath"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/figure"
	"github.com/surefoot-robotics/surefoot/export"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/train"
)

// trialPanels plays the run's policy as export would write it, and draws the results.
func trialPanels(ctx context.Context, dir string, episodes int) (panels []figure.Panel, note string, _ error) {
	task, err := train.LoadTask(filepath.Join(dir, "task.yaml"))
	if err != nil {
		return nil, "", err
	}
	scratch, err := os.MkdirTemp("", "surefoot-report-")
	if err != nil {
		return nil, "", err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	trial := rollout.Trial{Model: filepath.Join(scratch, "policy.onnx"), Output: task.Start.Output, Task: task.Sim, Seed: 1}
	exported, err := export.RunWith(ctx, dir, trial.Model, export.Options{})
	if err != nil {
		return nil, "", err
	}
	model, err := onnx.Read(trial.Model)
	if err != nil {
		return nil, "", err
	}
	if rollout.NamesChannels(model, task.Sim) {
		trial.Task.Belief = "" // such a model names its belief too
	}
	panels, err = lossPanels(ctx, trial, episodes)
	if err != nil {
		return nil, "", err
	}
	if exported.Evidence == nil {
		return panels, "The policy has no memory, and so no influence profile or window.", nil
	}
	points, err := trial.Ablate(ctx, episodes)
	if err != nil {
		return nil, "", err
	}
	return append(panels, influencePanel(exported.Profile), Ablation(points)), exported.Note, nil
}

// Ablation draws the return against the window's length.
func Ablation(points []policyfile.Point) figure.Panel {
	windowed := figure.Series{Name: "in a window, ± 2 standard errors"}
	running := figure.Series{Name: "running state"}
	for _, p := range points {
		window := float64(p.Window)
		windowed.AppendWithBand(window, p.Return, p.Return-2*p.StdError, p.Return+2*p.StdError)
		running.Append(window, p.Unwindowed)
	}
	return figure.Panel{
		Title:  "Window ablation",
		XLabel: "window (ticks)",
		YLabel: "mean return",
		Series: []figure.Series{windowed, running},
	}
}

// lossPanels scores the policy as more and more readings are lost, behind each of two beliefs.
func lossPanels(ctx context.Context, trial rollout.Trial, episodes int) ([]figure.Panel, error) {
	const xLabel = "share of readings lost"
	returns := figure.Panel{Title: "Return against sensor loss", XLabel: xLabel, YLabel: "mean return"}
	changes := figure.Panel{
		Title:  "Action change against sensor loss",
		XLabel: xLabel,
		YLabel: "mean absolute change a step",
	}
	beliefs := []struct{ model, legend string }{
		{model: trial.Task.Belief, legend: "its own belief"},
		{model: "hold", legend: "holding the last value"},
	}
	for _, belief := range beliefs {
		trial.Task.Belief = belief.model
		returnLine := figure.Series{Name: belief.legend}
		changeLine := figure.Series{Name: belief.legend}
		for _, loss := range []float64{0, 0.3, 0.5, 0.7, 0.8, 0.9} {
			trial.Task.Sensors.Loss = loss
			score, err := trial.Score(ctx, policyfile.WindowAuto, episodes)
			if err != nil {
				return nil, err
			}
			returnLine.Append(loss, score.ReturnMean)
			changeLine.Append(loss, score.ActionChange)
		}
		returns.Series = append(returns.Series, returnLine)
		changes.Series = append(changes.Series, changeLine)
	}
	return []figure.Panel{returns, changes}, nil
}

// influencePanel draws how much an input moves the output, by its lag.
func influencePanel(profile []float64) figure.Panel {
	var line figure.Series
	for lag, norm := range profile {
		line.Append(float64(lag), norm)
	}
	return figure.Panel{
		Title:  "Influence profile",
		XLabel: "lag (ticks)",
		YLabel: "mean norm of the Jacobian",
		Series: []figure.Series{line},
	}
}
