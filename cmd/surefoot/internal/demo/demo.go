// Package demo is the whole product in one run: train, export, and drive a
// simulated robot through the real daemon over MQTT.
package demo

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/simrobot"
	"github.com/surefoot-robotics/surefoot/configs"
	"github.com/surefoot-robotics/surefoot/export"
	"github.com/surefoot-robotics/surefoot/internal/output"
	"github.com/surefoot-robotics/surefoot/train"
)

// The files that a demo leaves in its folder.
const (
	TaskFile   = "task.yaml"
	RobotFile  = "robot.yaml"
	PolicyFile = "cartpole.onnx"
)

// longEpisodes outlast the drive many times over, so that a window which drops the
// pole now and then is not chosen.
const longEpisodes = "max_steps=10000"

// Options shape a demo.
type Options struct {
	// Dir is an empty folder for its files.
	Dir  string
	Seed int
	// Sets override the task file.
	Sets []string
	// Warn, if set, hears of each setting that may not be read as it was meant.
	Warn func(string)
	// Drive is how long to balance before the sensor is cut.
	Drive time.Duration
	// Serve, if set, is the live page's address. The demo then drives until its context
	// ends, and cuts no sensor.
	Serve string
	// Log is told of each stage as it starts.
	Log io.Writer
	// Progress starts a display of training for so many steps. It returns a function
	// that updates the display, and one that ends it.
	Progress func(steps int) (progress func(train.Score), finish func())
}

// Result is what happened.
type Result struct {
	Dir      string         `json:"dir"`
	Training train.Summary  `json:"training"`
	Export   export.Report  `json:"export"`
	Drive    simrobot.Tally `json:"drive"`
	Stop     Stop           `json:"stop"`
}

// Stop is the daemon's answer to a cut sensor.
type Stop struct {
	Seconds float64   `json:"seconds"`
	Reason  string    `json:"reason"`
	Action  []float32 `json:"action"`
}

// Run fails if any stage does, or if the pole drops while the sensors are up.
func Run(ctx context.Context, o Options) (Result, error) {
	result := Result{Dir: o.Dir}
	if err := unpack(o.Dir); err != nil {
		return result, err
	}
	sets := append([]string{fmt.Sprintf("seed=%d", o.Seed)}, o.Sets...)
	task, err := train.LoadTaskAndWarn(o.path(TaskFile), sets, o.Warn)
	if err != nil {
		return result, err
	}

	fmt.Fprintf(o.Log, "1/4  Training a cart-pole with a Kalman layer and intrinsic fear, "+
		"on noisy positions with %.0f%% of readings lost\n", 100*task.Sim.Sensors.Loss)
	progress, finish := o.Progress(task.Steps)
	result.Training, err = train.Run(ctx, task, o.path("run"), train.Options{Progress: progress})
	finish()
	if err != nil {
		return result, err
	}

	fmt.Fprintln(o.Log, "2/4  Exporting it to ONNX, choosing its window, and verifying the file on two runtimes")
	search := export.Options{Episodes: 32, Sets: []string{longEpisodes}}
	result.Export, err = export.RunWith(ctx, o.path("run"), o.path(PolicyFile), search)
	if err != nil {
		return result, err
	}

	bed, err := newTestbed(ctx, o, task.Sim)
	if err != nil {
		return result, err
	}
	defer bed.close()
	if o.Serve != "" {
		fmt.Fprintf(o.Log, "3/4  Driving the simulated robot until Ctrl-C: watch it at http://%s/\n", o.Serve)
		err = bed.serve()
		result.Drive = bed.robot.Tally
		if ctx.Err() != nil { // Ctrl-C is the usual end
			return result, nil
		}
		return result, err
	}
	fmt.Fprintf(o.Log, "3/4  Driving the simulated robot for %v in real time, over MQTT at %s\n",
		o.Drive, bed.cfg.MQTT.Broker)
	result.Drive, err = bed.balance(o.Drive)
	if err != nil {
		return result, err
	}

	topic := bed.cfg.Sensors[0].Topic
	fmt.Fprintf(o.Log, "4/4  Cutting the sensor %s\n", topic)
	result.Stop, err = bed.cut(topic)
	return result, err
}

func (o Options) path(name string) string { return filepath.Join(o.Dir, name) }

// unpack writes the task file and the robot file into dir, which must be new or empty.
func unpack(dir string) error {
	if entries, _ := os.ReadDir(dir); len(entries) > 0 {
		return fmt.Errorf("%s is not empty: choose a new folder", dir)
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	sources := map[string]string{
		TaskFile:  "tasks/memory/cartpole-encoders.yaml",
		RobotFile: "robots/cartpole-encoders.yaml",
	}
	for name, source := range sources {
		data, err := configs.Files.ReadFile(source)
		if err != nil {
			return err
		}
		if err := output.WriteFile(filepath.Join(dir, name), data); err != nil {
			return err
		}
	}
	return nil
}
