//go:build dds

package cyclone

// #include "binding.h"
import "C"

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/text"
)

// A counterpart is the endpoint that one of ours needs.
type counterpart struct {
	topic, typeName string
	writer          bool
	// refusedPolicy is the last QoS policy that prevented a match, if any did.
	refusedPolicy C.uint32_t
}

// policyAdvice names each policy that can prevent a match, and the value that would match.
var policyAdvice = map[C.uint32_t]struct{ name, value string }{
	C.DDS_DURABILITY_QOS_POLICY_ID:          {"durability", "volatile"},
	C.DDS_DEADLINE_QOS_POLICY_ID:            {"deadline", "infinite"},
	C.DDS_LATENCYBUDGET_QOS_POLICY_ID:       {"latency budget", "zero"},
	C.DDS_OWNERSHIP_QOS_POLICY_ID:           {"ownership", "shared"},
	C.DDS_LIVELINESS_QOS_POLICY_ID:          {"liveliness", "automatic, with an infinite lease"},
	C.DDS_PRESENTATION_QOS_POLICY_ID:        {"presentation", "instance scope"},
	C.DDS_DESTINATIONORDER_QOS_POLICY_ID:    {"destination order", "by reception timestamp"},
	C.DDS_DATA_REPRESENTATION_QOS_POLICY_ID: {"data representation", "XCDR1"},
}

// WhySilent says why nothing arrives on a subscription, and what to do. About once a minute
// it may take a second to look at other domains, so keep it off the path of commands.
func (p *Participant) WhySilent(topic, typeName string) string {
	wanted := counterpart{topic: topic, typeName: typeName, writer: true}
	s := p.subscription(topic, typeName)
	if s == nil {
		return p.whyUnmatched(wanted)
	}
	if C.dds_get_matched_publications(s.reader, nil, 0) <= 0 {
		var refused C.dds_requested_incompatible_qos_status_t
		C.dds_get_requested_incompatible_qos_status(s.reader, &refused)
		wanted.refusedPolicy = refused.last_policy_id
		return p.whyUnmatched(wanted)
	}
	dropped := s.oversized.Load()
	if dropped > 0 {
		return fmt.Sprintf("samples of %s are dropped for being over %d KiB (%d so far): publish a smaller message",
			topic, MaxPayload/1024, dropped)
	}
	return fmt.Sprintf("a writer of %s matches, but sends nothing: check that its program is running, and that no firewall drops UDP", topic)
}

// WhyUnheard says why no reader of another participant matches, and what to do, or returns ""
// if one does. It may take as long as WhySilent.
func (w *Writer) WhyUnheard() string {
	if w.HasReader() {
		return ""
	}
	var refused C.dds_offered_incompatible_qos_status_t
	C.dds_get_offered_incompatible_qos_status(w.entity, &refused)
	return w.owner.whyUnmatched(counterpart{topic: w.topic, typeName: w.typeName, refusedPolicy: refused.last_policy_id})
}

// WhyNoEndpoints says why Endpoints is empty, and what to do. It may take as long as WhySilent.
func (p *Participant) WhyNoEndpoints() string {
	if p.isClosed() {
		return errClosed.Error()
	}
	if p.look().peers > 0 {
		return fmt.Sprintf("DDS domain %d has peers, but they have no topics: start the robot's programs, or try another domain",
			p.options.Domain)
	}
	return p.whyAlone(slices.Sorted(maps.Keys(p.otherDomains())))
}

func (p *Participant) subscription(topic, typeName string) *subscription {
	p.mu.RLock()
	defer p.mu.RUnlock()
	for _, s := range p.subscriptions {
		if s.topic == topic && s.typeName == typeName {
			return s
		}
	}
	return nil
}

func (p *Participant) isClosed() bool {
	p.mu.RLock()
	defer p.mu.RUnlock()
	return p.closed
}

func (p *Participant) whyUnmatched(wanted counterpart) string {
	if p.isClosed() {
		return errClosed.Error()
	}
	here := p.look()
	candidates := wanted.in(here)
	for _, candidate := range candidates {
		if candidate.Type == wanted.typeName {
			return wanted.whyIncompatible(candidate)
		}
	}
	if len(candidates) > 0 {
		return fmt.Sprintf("the %s of %s has the type %s, not %s: give both the same message type",
			wanted.role(), wanted.topic, candidates[0].Type, wanted.typeName)
	}
	return p.whyAbsent(wanted, here)
}

// whyAbsent is for a topic that no peer in this domain has.
func (p *Participant) whyAbsent(wanted counterpart, here view) string {
	domain := p.options.Domain
	elsewhere := p.otherDomains()
	others := slices.Sorted(maps.Keys(elsewhere))
	for _, other := range others {
		if len(wanted.in(elsewhere[other])) > 0 {
			return fmt.Sprintf("%s has a %s on DDS domain %d, not on domain %d: set the domain to %d",
				wanted.topic, wanted.role(), other, domain, other)
		}
	}
	if here.peers > 0 {
		return fmt.Sprintf("DDS domain %d has peers, but no %s of %s: start one, or name another topic: %s",
			domain, wanted.role(), wanted.topic, text.Suggest(wanted.topic, here.topics(wanted.writer)))
	}
	return p.whyAlone(others)
}

// whyAlone is for a domain with no peer. others are the domains that have one.
func (p *Participant) whyAlone(others []int) string {
	domain := p.options.Domain
	if len(others) > 0 {
		return fmt.Sprintf("DDS domain %d has no peer, but domain %d has: if that is the robot, set the domain to %d",
			domain, others[0], others[0])
	}

	alone := fmt.Sprintf("no DDS peer answers on domain %d through the interface %s: check that the robot is on and connected",
		domain, strings.Join(p.interfaces, " and "))
	unused := slices.DeleteFunc(usableInterfaces(), func(name string) bool { return slices.Contains(p.interfaces, name) })
	if len(unused) == 0 {
		return alone + "; no other interface is up"
	}
	return alone + ", or set the interface to another that is up: " + strings.Join(unused, ", ")
}

// whyIncompatible is for a remote of the right topic and type.
func (c counterpart) whyIncompatible(r remote) string {
	subject := fmt.Sprintf("the %s of %s", c.role(), c.topic)
	advice, refused := policyAdvice[c.refusedPolicy]
	switch {
	case r.keyed:
		return subject + " has a type with a key: use one with none, as in ROS 2"
	case len(r.partitions) > 0 && !slices.Contains(r.partitions, "") && !slices.Contains(r.partitions, "*"):
		return fmt.Sprintf("%s has an incompatible QoS: move it from the partition %q to the default one", subject, r.partitions[0])
	case refused:
		return fmt.Sprintf("%s has an incompatible QoS: set its %s to %s", subject, advice.name, advice.value)
	}
	return subject + " is known, but has not matched yet: if that lasts, give it the default QoS"
}

func (c counterpart) role() string {
	if c.writer {
		return "writer"
	}
	return "reader"
}

// in returns the remotes that have the right topic and role.
func (c counterpart) in(v view) []remote {
	var found []remote
	for _, r := range v.remotes {
		if r.Topic == c.topic && r.Writer == c.writer {
			found = append(found, r)
		}
	}
	return found
}

// topics lists those that have a writer, or those that have a reader.
func (v view) topics(written bool) []string {
	var names []string
	for _, r := range v.remotes {
		if r.Writer == written {
			names = append(names, r.Topic)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
