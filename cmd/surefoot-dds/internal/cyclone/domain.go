//go:build dds

package cyclone

// #include <stdlib.h>
// #include "binding.h"
import "C"

import (
	"errors"
	"fmt"
	"html"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"unsafe"

	"github.com/surefoot-robotics/surefoot/internal/text"
)

// lastDomain is the last whose UDP ports, from 7400 + 250 × domain, fit in 16 bits.
const lastDomain = 232

// defaults come before CYCLONEDDS_URI, which overrides them. Both keep Close short.
// Waiting for a reader is the job of Flush. Cyclone stops its extra receive threads by
// sending them a packet, and so waits for ever if the interface has gone.
const defaults = `<Internal>
	<WriterLingerDuration>50ms</WriterLingerDuration>
	<MultipleReceiveThreads>false</MultipleReceiveThreads>
</Internal>`

// A domain has one configuration in a process, which its participants share.
type domain struct {
	entity         C.dds_entity_t
	addedInterface string
	participants   int
}

var (
	domainsMu sync.Mutex
	domains   = map[int]*domain{}
)

func openDomain(id int, addedInterface string) error {
	domainsMu.Lock()
	defer domainsMu.Unlock()
	if domains[id] == nil {
		config := C.CString(configuration(addedInterface))
		defer C.free(unsafe.Pointer(config))
		entity := C.dds_create_domain(C.dds_domainid_t(id), config)
		if entity < 0 {
			return failure(entity)
		}
		domains[id] = &domain{entity: entity, addedInterface: addedInterface}
	}
	if domains[id].addedInterface != addedInterface {
		return errors.New("this process has joined it on another interface")
	}
	domains[id].participants++
	return nil
}

func closeDomain(id int) {
	domainsMu.Lock()
	defer domainsMu.Unlock()
	domains[id].participants--
	if domains[id].participants == 0 {
		C.dds_delete(domains[id].entity)
		delete(domains, id)
	}
}

// configuration is a list of files and XML fragments, as CYCLONEDDS_URI is.
func configuration(addedInterface string) string {
	sources := []string{defaults}
	uri := strings.TrimSpace(os.Getenv("CYCLONEDDS_URI"))
	if uri != "" {
		sources = append(sources, uri)
	}
	if addedInterface != "" {
		const format = `<General><Interfaces><NetworkInterface name="%s"/></Interfaces></General>`
		sources = append(sources, fmt.Sprintf(format, html.EscapeString(addedInterface)))
	}
	return strings.Join(sources, ",")
}

func (o Options) check() error {
	if o.Domain < 0 || o.Domain > lastDomain {
		return fmt.Errorf("there is no DDS domain %d: choose from 0 to %d", o.Domain, lastDomain)
	}
	usable := usableInterfaces()
	if o.Interface == "" || slices.Contains(usable, o.Interface) {
		return nil
	}
	_, err := net.InterfaceByName(o.Interface)
	if err == nil {
		return fmt.Errorf("the network interface %q is down or has no address: bring it up on the robot's subnet", o.Interface)
	}
	return fmt.Errorf("there is no network interface %q: %s", o.Interface, text.Suggest(o.Interface, usable))
}

// usableInterfaces names those that are up and have an address.
func usableInterfaces() []string {
	all, _ := net.Interfaces() // if they cannot be listed, DDS cannot use them
	var names []string
	for _, candidate := range all {
		addresses, err := candidate.Addrs()
		if err == nil && len(addresses) > 0 && candidate.Flags&net.FlagUp != 0 {
			names = append(names, candidate.Name)
		}
	}
	return names
}
