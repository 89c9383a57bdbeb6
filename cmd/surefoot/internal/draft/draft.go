// Package draft writes a first robot file for some policies.
//
// Each toolchain has a reader (read_*.go) that fills a description of its policy. The
// writer (write*.go) fits descriptions into a preset, and print.go lays that out as YAML.
package draft

import (
	"fmt"
	"strings"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
)

// Robot returns a commented robot file that passes `surefoot check`, and marks each guess
// TODO. Each path is a model or a training run's folder. preset is as for LoadPreset, or
// empty. refer returns the path by which the robot file is to name a file.
func Robot(paths []string, preset string, refer func(path string) (string, error)) (text string, err error) {
	robot := &Preset{}
	if preset != "" {
		robot, err = LoadPreset(preset)
		if err != nil {
			return "", err
		}
	}
	var policies []*description
	onDisk := map[string]string{}
	for _, path := range paths {
		d, err := describe(path, robot)
		if err != nil {
			return "", err
		}
		for _, file := range []*string{&d.model, &d.motion.File} {
			if *file == "" {
				continue
			}
			written, err := refer(*file)
			if err != nil {
				return "", err
			}
			onDisk[written] = *file
			*file = written
		}
		policies = append(policies, d)
	}
	file, err := write(policies, robot)
	if err != nil {
		return "", err
	}
	text = format(file)
	if preset == "" && len(policies) == 1 && policies[0].source == "" {
		return text, nil // nothing was read that could contradict the model
	}
	if err := check(text, onDisk); err != nil {
		return "", fmt.Errorf("no robot file that runs can be made of %s: %w", strings.Join(paths, " and "), err)
	}
	return text, nil
}

func describe(path string, robot *Preset) (*description, error) {
	where, err := locate(path)
	if err != nil {
		return nil, err
	}
	model, err := onnx.Read(where.model)
	if err != nil {
		return nil, err
	}
	d := &description{location: where, metadata: model.Metadata}
	if err := d.read(model, robot); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return d, nil
}

func (d *description) read(model *onnx.Model, robot *Preset) (err error) {
	d.export, err = policyfile.ReadManifest(model.Metadata)
	if err != nil {
		return err
	}
	d.ports, err = readPorts(model)
	if err != nil {
		return err
	}
	if d.export != nil {
		d.period = duration(d.export.Period)
		return robot.checkFits(d)
	}
	d.period = d.metadata.Period()
	fromFiles, err := d.readToolchain(robot)
	if err != nil {
		return err
	}
	if d.joints != nil && (len(d.driven) != d.actions || repeats(d.driven)) {
		return fmt.Errorf("the model gives %d values, but %s has actions for %d joints", d.actions, d.source, len(d.driven))
	}
	if err := robot.checkFits(d); err != nil {
		return err
	}
	return d.fitInputs(fromFiles)
}

// readToolchain reads the fullest description that the policy has.
func (d *description) readToolchain(robot *Preset) (fromFiles bool, err error) {
	deploy, err := d.open("params/deploy.yaml")
	if err != nil {
		return true, err
	}
	if deploy != nil {
		return true, d.readUnitree(deploy, robot)
	}
	if d.isHolosoma() {
		return false, d.readHolosoma(robot)
	}
	if d.metadata["observation_names"] == "" {
		found, err := d.readIsaac(robot)
		if found || err != nil {
			return true, err
		}
	}
	if err := d.readMjlabPeriod(); err != nil {
		return false, err
	}
	d.readMetadata(robot)
	return false, nil
}

func (d *description) readIsaac(robot *Preset) (found bool, err error) {
	described, err := d.open("io_descriptors/IO_descriptors.yaml", "params/IO_descriptors.yaml",
		"exported/IO_descriptors.yaml", "IO_descriptors.yaml")
	if err != nil {
		return false, err
	}
	env, err := d.open("params/env.yaml")
	switch {
	case err != nil:
	case described != nil:
		err = d.readIsaacIO(described, env)
	case isIsaacEnv(env):
		err = d.readIsaacEnv(env, robot)
	default:
		return false, nil
	}
	if err != nil {
		return false, err
	}
	return true, d.readIsaacAgent()
}

// check opens a draft as the daemon would. onDisk gives the file for each path that it names.
func check(text string, onDisk map[string]string) error {
	var cfg daemon.Config
	if _, err := config.Read("the draft", strings.NewReader(text), &cfg, config.Options{}); err != nil {
		return err
	}
	for _, file := range cfg.Files() {
		if path, found := onDisk[*file.Path]; found {
			*file.Path = path
		}
	}
	_, err := control.New(cfg.Config)
	return err
}
