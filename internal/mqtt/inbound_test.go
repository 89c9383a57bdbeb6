package mqtt

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"testing"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

// splitStream delivers its data in pieces of random sizes.
type splitStream struct {
	net.Conn
	data   *bytes.Reader
	random *rand.Rand
}

func (s splitStream) Read(p []byte) (int, error) {
	size := 1 + s.random.IntN(1<<s.random.IntN(16))
	return s.data.Read(p[:min(len(p), size)])
}

func inboundOf(data *bytes.Reader, maxPayload int, seed uint64) *inbound {
	in := &inbound{maxPayload: maxPayload}
	in.attach(splitStream{data: data, random: rand.New(rand.NewPCG(seed, 0))})
	return in
}

// nextPacket reads a packet that is no answer to a ping.
func nextPacket(r io.Reader) (packets.ControlPacket, error) {
	for {
		packet, err := packets.ReadPacketWithLimit(r, 1<<20)
		_, isPong := packet.(*packets.PingrespPacket)
		if err != nil || !isPong {
			return packet, err
		}
	}
}

func encoded(t testing.TB, packet packets.ControlPacket) []byte {
	var b bytes.Buffer
	err := packet.Write(&b)
	if err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

func publishPacket(qos byte, topic string, payload []byte) *packets.PublishPacket {
	packet := packets.NewControlPacket(packets.Publish).(*packets.PublishPacket)
	packet.Qos = qos
	packet.MessageID = 258
	packet.TopicName = topic
	packet.Payload = payload
	return packet
}

// inOrder reads both what inbound delivers itself and what it leaves to paho, with the oversize mark.
func inOrder(in *inbound) func() (packets.ControlPacket, bool, error) {
	type result struct {
		packet packets.ControlPacket
		marked bool
		err    error
	}
	var results []result
	in.deliver = func(m Message) {
		packet := publishPacket(0, m.Topic, m.Payload)
		packet.Retain = m.Retained
		results = append(results, result{packet: packet})
	}
	return func() (packets.ControlPacket, bool, error) {
		if len(results) == 0 {
			packet, err := nextPacket(in)
			results = append(results, result{packet: packet, marked: in.nextIsCut.Swap(false), err: err})
			if _, isMessage := packet.(*packets.PublishPacket); isMessage && err == nil {
				in.unhandled.Done()
			}
		}
		first := results[0]
		results = results[1:]
		return first.packet, first.marked, first.err
	}
}

// compareWithPaho holds inbound to what paho reads from the whole stream, and
// returns how many packets it compared.
func compareWithPaho(t *testing.T, stream []byte, maxPayload int, seed uint64) int {
	whole := bytes.NewReader(stream)
	in := inboundOf(bytes.NewReader(stream), maxPayload, seed)
	next := inOrder(in)
	for count := 0; ; count++ {
		want, err := nextPacket(whole)
		if err != nil {
			_, _, _ = next() // it may fail too, but must not panic or hang
			return count
		}
		got, marked, err := next()
		if err != nil {
			t.Fatalf("seed %d, packet %d: %v", seed, count, err)
		}
		message, isMessage := want.(*packets.PublishPacket)
		if isMessage {
			oversize := len(message.Payload) > maxPayload
			if oversize {
				message.Payload = message.Payload[:min(4096, maxPayload)]
			}
			message.Dup = message.Dup && (oversize || message.Qos > 0) // it means nothing at QoS 0
			if marked != oversize || !bytes.Equal(encoded(t, got), encoded(t, want)) {
				t.Fatalf("seed %d, packet %d: got %.99s, marked %v; want %.99s", seed, count, got, marked, want)
			}
		} else if got.Details() != want.Details() {
			t.Fatalf("seed %d, packet %d: got %v, want %v", seed, count, got, want)
		}
	}
}

func TestOnlyOversizePayloadsAreCutHoweverTheStreamIsSplit(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 1))
		noise := rand.NewChaCha8([32]byte{byte(seed)})
		limit := 1 + random.IntN(1<<random.IntN(16))
		var stream []byte
		sizes := []int{0, limit - 1, limit, limit + 1, random.IntN(limit), limit + random.IntN(200_000)}
		random.Shuffle(len(sizes), func(i, j int) { sizes[i], sizes[j] = sizes[j], sizes[i] })
		for _, size := range sizes {
			payload := make([]byte, size)
			_, _ = noise.Read(payload)
			topic := bytes.Repeat([]byte("t"), 1+random.IntN(1<<random.IntN(17)-1|1))
			packet := publishPacket(byte(random.IntN(3)), string(topic), payload)
			packet.Retain = random.IntN(2) == 0
			stream = append(stream, encoded(t, packet)...)
			stream = append(stream, packets.Unsuback<<4, 2, 0, 9)
		}
		count := compareWithPaho(t, stream, limit, seed)
		if count != 2*len(sizes) {
			t.Fatalf("seed %d: only %d packets were compared", seed, count)
		}
	}
}

func FuzzInboundAgreesWithPaho(f *testing.F) {
	f.Add(append(encoded(f, publishPacket(1, "a/b", []byte("too long"))), encoded(f, publishPacket(0, "c", nil))...), uint8(3), uint64(1))
	f.Add([]byte{0x30, 0xff, 0xff, 0xff, 0xff, 0xff}, uint8(0), uint64(2))
	f.Add([]byte{0x32, 9, 0xff, 0xff, 1, 2, 3, 4, 5, 6, 7}, uint8(0), uint64(3))
	f.Fuzz(func(t *testing.T, stream []byte, limit uint8, seed uint64) {
		compareWithPaho(t, stream, 1+int(limit), seed)
	})
}

func TestInboundAllocatesNothingForAnyMessage(t *testing.T) {
	for _, size := range []int{100, 20 << 20} {
		stream := encoded(t, publishPacket(1, "a", make([]byte, size)))
		data := bytes.NewReader(nil)
		in := inboundOf(data, 1000, 1)
		buffer := make([]byte, 512)
		allocations := testing.AllocsPerRun(5, func() {
			data.Reset(stream)
			var err error
			for err == nil {
				_, err = in.Read(buffer)
			}
			in.unhandled.Done()
		})
		if allocations != 0 {
			t.Errorf("a payload of %d bytes took %v allocations", size, allocations)
		}
	}
}

func TestPahoHearsSignsOfLifeWhileAPayloadIsDiscarded(t *testing.T) {
	stream := encoded(t, publishPacket(0, "a", make([]byte, 1<<20)))
	in := inboundOf(bytes.NewReader(stream[:len(stream)/2]), 1000, 1)
	pongs := 0
	for {
		packet, err := packets.ReadPacket(in)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			t.Fatal(err)
		}
		_, isPong := packet.(*packets.PingrespPacket)
		if isPong {
			pongs++
		}
	}
	if pongs != 7 {
		t.Errorf("just under 512 KiB gave %d, want one for each 64 KiB", pongs)
	}
}
