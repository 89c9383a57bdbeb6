package draft

import (
	"encoding/json"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/policyfile"
)

// hints are what a model's metadata says of its robot. Any may be missing.
type hints struct {
	period       time.Duration
	joints       []string
	pose, scale  []float64
	observations []string
	export       *policyfile.Manifest
}

// readHints knows Surefoot's own manifest, the lists that mjlab and several
// Isaac Lab projects attach, and kinfer's JSON.
func readHints(metadata map[string]string) (h hints, err error) {
	h.export, err = policyfile.ReadManifest(metadata)
	if err != nil {
		return h, err
	}
	fields := map[string]string{}
	var kinfer map[string]json.RawMessage
	if json.Unmarshal([]byte(metadata["kinfer_metadata"]), &kinfer) == nil {
		for key, value := range kinfer {
			fields[key] = string(value)
		}
	}
	first := func(keys ...string) string {
		for _, key := range keys {
			if value := metadata[key] + fields[key]; value != "" {
				return value
			}
		}
		return ""
	}
	h.joints, h.observations = words(first("joint_names")), words(first("observation_names"))
	h.pose, h.scale = numbers(first("default_joint_pos", "default_standing")), numbers(first("action_scale"))
	seconds := numbers(first("step_dt", "control_dt", "policy_dt"))
	if dt, steps := numbers(first("sim_dt")), numbers(first("sim_decimation", "decimation")); len(dt) == 1 && len(steps) == 1 {
		seconds = []float64{dt[0] * steps[0]}
	}
	if h.export != nil {
		seconds = []float64{h.export.Period}
	}
	if len(seconds) == 1 && seconds[0] > 0 && seconds[0] < 3600 {
		h.period = time.Duration(math.Round(seconds[0]*1e6)) * time.Microsecond
	}
	return h, nil
}

// words reads a list written with commas, as JSON, or as Python prints one.
func words(list string) []string {
	var all []string
	for word := range strings.SplitSeq(strings.Trim(list, "[] "), ",") {
		word = strings.Trim(word, "\"' \n")
		if word != "" {
			all = append(all, word)
		}
	}
	return all
}

// numbers returns nil unless the whole list is finite numbers.
func numbers(list string) []float64 {
	var all []float64
	for _, word := range words(list) {
		x, err := strconv.ParseFloat(word, 64)
		if err != nil || !(math.Abs(x) < math.MaxFloat32) {
			return nil
		}
		all = append(all, x)
	}
	return all
}
