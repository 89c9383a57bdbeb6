//go:build dds

package cyclone_test

import (
	"bytes"
	"os/exec"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot-dds/internal/cyclone"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func join(t *testing.T, o cyclone.Options) *cyclone.Participant {
	t.Helper()
	rig.NeedOwnNetwork(t)
	p, err := cyclone.Join(o)
	rig.Must(t, err)
	t.Cleanup(p.Close)
	return p
}

func publish(t *testing.T, p *cyclone.Participant, topic, typeName string) *cyclone.Writer {
	t.Helper()
	w, err := p.Publish(topic, typeName)
	rig.Must(t, err)
	return w
}

// subscribe returns copies of the payloads, less those that find the channel full.
func subscribe(t *testing.T, p *cyclone.Participant, topic, typeName string) <-chan []byte {
	t.Helper()
	payloads := make(chan []byte, 1024)
	rig.Must(t, p.Subscribe(topic, typeName, func(payload []byte) {
		select {
		case payloads <- bytes.Clone(payload):
		default:
		}
	}))
	return payloads
}

func TestAParticipantHearsOthersAndNotItself(t *testing.T) {
	if !rig.InOwnNetwork(t) {
		return
	}
	p := join(t, cyclone.Options{})
	heard := subscribe(t, p, "rt/a", "A")
	own := publish(t, p, "rt/a", "A")
	rig.Must(t, own.Write([]byte{0, 1, 0, 0, 1}))
	if own.WhyUnheard() == "" || len(p.Endpoints()) > 0 {
		t.Errorf("it counts its own endpoints: %v", p.Endpoints())
	}

	other := publish(t, join(t, cyclone.Options{}), "rt/a", "A")
	rig.Must(t, other.Write([]byte{0, 1, 0, 0, 2}))
	got := next(t, heard)
	if !bytes.Equal(got, []byte{0, 1, 0, 0, 2, 0, 0, 0}) {
		t.Errorf("got %v, want the other's payload, padded", got)
	}
}

func TestMistakesAreRefusedByName(t *testing.T) {
	if !rig.InOwnNetwork(t) {
		return
	}
	_, err := cyclone.Join(cyclone.Options{Domain: 233})
	rig.Refused(t, err, "domain 233", "0 to 232")
	_, err = cyclone.Join(cyclone.Options{Interface: "eth9"})
	rig.Refused(t, err, `"eth9"`, "choose from lo")
	t.Setenv("CYCLONEDDS_URI", "<General><Nonsense/></General>")
	_, err = cyclone.Join(cyclone.Options{})
	rig.Refused(t, err, "Nonsense", "CYCLONEDDS_URI")

	t.Setenv("CYCLONEDDS_URI", "")
	p := join(t, cyclone.Options{Interface: "lo"})
	rig.Refused(t, p.Subscribe("a b", "A", nil), `"a b"`, "letters")
	w := publish(t, p, "rt/a", "A")
	rig.Refused(t, w.Write(nil), "0 bytes")
	rig.Refused(t, w.Write(make([]byte, 256<<10+1)), "262145 bytes")
	p.Close()
	rig.Refused(t, w.Write(make([]byte, 4)), "rt/a")
	rig.Refused(t, p.Subscribe("rt/a", "A", nil), "closed")
}

func TestAnInterfaceMayBeNamedInTheEnvironmentToo(t *testing.T) {
	if !rig.InOwnNetwork(t) {
		return
	}
	t.Setenv("CYCLONEDDS_URI", `<CycloneDDS><Domain><General><Interfaces>
		<NetworkInterface name="lo" priority="default" multicast="default"/>
	</Interfaces></General></Domain></CycloneDDS>`)
	join(t, cyclone.Options{Interface: "lo"})
}

func TestCloseReturnsAfterTheInterfaceHasGone(t *testing.T) {
	if !rig.InOwnNetwork(t) {
		return
	}
	cable := rig.NewNeighbour(t).Interface
	p := join(t, cyclone.Options{Interface: cable})
	ip := rig.NeedProgram(t, "ip", "iproute2")
	rig.Must(t, exec.CommandContext(t.Context(), ip, "link", "delete", cable).Run())
	hung := time.AfterFunc(10*time.Second, func() { panic("Close hangs") })
	defer hung.Stop()
	p.Close()
}

func next(t *testing.T, payloads <-chan []byte) []byte {
	t.Helper()
	select {
	case payload := <-payloads:
		return payload
	case <-time.After(10 * time.Second):
		t.Fatal("nothing arrived")
		return nil
	}
}
