package mqtt_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// listener is a connection that keeps what it receives.
type listener struct {
	*mqtt.Conn
	t     *testing.T
	queue chan mqtt.Message
}

func listen(t *testing.T, o mqtt.Options) listener {
	t.Helper()
	l := listener{t: t, queue: make(chan mqtt.Message, 1<<13)}
	o.Receive = func(m mqtt.Message) { l.queue <- m }
	var err error
	l.Conn, err = mqtt.Dial(t.Context(), o)
	rig.Must(t, err)
	t.Cleanup(l.Close)
	return l
}

func at(broker string, filters ...string) mqtt.Options {
	o := mqtt.Options{Access: mqtt.Access{Broker: broker}, Topics: map[string]byte{}}
	for _, filter := range filters {
		o.Topics[filter] = 1
	}
	return o
}

// heard returns what the broker has sent since the last call.
func (l listener) heard() []mqtt.Message {
	l.t.Helper()
	rig.Must(l.t, l.Sync(l.t.Context()))
	var messages []mqtt.Message
	for len(l.queue) > 0 {
		messages = append(messages, <-l.queue)
	}
	return messages
}

// echo publishes on each topic, and returns the topics that come back.
func (l listener) echo(topics ...string) []string {
	l.t.Helper()
	for _, topic := range topics {
		rig.Must(l.t, l.Send(l.t.Context(), topic, nil))
	}
	var back []string
	for _, m := range l.heard() {
		back = append(back, m.Topic)
	}
	return back
}

// retainBulk uses paho alone, since a link's small send buffer is not made for megabytes.
func retainBulk(t *testing.T, broker, topic, payload string) {
	client := paho.NewClient(paho.NewClientOptions().AddBroker(broker))
	connected := client.Connect()
	connected.Wait()
	rig.Must(t, connected.Error())
	defer client.Disconnect(250)
	published := client.Publish(topic, 1, true, payload)
	published.Wait()
	rig.Must(t, published.Error())
}

func TestAnOversizeMessageIsCutAndAcknowledgedOnEveryTransport(t *testing.T) {
	// Until a message is acknowledged, this broker sends no other.
	broker := rig.StartMosquitto(t, "max_inflight_messages 1")
	sender := listen(t, at(broker.URL))
	huge := "head" + strings.Repeat(" ", 20<<20)
	retainBulk(t, broker.URL, "a", huge)
	for scheme, access := range transports(t, broker.URL) {
		l := listen(t, mqtt.Options{Access: access, Topics: map[string]byte{"a": 1}})
		rig.Must(t, sender.Deliver(t.Context(), mqtt.Message{Topic: "a", Payload: []byte("next")}))
		rig.Eventually(t, "both messages over "+scheme, func() bool { return len(l.queue) == 2 })
		got := l.heard()
		if !got[0].Oversize || !got[0].Retained || string(got[0].Payload) != huge[:4096] || got[1].Oversize || string(got[1].Payload) != "next" {
			t.Errorf("over %s, got %.20v", scheme, got)
		}
		l.Close()
	}
}

func TestTheOversizeMarkFallsOnTheRightMessagesOfABurst(t *testing.T) {
	o := at(rig.StartMosquitto(t, "").URL, "a")
	o.MaxPayload = 4
	l := listen(t, o)
	for i := range 600 {
		rig.Must(t, l.Send(t.Context(), "a", make([]byte, i%7)))
	}
	got := l.heard()
	if len(got) != 600 {
		t.Fatalf("%d messages came", len(got))
	}
	for i, m := range got {
		if m.Oversize != (i%7 > 4) || len(m.Payload) != min(i%7, 4) {
			t.Fatalf("message %d is %+v", i, m)
		}
	}
}

func TestMessagesKeepTheirOrderWhateverTheirQoS(t *testing.T) {
	l := listen(t, at(rig.StartMosquitto(t, "max_inflight_messages 0\n").URL, "a"))
	random := rand.New(rand.NewPCG(1, 2))
	const count = 2000
	for i := range count {
		payload := []byte(strconv.Itoa(i))
		if random.IntN(4) == 0 {
			l.Post(mqtt.Message{Topic: "a", Payload: payload})
		} else {
			rig.Must(t, l.Send(t.Context(), "a", payload))
		}
	}
	rig.Must(t, l.Deliver(t.Context(), mqtt.Message{Topic: "b"}))
	heard := l.heard()
	if len(heard) != count {
		t.Fatalf("%d messages of %d came", len(heard), count)
	}
	for i, m := range heard {
		if string(m.Payload) != strconv.Itoa(i) {
			t.Fatalf("message %s came in place %d", m.Payload, i)
		}
	}
}

func TestEachWantedMessageComesOnceFromABrokerThatDuplicates(t *testing.T) {
	broker := rig.StartMosquitto(t, "allow_duplicate_messages true")
	l := listen(t, at(broker.URL, "a/+/x", "a/b/+", "$share/g/s/+", "$share/g/t/+", "t/u"))
	got := l.echo("a/b/x", "a/c/y", "a/c/x", "a/b/y", "s/1", "t/u", "t/v")
	if !slices.Equal(got, []string{"a/b/x", "a/c/x", "a/b/y", "s/1", "t/u", "t/v"}) {
		t.Errorf("heard %v", got)
	}
}

func TestThousandsOfFiltersFitABrokerWithSmallPackets(t *testing.T) {
	var topics []string
	for i := range 4000 {
		topics = append(topics, fmt.Sprint("robot/sensors/", i))
	}
	l := listen(t, at(rig.StartMosquitto(t, "max_packet_size 2048").URL, topics...))
	for some := range slices.Chunk(topics, 500) {
		got := l.echo(some...)
		if !slices.Equal(got, some) {
			t.Fatalf("%d of the %d topics from %s came back", len(got), len(some), some[0])
		}
	}
}

// refuseOneFilter plays a broker for one client, and returns the filters that it granted.
func refuseOneFilter(conn net.Conn, refused string) (granted []string) {
	rig.PlayBroker(conn, func(filter string) bool {
		if filter != refused {
			granted = append(granted, filter)
		}
		return filter != refused
	}, func(string) {})
	return granted
}

func TestARefusedWiderFilterFallsBackToThoseGiven(t *testing.T) {
	granted := make(chan []string, 1)
	address := serve(t, nil, func(conn net.Conn) { granted <- refuseOneFilter(conn, "a/+/+") })
	listen(t, at(address, "a/+/x", "a/b/+", "a/b/c", "d")).Close()
	got := <-granted
	slices.Sort(got)
	if !slices.Equal(got, []string{"a/+/x", "a/b/+", "d"}) {
		t.Errorf("it subscribed to %v", got)
	}
}

func TestSyncWaitsForASlowReceiverAndNeedsNoRight(t *testing.T) {
	acl := rig.Write(t, t.TempDir()+"/acl", "topic readwrite a\n")
	o := at(rig.StartMosquitto(t, "acl_file "+acl).URL, "a")
	var received atomic.Int64
	o.Receive = func(mqtt.Message) {
		for range 2000 {
			runtime.Gosched()
		}
		received.Add(1)
	}
	conn, err := mqtt.Dial(t.Context(), o)
	rig.Must(t, err)
	defer conn.Close()
	for sent := range int64(50) {
		rig.Must(t, conn.Send(t.Context(), "a", nil))
		rig.Must(t, conn.Sync(t.Context()))
		if received.Load() != sent+1 {
			t.Fatalf("Sync overtook message %d", sent)
		}
	}
}

func TestAbortPublishesTheWillAndCloseDoesNot(t *testing.T) {
	broker := rig.StartMosquitto(t, "")
	for scheme, access := range transports(t, broker.URL) {
		for _, retained := range []bool{false, true} {
			topic := fmt.Sprint(scheme, retained)
			watcher := listen(t, at(broker.URL, topic))
			listen(t, mqtt.Options{Access: access, Will: &mqtt.Message{Topic: topic, Payload: []byte("closed")}}).Close()
			listen(t, mqtt.Options{Access: access, Will: &mqtt.Message{Topic: topic, Payload: []byte("aborted"), Retained: retained}}).Abort()
			rig.Eventually(t, "the will over "+scheme, func() bool { return len(watcher.queue) > 0 })
			live, kept := watcher.heard(), listen(t, at(broker.URL, topic)).heard()
			if len(live) != 1 || string(live[0].Payload) != "aborted" || (len(kept) == 1) != retained {
				t.Errorf("%s: the broker published %v, and kept %v", topic, live, kept)
			}
		}
	}
}

func TestReceiveIsNotCalledOnceTheConnectionIsEnded(t *testing.T) {
	broker := rig.StartMosquitto(t, "")
	for _, end := range []func(*mqtt.Conn){(*mqtt.Conn).Close, (*mqtt.Conn).Abort} {
		var ended, late atomic.Bool
		var running atomic.Int64
		slow, release := context.WithCancel(t.Context())
		o := at(broker.URL, "a")
		o.Receive = func(mqtt.Message) {
			running.Add(1)
			<-slow.Done()
			if ended.Load() {
				late.Store(true)
			}
			running.Add(-1)
		}
		conn, err := mqtt.Dial(t.Context(), o)
		rig.Must(t, err)
		sender := listen(t, at(broker.URL))
		sender.echo(slices.Repeat([]string{"a"}, 100)...)
		rig.Eventually(t, "a message", func() bool { return running.Load() > 0 })
		// Longer than paho waits for its own goroutines.
		time.AfterFunc(400*time.Millisecond, release)
		end(conn)
		ended.Store(true)
		<-slow.Done()
		rig.Eventually(t, "Receive to return", func() bool { return running.Load() == 0 })
		if late.Load() {
			t.Error("Receive ran after the end")
		}
	}
}

func TestBeingDisplacedIsClosedByBrokerOnEveryTransport(t *testing.T) {
	broker := rig.StartMosquitto(t, "")
	for scheme, access := range transports(t, broker.URL) {
		first := listen(t, mqtt.Options{Access: access.As(scheme)})
		second := listen(t, mqtt.Options{Access: access.As(scheme)})
		rig.Eventually(t, "the first to end", func() bool { return first.Err() != nil })
		second.Close()
		if !mqtt.ClosedByBroker(first.Err()) || mqtt.ClosedByBroker(second.Err()) {
			t.Errorf("over %s, one ended with %v and the other with %v", scheme, first.Err(), second.Err())
		}
	}
	for _, err := range []error{nil, os.ErrDeadlineExceeded, errors.New("EOF")} {
		if mqtt.ClosedByBroker(err) {
			t.Errorf("%v is no sign from the broker", err)
		}
	}
}
