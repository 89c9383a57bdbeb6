//go:build dds

package cyclone

// #include <stdlib.h>
// #include "binding.h"
import "C"

import (
	"fmt"
	"time"
	"unsafe"
)

// A Writer sends to one topic, until its participant is closed.
type Writer struct {
	owner           *Participant
	topic, typeName string
	entity          C.dds_entity_t
}

// Publish returns a reliable, volatile writer that keeps only its last sample.
func (p *Participant) Publish(topic, typeName string) (*Writer, error) {
	p.mu.RLock()
	defer p.mu.RUnlock()
	if p.closed {
		return nil, errClosed
	}
	cTopic := C.CString(topic)
	defer C.free(unsafe.Pointer(cTopic))
	cType := C.CString(typeName)
	defer C.free(unsafe.Pointer(cType))

	entity := C.raw_publish(p.entity, cTopic, cType)
	if entity < 0 {
		return nil, fmt.Errorf("cannot publish the DDS topic %q of type %q: %w", topic, typeName, topicFailure(entity))
	}
	return &Writer{owner: p, topic: topic, typeName: typeName, entity: entity}, nil
}

// Write sends a copy of payload. It never waits for a reader.
func (w *Writer) Write(payload []byte) error {
	if len(payload) < C.HEADER_BYTES || len(payload) > MaxPayload {
		return fmt.Errorf("cannot write %d bytes to %s: a payload has from %d to %d", len(payload), w.topic, C.HEADER_BYTES, MaxPayload)
	}
	// No lock is needed: Cyclone refuses a writer that has been deleted.
	code := C.raw_write(w.entity, (*C.uchar)(&payload[0]), C.size_t(len(payload)))
	if code < 0 {
		return fmt.Errorf("cannot write to %s: %w", w.topic, failure(code))
	}
	return nil
}

// HasReader reports whether another participant's reader has matched.
func (w *Writer) HasReader() bool {
	return C.dds_get_matched_subscriptions(w.entity, nil, 0) > 0
}

// Flush waits until every reliable reader has acknowledged the last write, or for timeout.
func (w *Writer) Flush(timeout time.Duration) {
	w.owner.mu.RLock()
	defer w.owner.mu.RUnlock()
	if !w.owner.closed {
		C.dds_wait_for_acks(w.entity, C.dds_duration_t(max(0, timeout)))
	}
}
