package mqtt

import (
	"maps"
	"slices"
	"strings"
)

// subscription is a filter to ask the broker for.
type subscription struct {
	filter string
	qos    byte
	// members are the wanted filters that it stands for.
	members []string
}

// isWidened reports whether the filter is none of those that were wanted.
func (s subscription) isWidened() bool { return !slices.Contains(s.members, s.filter) }

// mergeOverlapping returns subscriptions that cover the topics, and of which no
// two match one message: a broker may deliver a copy for each that does. A shared
// filter that overlaps another stops being shared, for the same reason.
func mergeOverlapping(topics map[string]byte) []subscription {
	var tree filterTree
	kept := map[int]subscription{}
	for i, filter := range slices.Sorted(maps.Keys(topics)) {
		s := subscription{filter: filter, qos: topics[filter], members: []string{filter}}
		for {
			index, found := tree.takeOverlapping(strings.Split(Unshared(s.filter), "/"), true)
			if !found {
				break
			}
			other := kept[index]
			delete(kept, index)
			s.filter = coverBoth(Unshared(s.filter), Unshared(other.filter))
			s.qos = max(s.qos, other.qos)
			s.members = append(other.members, s.members...)
		}
		tree.add(Unshared(s.filter), i)
		kept[i] = s
	}
	return slices.Collect(maps.Values(kept))
}

// coverBoth returns the narrowest filter that covers two overlapping ones.
func coverBoth(a, b string) string {
	first := strings.Split(a, "/")
	second := strings.Split(b, "/")
	var levels []string
	for i := range max(len(first), len(second)) {
		switch {
		case i == len(first) || i == len(second) || first[i] == "#" || second[i] == "#":
			return strings.Join(append(levels, "#"), "/")
		case first[i] == second[i]:
			levels = append(levels, first[i])
		default:
			levels = append(levels, "+")
		}
	}
	return strings.Join(levels, "/")
}

// takeOverlapping removes one filter that has a topic in common with the filter
// of these levels, and returns its index. The tree must hold no filter twice.
func (t *filterTree) takeOverlapping(levels []string, isRoot bool) (index int, found bool) {
	if len(t.ending) > 0 && (len(levels) == 0 || levels[0] == "#") {
		index = t.ending[0]
		t.ending = nil
		return index, true
	}
	for _, edge := range t.edgesMeeting(levels, isRoot) {
		child := t.children[edge]
		if child == nil {
			continue
		}
		switch {
		case edge == "#":
			index, found = child.takeOverlapping(nil, false)
		case levels[0] == "#":
			index, found = child.takeOverlapping(levels, false)
		default:
			index, found = child.takeOverlapping(levels[1:], false)
		}
		if len(child.ending) == 0 && len(child.children) == 0 {
			delete(t.children, edge)
		}
		if found {
			return index, true
		}
	}
	return 0, false
}

// edgesMeeting returns the edges that can match the same level of a topic as the first of levels.
func (t *filterTree) edgesMeeting(levels []string, isRoot bool) []string {
	switch {
	case len(levels) == 0:
		return []string{"#"}
	case isRoot && isReserved(levels[0]):
		return levels[:1]
	case !startsWithWildcard(levels[0]):
		return []string{"#", "+", levels[0]}
	}
	edges := slices.AppendSeq(make([]string, 0, len(t.children)), maps.Keys(t.children))
	if isRoot {
		return slices.DeleteFunc(edges, isReserved)
	}
	return edges
}

// apart returns a subscription for each member that no other member covers.
func (s subscription) apart() []subscription {
	var separate []subscription
	router := NewRouter(s.members)
	for _, narrow := range s.members {
		covers := func(i int) bool {
			wide := s.members[i]
			return wide != narrow && !IsShared(wide) && coverBoth(wide, Unshared(narrow)) == wide
		}
		if !slices.ContainsFunc(router.Match(Unshared(narrow)), covers) {
			separate = append(separate, subscription{filter: narrow, qos: s.qos, members: []string{narrow}})
		}
	}
	return separate
}

// wantedOf returns a router of the wanted filters, or nil if the subscriptions
// match nothing else.
func wantedOf(subscriptions []subscription) *Router {
	if !slices.ContainsFunc(subscriptions, subscription.isWidened) {
		return nil
	}
	var filters []string
	for _, s := range subscriptions {
		filters = append(filters, s.members...)
	}
	return NewRouter(filters)
}
