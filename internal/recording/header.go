package recording

import (
	"encoding/base64"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/recording/mcap"
)

// header is a Header made ready for whichever file takes it.
type header struct {
	stored   StoredHeader // but for the file's epoch
	sensors  []control.Sensor
	models   []onnx.Source
	estimate estimateFormat
	// size is the most that it takes of a new file, without attachments.
	size int64
}

func newHeader(from Header, gap bool) header {
	h := header{sensors: from.Config.Sensors, estimate: newEstimateFormat(from.Config.Labels())}
	h.stored = StoredHeader{
		Version: Version,
		Boot:    from.Boot,
		Gap:     gap,
		Config:  toJSON(config.Encode(from.Config)),
		Models:  map[string]string{},
	}
	if from.Pilot != nil {
		h.models = from.Pilot.Sources()
	}
	for _, model := range h.models {
		h.stored.Models[model.Path] = h.stored.Digest(model)
	}
	snapshot := compress(from.Snapshot)
	const framing = 1024 // of the file, and the epoch
	// The snapshot is measured apart, which spares encoding it twice.
	message := len(toJSON(h.stored)) + base64.StdEncoding.EncodedLen(len(snapshot))
	h.size = framing + mcap.MessageSize(message) + headerChannel.Size() + h.estimate.channel.Size()
	h.stored.Snapshot = snapshot
	return h
}

type attachments struct {
	models []onnx.Source
	size   int64
}

// attachments chooses the models that fit in so many bytes.
func (h header) attachments(room int64) (a attachments) {
	for _, model := range h.models {
		size := mcap.AttachmentSize(model.SHA256, len(model.Data))
		if model.Data != nil && a.size+size <= room {
			a.models = append(a.models, model)
			a.size += size
		}
	}
	return a
}
