package record

import (
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/link"
	"github.com/surefoot-robotics/surefoot/internal/mcap"
)

// page turns entries into the messages of one file.
type page struct {
	*mcap.Writer
	ended    bool // an entry is missing, so nothing may follow
	epoch    int64
	cfg      control.Config
	own      map[string]int // channel ids, by kind
	topics   map[string]int
	attached map[string]bool
	// keys are the estimate's, as JSON with their colons: each value's mean, then each one's std.
	keys    []string
	scratch []byte
}

func newPage(w *mcap.Writer) *page {
	return &page{Writer: w, own: map[string]int{}, topics: map[string]int{}, attached: map[string]bool{}}
}

// schema describes an object from the types of its fields.
func schema(types map[string]string) mcap.Schema {
	properties := map[string]any{}
	for name, kind := range types {
		if properties[name] = (map[string]any{"type": kind}); kind == "array" {
			properties[name] = map[string]any{"type": kind, "items": map[string]any{"type": "number"}}
		}
	}
	return mcap.Schema{Name: "surefoot", Encoding: "jsonschema", Definition: string(encode(map[string]any{"type": "object", "properties": properties}))}
}

// encode marshals what holds nothing that JSON cannot.
func encode(value any) []byte {
	data, _ := json.Marshal(value)
	return data
}

func (p *page) declare(kind string, types map[string]string) {
	p.own[kind] = p.Channel(mcap.Channel{Topic: "/surefoot/" + kind, Encoding: "json", Schema: schema(types), Kind: kind})
}

func (p *page) header(now time.Duration, h Header, models []modelFile, gap bool) error {
	if len(p.own) == 0 {
		p.epoch = max(0, time.Now().Add(-now).UnixNano())
		p.declare(HeaderKind, map[string]string{"version": "integer", "boot": "string", "gap": "boolean"})
		p.declare(OrderKind, map[string]string{"op": "string", "ok": "boolean", "reason": "string"})
		p.declare(TripKind, map[string]string{"reason": "string"})
		p.declare(CommandKind, map[string]string{"seq": "integer", "tick": "boolean", "state": "string", "action": "array"})
	}
	p.cfg = h.Config
	p.declareEstimate()
	stored := StoredHeader{Version, h.Boot, p.epoch, gap, config.Encode(h.Config), map[string]string{}, h.Snapshot}
	for _, m := range models {
		if stored.Models[m.path] = m.digest; m.data != nil && !p.attached[m.digest] {
			p.attached[m.digest] = true
			p.Attach(m.digest, p.time(now), m.data)
		}
	}
	data, err := json.Marshal(stored)
	p.Message(p.own[HeaderKind], p.time(now), data)
	return err
}

// declareEstimate gives the estimate a new channel if its values have changed.
func (p *page) declareEstimate() {
	var keys []string
	types := map[string]string{}
	for _, suffix := range []string{"", "_std"} {
		for _, label := range p.cfg.Labels() {
			keys, types[label+suffix] = append(keys, string(encode(label+suffix))+":"), "number"
		}
	}
	if p.own[EstimateKind] == 0 || !slices.Equal(keys, p.keys) {
		p.keys = keys
		p.declare(EstimateKind, types)
	}
}

func (p *page) time(now time.Duration) uint64 { return uint64(p.epoch + int64(now)) }

func (p *page) add(kind byte, now time.Duration, text, body []byte) {
	switch at := p.time(now); kind {
	case messageEntry:
		p.Message(p.topic(text), at, body)
	case orderEntry:
		p.Message(p.own[OrderKind], at, encode(Order{string(text), len(body) == 0, string(body)}))
	case tripEntry:
		p.Message(p.own[TripKind], at, encode(Order{Reason: string(text)}))
	default:
		c, floats := Command{Seq: le.Uint64(body), Tick: kind == tickEntry, State: control.State(text)}, body[12:]
		for range le.Uint32(body[8:]) {
			c.Action, floats = append(c.Action, math.Float32frombits(le.Uint32(floats))), floats[4:]
		}
		if c.Tick && len(floats) == 4*len(p.keys) {
			p.Message(p.own[EstimateKind], at, p.estimate(floats))
		}
		p.Message(p.own[CommandKind], at, encode(c))
	}
}

// estimate leaves out what is not finite.
func (p *page) estimate(floats []byte) []byte {
	b := append(p.scratch[:0], '{')
	for i, key := range p.keys {
		if x := float64(math.Float32frombits(le.Uint32(floats[4*i:]))); math.Abs(x) <= math.MaxFloat32 {
			if len(b) > 1 {
				b = append(b, ',')
			}
			b = strconv.AppendFloat(append(b, key...), x, 'g', -1, 32)
		}
	}
	p.scratch = append(b, '}')
	return p.scratch
}

// topic returns a sensor's channel. Viewers can plot those that hold JSON.
func (p *page) topic(topic []byte) int {
	if id, known := p.topics[string(topic)]; known {
		return id
	}
	c := mcap.Channel{Topic: string(topic), Encoding: "json", Schema: schema(nil), Kind: SensorKind}
	for _, s := range p.cfg.Sensors {
		if link.Match(s.Topic, c.Topic) && s.Format != "" && s.Format != "json" {
			c.Encoding, c.Schema = s.Format, mcap.Schema{}
		}
	}
	p.topics[c.Topic] = p.Channel(c)
	return p.topics[c.Topic]
}
