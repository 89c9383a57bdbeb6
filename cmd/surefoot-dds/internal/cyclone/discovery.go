//go:build dds

package cyclone

// #include "binding.h"
import "C"

import (
	"cmp"
	"slices"
	"unsafe"
)

// An Endpoint is a reader or a writer.
type Endpoint struct {
	Topic, Type      string
	Writer, Reliable bool
}

// A remote is another participant's endpoint, with what else can keep it from matching.
type remote struct {
	Endpoint
	keyed      bool
	partitions []string
}

// A view is what discovery has found in a domain.
type view struct {
	peers   int
	remotes []remote
}

// Endpoints lists those of other participants, by topic and type, and writers first.
func (p *Participant) Endpoints() []Endpoint {
	var endpoints []Endpoint
	for _, r := range p.look().remotes {
		endpoints = append(endpoints, r.Endpoint)
	}
	slices.SortFunc(endpoints, func(a, b Endpoint) int {
		return cmp.Or(
			cmp.Compare(a.Topic, b.Topic),
			cmp.Compare(a.Type, b.Type),
			trueFirst(a.Writer, b.Writer),
			trueFirst(a.Reliable, b.Reliable),
		)
	})
	return endpoints
}

func trueFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	}
	return 1
}

func (p *Participant) look() view {
	p.mu.RLock()
	defer p.mu.RUnlock()
	var v view
	if p.closed {
		return v
	}
	var self C.dds_guid_t
	C.dds_get_guid(p.entity, &self)

	p.eachBuiltin(C.DDS_BUILTIN_TOPIC_DCPSPARTICIPANT, func(sample unsafe.Pointer) {
		if (*C.dds_builtintopic_participant_t)(sample).key != self {
			v.peers++
		}
	})
	for _, topic := range []C.dds_entity_t{C.DDS_BUILTIN_TOPIC_DCPSPUBLICATION, C.DDS_BUILTIN_TOPIC_DCPSSUBSCRIPTION} {
		p.eachBuiltin(topic, func(sample unsafe.Pointer) {
			found := (*C.dds_builtintopic_endpoint_t)(sample)
			if found.participant_key != self {
				v.remotes = append(v.remotes, newRemote(found, topic == C.DDS_BUILTIN_TOPIC_DCPSPUBLICATION))
			}
		})
	}
	return v
}

// eachBuiltin visits the living instances of a discovery topic. A new reader starts with
// them all, whereas one that was kept would grow with every peer that came and went.
func (p *Participant) eachBuiltin(topic C.dds_entity_t, visit func(sample unsafe.Pointer)) {
	reader := C.dds_create_reader(p.entity, topic, nil, nil)
	if reader < 0 {
		return
	}
	defer C.dds_delete(reader)
	for {
		var sample unsafe.Pointer
		var info C.dds_sample_info_t
		if C.dds_take(reader, &sample, &info, 1, 1) < 1 {
			return
		}
		if info.valid_data && info.instance_state == C.DDS_IST_ALIVE {
			visit(sample)
		}
		C.dds_return_loan(reader, &sample, 1)
	}
}

func newRemote(found *C.dds_builtintopic_endpoint_t, writer bool) remote {
	var reliability C.dds_reliability_kind_t
	C.dds_qget_reliability(found.qos, &reliability, nil)

	// The last byte of a GUID is the entity's kind, in section 9.3.1.2 of the RTPS standard.
	const keyedWriter, keyedReader = 0x02, 0x07
	kind := found.key.v[15]

	return remote{
		Endpoint: Endpoint{
			Topic:    C.GoString(found.topic_name),
			Type:     C.GoString(found.type_name),
			Writer:   writer,
			Reliable: reliability == C.DDS_RELIABILITY_RELIABLE,
		},
		keyed:      kind == keyedWriter || kind == keyedReader,
		partitions: partitions(found.qos),
	}
}

func partitions(qos *C.dds_qos_t) []string {
	var count C.uint32_t
	var list **C.char
	C.dds_qget_partition(qos, &count, &list)
	defer C.dds_free(unsafe.Pointer(list))
	var names []string
	for _, name := range unsafe.Slice(list, count) {
		names = append(names, C.GoString(name))
		C.dds_free(unsafe.Pointer(name))
	}
	return names
}
