package draft

import (
	"math"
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
	m := policyfile.Metadata(metadata)
	h.joints = m.Joints()
	h.observations = m.Words("observation_names")
	h.pose = m.Numbers("default_joint_pos", "default_standing")
	h.scale = m.Numbers("action_scale")
	h.period = m.Period()
	if h.export != nil {
		h.period = time.Duration(math.Round(h.export.Period*1e6)) * time.Microsecond
	}
	return h, nil
}
