package protocol

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func inUTF16(order unicode.Endianness, text string) string {
	encoded, _ := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(text)
	return encoded
}

var readable = []struct{ payload, op, id string }{
	{`{"op": "estop", "expires": Infinity, "id": 7}`, Estop, `7`},
	{`{"id": {"a": ["\""]}, "expires": NaN, "op": "estop"}`, Estop, `{"a": ["\""]}`},
	{`{"op": "estop", "id": "x", "expires": "soon"}`, Estop, `"x"`},
	{`{'op': 'estop', 'id': 'a"b'}`, Estop, `"a\"b"`},
	{`{op: estop, valid: 1, id: 3}`, Estop, `3`},
	{`{"op": "estop", "id": "x",}`, Estop, `"x"`},
	{`{"id": "x", "op": "estop`, Estop, `"x"`},
	{`{"op": "estop", "id": "cut`, Estop, ``},
	{`{"op": "estop", "id": "` + strings.Repeat("x", 2000) + `"}`, Estop, ``},
	{`SSTOP!`, Estop, ``},
	{`"estop"`, Estop, ``},
	{`{"op": "stop", "id": 1}`, Estop, `1`},
	{`{"op": "E-Stop", "from": {"id": 1}}`, Estop, ``},
	{`{"op": "st\u006fp"}`, Estop, ``},
	{`{"command": "stop"}`, Estop, ``},
	{`{"op": "estop", "op": "arm", "id": 2}`, Estop, `2`},
	{`{"Op": "est\u006fp", "op": "arm"}`, Estop, ``},
	{`{"op": "disarm", "op": "estop"}`, Estop, ``},
	{inUTF16(unicode.LittleEndian, `{"op": "estop", "id": "w"}`), Estop, `"w"`},
	{inUTF16(unicode.BigEndian, `{"op": "estop", "id": "w"}`), Estop, `"w"`},
	{`{"id": 4, "pad": "` + strings.Repeat(" ", MaxOrder) + `", "op": "estop"}`, Estop, `4`},
	{`{"op": "disarm", "id": 5, "expires": Infinity}`, Disarm, `5`},
	{`{"op": "dis\u0061rm", "model": 3}`, Disarm, ``},
	{`{"op": "disarm", "op": "arm"}`, Disarm, ``},
	{`Disarm`, Disarm, ``},
	{`{"op": "load", "model": "stop.onnx"}`, Load, ``},
	{`{"op": "unlatch", "id": "after the stop"}`, Unlatch, `"after the stop"`},
	{`{"op": "ping", "note": {"op": "disarm"}}`, Ping, ``},
	{"\ufeff{\"op\": \" ARM \"}\x00", Arm, ``},
	{`{"op": "dance", "id": 6}`, "dance", `6`},
}

func TestDoubtResolvesTowardsStopping(t *testing.T) {
	for _, c := range readable {
		order, err := ParseOrder([]byte(c.payload))
		if err != nil || order.Op != c.op || string(order.ID) != c.id {
			t.Errorf("%.60q gave op %q, id %s, %v; want %q, %s", c.payload, order.Op, order.ID, err, c.op, c.id)
		}
		if (order.Op == Estop) != (c.op == "estop") || order.Halts() != (c.op == "estop" || c.op == "disarm") {
			t.Errorf("%s: the op is %q, and Halts %v", c.op, order.Op, order.Halts())
		}
	}
}

func TestAnyOtherMalformedOrderIsRefusedWithItsID(t *testing.T) {
	for _, payload := range []string{
		`{"op": "arm", "expires": Infinity, "id": 1}`, `{'op': 'arm', 'id': 1}`, `{"id": 1}`, `{"op": "reset", "op": "arm", "id": 1}`,
		inUTF16(unicode.LittleEndian, `{"op": "arm", "id": 1}`), `{"op": "arm", "id": 1}` + strings.Repeat(" ", MaxOrder),
	} {
		order, err := ParseOrder([]byte(payload))
		if err == nil || order.Halts() || string(order.ID) != "1" {
			t.Errorf("%.60q gave %+v, %v", payload, order, err)
		}
	}
}

func FuzzNoStopIsLostAndAnyOrderCanBeAcknowledged(f *testing.F) {
	for _, c := range readable {
		f.Add(c.payload[:min(len(c.payload), 200)])
	}
	f.Fuzz(func(t *testing.T, payload string) {
		order, err := ParseOrder([]byte(payload))
		_, ackErr := json.Marshal(Ack{ID: order.ID})
		if ackErr != nil || len(order.ID) > maxID {
			t.Errorf("the id %q cannot be sent back: %v", order.ID, ackErr)
		}
		if order.Halts() && err != nil {
			t.Errorf("%s was refused: %v", order.Op, err)
		}
		isJSON := json.Valid([]byte(strings.Trim(payload, "\ufeff\x00")))
		wellFormed := isJSON && err == nil && slices.Contains(Ops, order.Op)
		if !isJSON && err == nil && !order.Halts() {
			t.Errorf("%+v was accepted", order)
		}
		if !wellFormed && order.Op != Estop && (strings.Contains(payload, "stop") || strings.Contains(payload, "STOP")) {
			t.Errorf("a stop became %+v, %v", order, err)
		}
		if !wellFormed && !order.Halts() && strings.Contains(payload, "disarm") {
			t.Errorf("a disarm became %+v, %v", order, err)
		}
	})
}
