//go:build dds

package cyclone

import (
	"os"
	"strconv"
	"sync"
	"time"
)

const (
	surveyInterval = time.Minute
	// A peer answers a newcomer at once, so this covers a few round trips on a busy machine.
	surveyDuration = 400 * time.Millisecond
)

// likelyDomains are ROS's and Unitree's default, that of Unitree's simulator, the next few,
// and two that tutorials use.
var likelyDomains = []int{0, 1, 2, 3, 30, 42}

// A survey is the last look at other domains.
type survey struct {
	mu    sync.Mutex
	taken time.Time
	views map[int]view
}

// otherDomains returns the likely domains that have peers. Its visitors have no readers or
// writers, so they take no part in any traffic.
func (p *Participant) otherDomains() map[int]view {
	s := &p.survey
	s.mu.Lock()
	defer s.mu.Unlock()
	if time.Since(s.taken) < surveyInterval {
		return s.views
	}
	complaints.hold()
	defer complaints.release()

	visitors := map[int]*Participant{}
	for _, id := range candidateDomains() {
		if id == p.options.Domain || visitors[id] != nil {
			continue
		}
		visitor, err := Join(Options{Domain: id, Interface: p.options.Interface})
		if err == nil {
			visitors[id] = visitor
		}
	}
	time.Sleep(surveyDuration)

	s.views = map[int]view{}
	for id, visitor := range visitors {
		found := visitor.look()
		visitor.Close()
		if found.peers > 0 {
			s.views[id] = found
		}
	}
	s.taken = time.Now()
	return s.views
}

func candidateDomains() []int {
	id, err := strconv.Atoi(os.Getenv("ROS_DOMAIN_ID"))
	if err != nil {
		return likelyDomains
	}
	return append([]int{id}, likelyDomains...)
}
