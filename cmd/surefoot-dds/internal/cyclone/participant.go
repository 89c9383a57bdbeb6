//go:build dds

// Package cyclone passes serialised messages to and from DDS, through Eclipse Cyclone DDS.
//
// A payload is XCDR1 with its four-byte header. On the wire it is padded to a multiple of
// four bytes, so one that arrives may end in padding. Topics have no keys, and go by their
// DDS names, such as rt/lowstate of the type unitree_hg::msg::dds_::LowState_.
// All methods are safe for concurrent use.
package cyclone

// #cgo LDFLAGS: -lddsc
// #include "binding.h"
import "C"

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
)

// Options say where to look for peers. The settings in CYCLONEDDS_URI apply too.
type Options struct {
	Domain int
	// Interface is added to any that CYCLONEDDS_URI names. With none, Cyclone picks one.
	Interface string
}

// A Participant is a member of one DDS domain.
type Participant struct {
	options    Options
	entity     C.dds_entity_t
	interfaces []string // those in use
	survey     survey

	// delivering is held during a call of a receive function.
	delivering sync.Mutex

	// mu is held, for reading at least, while Cyclone's memory is in use.
	mu            sync.RWMutex
	closed        bool
	subscriptions []*subscription
}

var errClosed = errors.New("the DDS participant is closed")

// Join enters a domain.
func Join(o Options) (*Participant, error) {
	err := o.check()
	if err != nil {
		return nil, err
	}
	complaints.hold()
	defer complaints.release()

	p, err := join(o, o.Interface)
	if err == nil {
		return p, nil
	}
	err = fmt.Errorf("cannot join DDS domain %d: %w%s", o.Domain, err, complaints.explain())
	if o.Interface == "" {
		return nil, err
	}

	// Cyclone refuses an interface that is named twice, and CYCLONEDDS_URI may name this one.
	p, retryErr := join(o, "")
	if retryErr != nil {
		return nil, err
	}
	if !slices.Contains(p.interfaces, o.Interface) {
		p.Close()
		return nil, err
	}
	return p, nil
}

func join(o Options, addedInterface string) (*Participant, error) {
	err := openDomain(o.Domain, addedInterface)
	if err != nil {
		return nil, err
	}
	entity := C.dds_create_participant(C.dds_domainid_t(o.Domain), nil, nil)
	if entity < 0 {
		closeDomain(o.Domain)
		return nil, failure(entity)
	}
	p := &Participant{options: o, entity: entity}
	for {
		name := C.interface_in_use(entity, C.int(len(p.interfaces)))
		if name == nil {
			return p, nil
		}
		p.interfaces = append(p.interfaces, C.GoString(name))
	}
}

// Close leaves the domain. No receive function runs after it returns, and none may call it.
func (p *Participant) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return
	}
	p.closed = true
	C.dds_delete(p.entity) // it waits for the listeners
	for _, s := range p.subscriptions {
		s.handle.Delete()
	}
	closeDomain(p.options.Domain)
}

// failure is the error for one of Cyclone's return codes.
func failure(code C.dds_return_t) error {
	return errors.New(strings.ToLower(C.GoString(C.dds_strretcode(code))))
}
