//go:build dds

package cyclone_test

import (
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot-dds/internal/cyclone"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func says(t *testing.T, sentence string, parts ...string) {
	t.Helper()
	t.Log(sentence)
	for _, part := range parts {
		if !strings.Contains(sentence, part) {
			t.Errorf("%q does not say %q", sentence, part)
		}
	}
}

func TestWithNoPeerTheInterfacesAreNamed(t *testing.T) {
	if !rig.InOwnNetwork(t) {
		return
	}
	machine := rig.NewNeighbour(t)
	rig.StartPeer(t, machine.Command(rig.DDSPeer(t, "go2"), "robot")...)
	p := join(t, cyclone.Options{Interface: "lo"})
	subscribe(t, p, "rt/lowstate", lowState)
	says(t, p.WhySilent("rt/lowstate", lowState), "no DDS peer", "domain 0", "interface lo", "up: veth0")
	says(t, publish(t, p, "rt/lowcmd", lowCmd).WhyUnheard(), "no DDS peer")
}

func TestARobotOnAnotherDomainIsFound(t *testing.T) {
	if !rig.InOwnNetwork(t) {
		return
	}
	t.Setenv("ROS_DOMAIN_ID", "17")
	rig.StartPeer(t, rig.DDSPeer(t, "go2"), "-d", "17", "robot")
	witness := join(t, cyclone.Options{Domain: 17})
	discover(t, witness, 2)
	witness.Close()

	p := join(t, cyclone.Options{})
	says(t, p.WhySilent("rt/lowstate", lowState), "writer on DDS domain 17", "set the domain to 17")
	says(t, publish(t, p, "rt/lowcmd", lowCmd).WhyUnheard(), "reader on DDS domain 17")
	says(t, p.WhySilent("rt/other", lowState), "domain 0 has no peer, but domain 17 has")
}

func TestAWrongNameOrTypeOrAnIdleWriterIsNamed(t *testing.T) {
	if !rig.InOwnNetwork(t) {
		return
	}
	rig.StartPeer(t, rig.DDSPeer(t, "mirror"))
	p := join(t, cyclone.Options{})
	discover(t, p, 2)
	subscribe(t, p, "rt/pongs", bytesType)
	says(t, p.WhySilent("rt/pongs", bytesType), "no writer of rt/pongs", `did you mean "rt/pong"?`)
	says(t, publish(t, p, "rt/pin", bytesType).WhyUnheard(), "no reader of rt/pin", `did you mean "rt/ping"?`)
	says(t, publish(t, p, "rt/ping", "Other").WhyUnheard(), "the type test::Bytes, not Other")
	subscribe(t, p, "rt/pong", bytesType)
	says(t, p.WhySilent("rt/pong", bytesType), "sends nothing")
}

func TestWhatPreventsAMatchIsNamed(t *testing.T) {
	for _, c := range []struct{ quirk, typeName, silent, unheard string }{
		{"exclusive", bytesType, "ownership to shared", "ownership to shared"},
		{"durable", bytesType, "sends nothing", "durability to volatile"},
		{"partition", bytesType, `partition "lab"`, `partition "lab"`},
		{"xcdr2", bytesType, "XCDR1", "XCDR1"},
		{"keyed", "test::Keyed", "with a key", ""},
	} {
		t.Run(c.quirk, func(t *testing.T) {
			if !rig.InOwnNetwork(t) {
				return
			}
			p := join(t, cyclone.Options{})
			subscribe(t, p, "rt/pong", c.typeName)
			pings := publish(t, p, "rt/ping", bytesType)
			rig.StartPeer(t, rig.DDSPeer(t, "mirror"), c.quirk)
			discover(t, p, 2)
			// Matching follows discovery.
			eventually(t, "both causes are named", func() bool {
				silent := p.WhySilent("rt/pong", c.typeName)
				return strings.Contains(silent, c.silent) && strings.Contains(pings.WhyUnheard(), c.unheard)
			})
		})
	}
}
