// Package sensors turns the bytes of a message into readings.
package sensors

import (
	"fmt"
	"math"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// The limits of a payload. Past either, it is refused.
const (
	MaxPayload = 256 << 10 // bytes
	MaxDepth   = 32        // nested lists and objects
)

// Field says where in a message one channel's values are.
type Field struct {
	// Name is the key to read when there is no Path. A payload that is a bare
	// number or list has no keys, and is read whole.
	Name string
	// Path is dotted, with indices: "imu.gyro", "legs.2.knee" or "legs[2].knee".
	Path string
	// Size is the number of values, unless Names gives them.
	Size int
	// Names picks and orders the values: by key from an object, or from a list
	// by the parallel list of names at NamesPath, which defaults to "name".
	Names     []string
	NamesPath string
	// Scale and Offset convert units: a reading is Offset + Scale × what was sent.
	Scale, Offset []float64
	// Stamp reads one time: a number as it is, or a ROS stamp as seconds.
	Stamp bool
}

// Decoder reads one sensor's messages. It is not safe for concurrent use.
type Decoder struct {
	pickers  []picker
	document document
	values   []float64
}

// Encoding says how a sensor writes its messages.
type Encoding struct {
	Format string `key:"format"`
}

// NewDecoder returns a decoder.
func NewDecoder(e Encoding, fields []Field) (*Decoder, error) {
	if format := e.Format; format != "" && format != "json" {
		return nil, config.Errorf("format", "unknown format %q; choose json", format)
	}
	d, size := &Decoder{}, 0
	for i, f := range fields {
		p, err := newPicker(f)
		if err != nil {
			return nil, config.Under(config.Item("channels", i), err)
		}
		d.pickers, size = append(d.pickers, p), size+p.size
	}
	d.values = make([]float64, size)
	return d, nil
}

// Decode returns the fields' values end to end, with NaN for each that is
// missing. The slice is reused. Once it has met a sensor's usual message, it
// allocates only to report a bad one.
func (d *Decoder) Decode(payload []byte) ([]float64, error) {
	if len(payload) > MaxPayload {
		return nil, fmt.Errorf("the payload's %d bytes are over the limit of %d", len(payload), MaxPayload)
	}
	if err := d.document.parseJSON(payload); err != nil {
		return nil, err
	}
	for i := range d.values {
		d.values[i] = math.NaN()
	}
	rest := d.values
	for i := range d.pickers {
		p := &d.pickers[i]
		if err := p.pick(&d.document, rest[:p.size]); err != nil {
			return nil, fmt.Errorf("%s: %w", p.label, err)
		}
		rest = rest[p.size:]
	}
	return d.values, nil
}
