package rig

import (
	"net"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

// PlayBroker serves one client, for what Mosquitto will not do: it refuses the filters
// that grants does not take, and gives no receipt for what is published.
func PlayBroker(conn net.Conn, grants func(filter string) bool, published func(payload string)) {
	const refusal = 0x80
	defer func() { _ = conn.Close() }()
	for {
		packet, err := packets.ReadPacket(conn)
		if err != nil {
			return
		}
		switch request := packet.(type) {
		case *packets.ConnectPacket:
			_ = packets.NewControlPacket(packets.Connack).Write(conn)
		case *packets.SubscribePacket:
			answer := packets.NewControlPacket(packets.Suback).(*packets.SubackPacket)
			answer.MessageID = request.MessageID
			answer.ReturnCodes = make([]byte, len(request.Topics))
			for i, filter := range request.Topics {
				if !grants(filter) {
					answer.ReturnCodes[i] = refusal
				}
			}
			_ = answer.Write(conn)
		case *packets.PublishPacket:
			published(string(request.Payload))
		}
	}
}
