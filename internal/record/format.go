package record

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/daemon/control"
)

// Version is the newest format that this build reads, and the one it writes.
const Version = 1

// The kinds of channel. Those that are not Sensor have the topic /surefoot/KIND, and hold JSON.
const (
	HeaderKind   = "header"
	SensorKind   = "sensor"
	OrderKind    = "order"
	TripKind     = "trip"
	CommandKind  = "command"
	EstimateKind = "estimate"
)

// StoredHeader is a Header as a file holds it.
type StoredHeader struct {
	Version int    `json:"version"`
	Boot    string `json:"boot"`
	// Epoch is the log time, in Unix nanoseconds, of the controller's time zero.
	Epoch int64 `json:"epoch,string"`
	// Gap says that entries were lost before this header.
	Gap bool `json:"gap"`
	// Config has the keys of a robot file.
	Config map[string]any `json:"config"`
	// Models has the SHA-256 of each file that Config names. An attachment of that name holds it, if it is small.
	Models   map[string]string `json:"models"`
	Snapshot []byte            `json:"snapshot"`
}

// Order is an order or, with no Op, a hazard from outside the controller.
type Order struct {
	Op     string `json:"op,omitempty"`
	OK     bool   `json:"ok"`
	Reason string `json:"reason"`
}

// Command is a command. Tick is false for one that was sent between ticks.
type Command struct {
	Seq    uint64        `json:"seq"`
	Tick   bool          `json:"tick"`
	State  control.State `json:"state"`
	Action []float32     `json:"action"`
}

// ModelPaths returns the fields of cfg that name a file.
func ModelPaths(cfg *control.Config) []*string {
	paths := []*string{&cfg.Policy.Model}
	for i := range cfg.Policy.Encoders {
		paths = append(paths, &cfg.Policy.Encoders[i].Model)
	}
	if name := cfg.Belief.Model; name != "" && name != belief.Hold && name != belief.Kinematic {
		paths = append(paths, &cfg.Belief.Model)
	}
	return paths
}

// Digest returns a file's SHA-256, or "" if it cannot be read.
func Digest(path string) string {
	f, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer func() { _ = f.Close() }()
	hash := sha256.New()
	if _, err := io.Copy(hash, f); err != nil {
		return ""
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}

// models keeps a pilot's files as they were when it began to drive, since
// someone may replace them on disk later.
type models struct {
	pilot *control.Pilot
	files []modelFile
}

type modelFile struct {
	path, digest string
	data         []byte // nil if too large to attach
}

func (m *models) of(h Header, room int64) []modelFile {
	const mostAttached = 8 << 20
	if h.Pilot == m.pilot && m.files != nil {
		return m.files
	}
	m.pilot, m.files, room = h.Pilot, nil, min(room, mostAttached)
	for _, path := range ModelPaths(&h.Config) {
		f := modelFile{path: *path, digest: Digest(*path)}
		if info, err := os.Stat(*path); err == nil && info.Size() <= room {
			f.data, _ = os.ReadFile(*path) // without it, a replay looks at the path
			room -= info.Size()
		}
		m.files = append(m.files, f)
	}
	return m.files
}
