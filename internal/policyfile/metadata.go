package policyfile

import (
	"cmp"
	"encoding/json"
	"math"
	"strconv"
	"strings"
	"time"
)

// Metadata is what other people's exporters attach to a model. Its lists are
// written with commas, as JSON, or as Python prints them.
type Metadata map[string]string

// First returns the value of the first of some keys that is there. kinfer keeps its
// keys within one entry, as JSON.
func (m Metadata) First(keys ...string) string {
	var kinfer map[string]json.RawMessage
	_ = json.Unmarshal([]byte(m["kinfer_metadata"]), &kinfer) // without it there are no such keys
	for _, key := range keys {
		if value := cmp.Or(m[key], string(kinfer[key])); value != "" {
			return value
		}
	}
	return ""
}

// Words returns the list under the first of some keys.
func (m Metadata) Words(keys ...string) []string {
	var all []string
	for word := range strings.SplitSeq(strings.Trim(m.First(keys...), "[] "), ",") {
		word = strings.Trim(word, "\"' \n")
		if word != "" {
			all = append(all, word)
		}
	}
	return all
}

// Numbers is Words for numbers. It returns nil unless every one is finite.
func (m Metadata) Numbers(keys ...string) []float64 {
	var all []float64
	for _, word := range m.Words(keys...) {
		x, err := strconv.ParseFloat(word, 64)
		if err != nil || math.IsNaN(x) || math.Abs(x) >= math.MaxFloat32 {
			return nil
		}
		all = append(all, x)
	}
	return all
}

// Joints returns the joints' names, in the model's order. Some may be undriven.
func (m Metadata) Joints() []string { return m.Words("joint_names", "dof_names") }

// Kp returns the stiffness of each joint that the model drives, in its order.
func (m Metadata) Kp() []float64 { return m.Numbers("kp", "joint_stiffness") }

// Kd is Kp for the damping.
func (m Metadata) Kd() []float64 { return m.Numbers("kd", "joint_damping") }

// Period returns the control period of training, or zero.
func (m Metadata) Period() time.Duration {
	seconds := m.Numbers("step_dt", "control_dt", "policy_dt")
	step := m.Numbers("sim_dt")
	decimation := m.Numbers("sim_decimation", "decimation")
	if len(step) == 1 && len(decimation) == 1 {
		seconds = []float64{step[0] * decimation[0]}
	}
	if len(seconds) != 1 || seconds[0] <= 0 || seconds[0] >= time.Hour.Seconds() {
		return 0
	}
	return time.Duration(math.Round(seconds[0]*1e6)) * time.Microsecond
}
