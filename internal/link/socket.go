package link

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"sync/atomic"
	"syscall"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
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
		direct := &mqtt.WebsocketOptions{Proxy: func(*http.Request) (*url.URL, error) { return nil, nil }}
		return mqtt.NewWebsocket(address.String(), secure, patience, nil, direct)
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	plain, err := new(net.Dialer).DialContext(ctx, "tcp", address.Host)
	if err != nil {
		return nil, err
	}
	s := socket{plain.(*net.TCPConn), &c.farewell}
	if err = s.SetWriteBuffer(sendBuffer); err == nil && !schemes[address.Scheme].tls {
		return s, nil
	}
	secure.ServerName = address.Hostname()
	conn := tls.Client(s, secure)
	if err = errors.Join(err, conn.HandshakeContext(ctx)); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return conn, nil
}

// Explain adds the likely cause to the error that ended a connection of this age.
func Explain(err error, lifetime time.Duration) string {
	if closed := errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET); closed && lifetime < 3*time.Second {
		return fmt.Sprintf("%v; if this repeats, another program probably has the same client id", err)
	}
	return err.Error()
}
