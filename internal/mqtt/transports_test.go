package mqtt_test

import (
	"crypto/tls"
	"encoding/pem"
	"io"
	"net"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/net/websocket"

	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// serve handles each connection to a new loopback address, through TLS unless secure is nil.
func serve(t *testing.T, secure *tls.Config, handle func(net.Conn)) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	rig.Must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			if secure != nil {
				conn = tls.Server(conn, secure)
			}
			go func() {
				handle(conn)
				_ = conn.Close()
			}()
		}
	}()
	return listener.Addr().String()
}

// transports returns a way to a broker for each scheme. They are relays, since
// not every build of Mosquitto has websockets.
func transports(t *testing.T, broker string) map[string]mqtt.Access {
	relay := func(client net.Conn) {
		upstream, err := net.Dial("tcp", strings.TrimPrefix(broker, "tcp://"))
		if err != nil {
			return
		}
		go func() {
			_, _ = io.Copy(upstream, client)
			_ = upstream.Close()
		}()
		_, _ = io.Copy(client, upstream)
	}
	handler := websocket.Server{Handler: func(client *websocket.Conn) {
		client.PayloadType = websocket.BinaryFrame
		relay(client)
	}}
	plain, secure := httptest.NewServer(handler), httptest.NewTLSServer(handler)
	t.Cleanup(plain.Close)
	t.Cleanup(secure.Close)
	certificate := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: secure.Certificate().Raw})
	ca := rig.Write(t, filepath.Join(t.TempDir(), "ca.pem"), certificate)
	return map[string]mqtt.Access{
		"tcp": {Broker: broker},
		"tls": {Broker: "tls://" + serve(t, secure.TLS, relay), CAFile: ca},
		"ws":  {Broker: "ws://" + plain.Listener.Addr().String()},
		"wss": {Broker: "wss://" + secure.Listener.Addr().String(), CAFile: ca},
	}
}
