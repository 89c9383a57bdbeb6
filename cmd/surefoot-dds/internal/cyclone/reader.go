//go:build dds

package cyclone

// #include <stdlib.h>
// #include "binding.h"
import "C"

import (
	"fmt"
	"runtime/cgo"
	"sync/atomic"
	"unsafe"
)

// MaxPayload is the size in bytes of the largest payload that is sent or received.
const MaxPayload = C.MAX_PAYLOAD_BYTES

type subscription struct {
	owner           *Participant
	topic, typeName string
	receive         func(payload []byte)
	handle          cgo.Handle
	reader          C.dds_entity_t
	oversized       atomic.Uint64
}

// Subscribe reads a topic, best effort and volatile, from the writers of other participants.
//
// A participant's receive functions are called one at a time, in order of arrival, on
// Cyclone's own threads. They must not block, and may call no method here but Write.
// The payload is valid only during the call.
func (p *Participant) Subscribe(topic, typeName string, receive func(payload []byte)) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return errClosed
	}
	cTopic := C.CString(topic)
	defer C.free(unsafe.Pointer(cTopic))
	cType := C.CString(typeName)
	defer C.free(unsafe.Pointer(cType))

	s := &subscription{owner: p, topic: topic, typeName: typeName, receive: receive}
	s.handle = cgo.NewHandle(s)
	s.reader = C.raw_subscribe(p.entity, cTopic, cType, C.uintptr_t(s.handle))
	if s.reader < 0 {
		s.handle.Delete()
		return fmt.Errorf("cannot subscribe to the DDS topic %q of type %q: %w", topic, typeName, topicFailure(s.reader))
	}
	p.subscriptions = append(p.subscriptions, s)
	return nil
}

// Oversized counts the samples that were dropped for being larger than MaxPayload.
func (p *Participant) Oversized() uint64 {
	p.mu.RLock()
	defer p.mu.RUnlock()
	var count uint64
	for _, s := range p.subscriptions {
		count += s.oversized.Load()
	}
	return count
}

func topicFailure(code C.dds_return_t) error {
	if code == C.DDS_RETCODE_BAD_PARAMETER {
		return fmt.Errorf("%w: a topic's name has letters, digits, _ and /, and starts with no digit", failure(code))
	}
	return failure(code)
}

//export cycloneReceive
func cycloneReceive(handle C.uintptr_t, bytes *C.uchar, size C.size_t) {
	s := cgo.Handle(handle).Value().(*subscription)
	if bytes == nil {
		s.oversized.Add(1)
		return
	}
	s.owner.delivering.Lock()
	defer s.owner.delivering.Unlock()
	s.receive(unsafe.Slice((*byte)(bytes), size))
}
