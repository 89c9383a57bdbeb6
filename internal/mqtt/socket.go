package mqtt

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"sync/atomic"
	"syscall"

	paho "github.com/eclipse/paho.mqtt.golang"
	"github.com/gorilla/websocket"
)

// sendBuffer bounds the old commands that the kernel can hold for a frozen broker.
const sendBuffer = 16 << 10

// socket discards what is unsent when it closes, unless that is a farewell.
type socket struct {
	*net.TCPConn
	farewell *atomic.Bool
}

func (s socket) Close() error {
	if !s.farewell.Load() {
		_ = s.SetLinger(0) // fails only if it is closed already
	}
	return s.TCPConn.Close()
}

// open goes straight to the broker. paho's own dialler would obey proxy variables.
func (c *Conn) open(ctx context.Context, address *url.URL, secure *tls.Config) (net.Conn, error) {
	if address.Scheme == "ws" || address.Scheme == "wss" {
		direct := &paho.WebsocketOptions{Proxy: func(*http.Request) (*url.URL, error) { return nil, nil }}
		return paho.NewWebsocket(address.String(), secure, patience, nil, direct)
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	plain, err := new(net.Dialer).DialContext(ctx, "tcp", address.Host)
	if err != nil {
		return nil, err
	}
	s := socket{TCPConn: plain.(*net.TCPConn), farewell: &c.farewell}
	err = s.SetWriteBuffer(sendBuffer)
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	if !schemes[address.Scheme].tls {
		return s, nil
	}
	secure.ServerName = address.Hostname()
	conn := tls.Client(s, secure)
	err = conn.HandshakeContext(ctx)
	if err != nil {
		_ = s.Close() // a cancelled handshake has closed it already
		return nil, err
	}
	return conn, nil
}

// closeAtOnce closes the TCP socket under any TLS or websocket, whose own
// goodbye could wait seconds for a frozen broker.
func closeAtOnce(conn net.Conn) {
	for {
		layer, wraps := conn.(interface{ NetConn() net.Conn })
		if !wraps {
			_ = conn.Close() // fails only if it is closed already
			return
		}
		conn = layer.NetConn()
	}
}

// ClosedByBroker reports whether a connection ended because its other end
// closed it, as a broker does when it stops or another client takes the same id.
func ClosedByBroker(err error) bool {
	signs := []error{io.EOF, io.ErrUnexpectedEOF, syscall.ECONNRESET, syscall.EPIPE, websocket.ErrCloseSent}
	for _, sign := range signs {
		if errors.Is(err, sign) {
			return true
		}
	}
	_, closed := errors.AsType[*websocket.CloseError](err)
	return closed
}
