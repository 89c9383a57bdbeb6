package operator

import (
	"context"
	"net"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestAStopIsRepeatedWithoutReceiptsOrTheRightToHearItsAck(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	rig.Must(t, err)
	defer func() { _ = listener.Close() }()
	ctx, enough := context.WithCancel(t.Context())
	defer enough()
	payloads := make(chan string, 1024)
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go rig.PlayBroker(conn, func(string) bool { return false }, func(payload string) {
				payloads <- payload
				if len(payloads) >= 3 {
					enough()
				}
			})
		}
	}()
	halt, err := NewHalt(daemon.Config{Name: "bot", MQTT: daemon.MQTT{Broker: listener.Addr().String()}}, protocol.Estop)
	rig.Must(t, err)
	defer halt.Close()
	_, err = halt.Insist(ctx, rig.Patience, func(error) {})
	rig.Refused(t, err, "has not answered")
	if len(payloads) < 3 {
		t.Fatalf("only %d were published", len(payloads))
	}
	first, second := <-payloads, <-payloads
	if first != second || !strings.Contains(first, `"estop"`) || strings.Contains(first, "expires") {
		t.Errorf("it sent %s and then %s", first, second)
	}
}
