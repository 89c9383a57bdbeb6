package sensors

import (
	"fmt"
	"math"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/text"
)

// mostListed is how many of a message's keys or names fit in a line of the status.
const mostListed = 8

// Explain says why a payload gives nothing for the value at this index of what
// Decode returns, or returns "" if it gives one. The text is short, and whatever
// it takes from the message is quoted. It allocates, and overwrites Decode's slice.
func (d *Decoder) Explain(payload []byte, index int) string {
	values, err := d.Decode(payload)
	if err != nil {
		return err.Error()
	}
	if !math.IsNaN(values[index]) {
		return ""
	}
	return d.reader.explain(index)
}

func (l *line) explain(index int) string {
	column := l.of[index]
	return fmt.Sprintf("column %d holds %.32q, which is no usable number", column, l.cells[column])
}

func (p *packed) explain(index int) string {
	return fmt.Sprintf("column %d holds no finite number", p.of[index])
}

func (t *tree) explain(index int) string {
	p := &t.pickers[0]
	for i := 1; index >= p.size; i++ {
		index -= p.size
		p = &t.pickers[i]
	}
	return fmt.Sprintf("path %.64q %s", p.label, p.explain(&t.document, index))
}

// explain goes the way of pick, towards the kth value only.
func (p *picker) explain(d *document, k int) string {
	m := p.start(d)
	if m.ok && p.index.places != nil {
		return p.explainIndex(d, m, k)
	}
	if p.pairsAcross(d, m) && anyFound(p.values) {
		return p.explainName(d, k, p.values)
	}
	// Each list that the path crosses divides the values equally among its elements.
	size := p.size
	for m.crosses() && d.nodes[m.node].count > 0 {
		count := d.nodes[m.node].count
		size = max(size/count, 1)
		element := d.item(m.node, min(k/size, count-1))
		m = d.follow(element, m.rest[1:])
		k %= size
	}
	n := &d.nodes[m.node]
	switch {
	case !m.ok:
		return d.explainMiss(m.node, m.rest[0].Key)
	case n.kind == scalar || n.count == 0:
		return d.explainValue(m.node)
	case n.kind == object:
		return p.explainKey(d, m.node, k)
	case len(p.names) > 0:
		return p.explainName(d, k, d.gather(nil, m.node, nil))
	}
	return d.explainValue(d.item(m.node, min(k, n.count-1)))
}

func (p *picker) explainKey(d *document, at, k int) string {
	places := p.names
	if len(places) == 0 {
		places = axes
	}
	key := nameAt(places, k)
	child := d.member(at, key)
	if child == absent {
		return d.explainMiss(at, key)
	}
	return d.explainValue(child)
}

func (p *picker) explainName(d *document, k int, values []int) string {
	p.gatherNames(d)
	name := nameAt(p.names, k)
	var others [][]byte
	for i, label := range p.labels {
		if label == absent {
			continue
		}
		text := d.nodes[label].text
		if string(text) == name && i < len(values) {
			return fmt.Sprintf("for %.32q %s", name, d.explainValue(values[i]))
		}
		others = append(others, text)
	}
	return fmt.Sprintf("has nothing named %.32q: the message has the names %s", name, quoteSome(others))
}

func nameAt(places map[string]int, k int) string {
	for name, place := range places {
		if place == k {
			return name
		}
	}
	return ""
}

func (d *document) explainMiss(at int, key string) string {
	problem := fmt.Sprintf("matches nothing: in place of %.32q the message has %s", key, d.describe(at))
	if d.nodes[at].kind == list && d.nodes[at].count > 0 {
		problem += "; cross it with " + text.EveryElement + ", or give an index in it"
	}
	return problem
}

func (d *document) explainValue(at int) string {
	if at == absent {
		return "matches nothing"
	}
	return fmt.Sprintf("holds %s, which is no usable number", d.describe(at))
}

func (d *document) describe(at int) string {
	n := &d.nodes[at]
	switch {
	case n.kind == list:
		return fmt.Sprintf("a list of %d", n.count)
	case n.kind == object && n.count == 0:
		return "an empty object"
	case n.kind == object:
		var keys [][]byte
		for i := at + 1; i < n.end; i = d.nodes[i].end {
			keys = append(keys, d.nodes[i].key)
		}
		return "the keys " + quoteSome(keys)
	case n.typed:
		return fmt.Sprint(n.value)
	case n.text == nil || string(n.text) == "null":
		return "null"
	}
	return fmt.Sprintf("%.32q", n.text)
}

func quoteSome(texts [][]byte) string {
	var quoted []string
	for _, text := range texts[:min(len(texts), mostListed)] {
		quoted = append(quoted, fmt.Sprintf("%.32q", text))
	}
	all := strings.Join(quoted, ", ")
	if len(texts) > mostListed {
		all += fmt.Sprintf(" and %d more", len(texts)-mostListed)
	}
	return all
}
