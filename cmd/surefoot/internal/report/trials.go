package report

import (
	"context"
	"os"
	"path/filepath"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/figure"
	"github.com/surefoot-robotics/surefoot/export"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/train"
)

// trials plays the run's policy as export would write it.
func trials(ctx context.Context, dir string, episodes int) (panels []figure.Panel, note string, _ error) {
	task, err := train.LoadTask(filepath.Join(dir, "task.yaml"))
	if err != nil {
		return nil, "", err
	}
	scratch, err := os.MkdirTemp("", "surefoot-report-")
	if err != nil {
		return nil, "", err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	trial := rollout.Trial{Model: filepath.Join(scratch, "policy.onnx"), Task: task.Sim, Seed: 1}
	exported, err := export.RunWith(ctx, dir, trial.Model, export.Options{})
	if err != nil {
		return nil, "", err
	}
	loss, err := againstLoss(ctx, trial, episodes)
	if err != nil || exported.Evidence == nil {
		return []figure.Panel{loss}, "The policy has no memory, and so no influence profile or window.", err
	}
	points, err := trial.Ablate(ctx, episodes)
	profile := figure.Series{Y: exported.Profile}
	for lag := range profile.Y {
		profile.X = append(profile.X, float64(lag))
	}
	influence := figure.Panel{Title: "Influence profile", XLabel: "lag (ticks)", YLabel: "mean norm of the Jacobian", Series: []figure.Series{profile}}
	return []figure.Panel{loss, influence, Ablation(points)}, exported.Note, err
}

func againstLoss(ctx context.Context, trial rollout.Trial, episodes int) (figure.Panel, error) {
	panel := figure.Panel{Title: "Return against sensor loss", XLabel: "share of readings lost", YLabel: "mean return"}
	for _, belief := range [][2]string{{"", "its own belief"}, {"hold", "holding the last value"}} {
		line := figure.Series{Name: belief[1]}
		for _, loss := range []float64{0, 0.3, 0.5, 0.7, 0.8, 0.9} {
			trial.Task.Belief, trial.Task.Sensors.Loss = belief[0], loss
			score, err := trial.Score(ctx, policyfile.WindowAuto, episodes)
			if err != nil {
				return panel, err
			}
			line.X, line.Y = append(line.X, loss), append(line.Y, score.ReturnMean)
		}
		panel.Series = append(panel.Series, line)
	}
	return panel, nil
}

// Ablation draws the return against the window's length.
func Ablation(points []policyfile.Point) figure.Panel {
	windowed, running := figure.Series{Name: "in a window, ± 2 standard errors"}, figure.Series{Name: "running state"}
	for _, p := range points {
		windowed.X, windowed.Y = append(windowed.X, float64(p.Window)), append(windowed.Y, p.Return)
		windowed.Low, windowed.High = append(windowed.Low, p.Return-2*p.StdError), append(windowed.High, p.Return+2*p.StdError)
		running.X, running.Y = windowed.X, append(running.Y, p.Unwindowed)
	}
	return figure.Panel{Title: "Window ablation", XLabel: "window (ticks)", YLabel: "mean return", Series: []figure.Series{windowed, running}}
}
