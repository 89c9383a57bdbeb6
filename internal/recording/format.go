package recording

import (
	"bytes"
	"compress/flate"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"io"
	"sync"
	"unsafe"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// Version is the newest format that this build reads, and the one it writes.
const Version = 3

// The kinds of channel. A SensorKind has the sensor's topic, and a WrappedKind has
// that after WrappedPrefix. The others have the topic /surefoot/KIND.
const (
	HeaderKind   = "header"
	SensorKind   = "sensor"
	WrappedKind  = "wrapped"
	OrderKind    = "order"
	TripKind     = "trip"
	DoubtsKind   = "doubts"
	CommandKind  = "command"
	EstimateKind = "estimate"

	WrappedPrefix = "/surefoot/wrapped/"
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
	Config json.RawMessage `json:"config"`
	// Models has the Digest of each file that Config names. An attachment of that
	// name holds the model, if it is small.
	Models map[string]string `json:"models"`
	// Snapshot is compressed with DEFLATE, except in version 1.
	Snapshot []byte `json:"snapshot"`
}

// Digest returns what a header of this version calls a model.
func (h StoredHeader) Digest(model onnx.Source) string {
	if h.Version == 1 {
		return model.FileSHA256
	}
	return model.SHA256
}

// ControllerState returns the snapshot as the controller takes it.
func (h StoredHeader) ControllerState() ([]byte, error) {
	if h.Version == 1 {
		return h.Snapshot, nil
	}
	// The limit keeps a damaged file from taking all memory.
	const limit = 256 << 20
	inflated := flate.NewReader(bytes.NewReader(h.Snapshot))
	state, err := io.ReadAll(io.LimitReader(inflated, limit+1))
	if len(state) > limit {
		return nil, fmt.Errorf("the saved state is over the limit of %d MiB", limit>>20)
	}
	return state, err
}

// compressors are reused, since each is a megabyte.
var compressors = sync.Pool{New: func() any {
	w, _ := flate.NewWriter(nil, flate.BestSpeed) // only a bad level fails
	return w
}}

func compress(data []byte) []byte {
	var out bytes.Buffer
	w := compressors.Get().(*flate.Writer)
	defer compressors.Put(w)
	w.Reset(&out)
	_, _ = w.Write(data) // to memory
	_ = w.Close()
	return out.Bytes()
}

// Wrapped is a sensor's payload that a viewer could not parse.
type Wrapped struct {
	Payload []byte `json:"payload"`
}

// Order is an order or, with no Op, a hazard from outside the controller.
type Order struct {
	Op     string `json:"op,omitempty"`
	OK     bool   `json:"ok"`
	Reason string `json:"reason"`
	// Policy is the one that a switch named.
	Policy string `json:"policy,omitempty"`
}

// Doubts is what the controller was told to doubt from now on.
type Doubts struct {
	Doubts control.Doubts `json:"doubts"`
}

// Command is a command. Tick is false for one that was sent between ticks.
type Command struct {
	Seq    uint64        `json:"seq"`
	Tick   bool          `json:"tick"`
	State  control.State `json:"state"`
	Action []float32     `json:"action"`
	Kp     []float32     `json:"kp,omitempty"`
	Kd     []float32     `json:"kd,omitempty"`
	// A plan is too large to keep. Its rows are counted, and its checksum lets a replay be compared.
	PlanRows uint32 `json:"plan_rows,omitempty"`
	PlanCRC  uint32 `json:"plan_crc,omitempty"`
}

// PlanCRC returns the CRC-32 of a plan's float32 values, in the machine's byte order.
func PlanCRC(plan [][]float32) (crc uint32) {
	for _, row := range plan {
		memory := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(row))), 4*len(row))
		crc = crc32.Update(crc, crc32.IEEETable, memory)
	}
	return crc
}
