// Package sensors turns the bytes of a message into readings.
package sensors

import (
	"cmp"
	"fmt"
	"math"
	"slices"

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
	// A * crosses a list, as in "legs.*.knee", and a key may hold dots.
	// In csv and binary it is the number of the first column, from 0; a field
	// with none follows the field before it.
	Path string
	// Size is the number of values, unless Names or Index gives them.
	Size int
	// Names picks and orders the values: by key from an object, or from a list
	// by the parallel list of names at NamesPath, which defaults to "name".
	Names     []string
	NamesPath string
	// Index picks the values from a list of any length, by their numbers from 0.
	Index []int
	// Unpack, if set, says that the list is bytes which hold little-endian numbers
	// of this type, such as float32. Index is then the first byte of each.
	Unpack string
	// Scale and Offset convert units: a reading is Offset + Scale × what was
	// sent. Each has one number, or one for each value.
	Scale, Offset []float64
	// Stamp reads one time, unscaled: a number as it is, and a ROS stamp or an
	// ISO 8601 date and time in StampUnit.
	Stamp bool
	// StampUnit is the seconds in a stamp's unit; zero means one.
	StampUnit float64
	// Wraps marks a counter, which NewRowEncoder lets overflow. Decode leaves it as it is.
	Wraps bool
}

func (f Field) stampUnit() float64 { return cmp.Or(f.StampUnit, 1) }

func (f Field) size() int {
	if len(f.Names) > 0 {
		return len(f.Names)
	}
	if len(f.Index) > 0 {
		return len(f.Index)
	}
	return max(f.Size, 1)
}

// blame places an error at the key of the ith field in a robot file's sensor.
func (f Field) blame(i int, err error) error {
	if f.Stamp {
		return config.Under("timestamp", err)
	}
	return config.Under(config.Item("channels", i), err)
}

// Decoder reads one sensor's messages. It is not safe for concurrent use.
type Decoder struct {
	reader                reader
	values, scale, offset []float64 // by value
}

// reader is one format's part of a Decoder.
type reader interface {
	// read writes the values that a payload has, as sent, and leaves the rest of dst.
	read(payload []byte, dst []float64) error
	// explain says why the last payload, which was read, had no value at this index.
	explain(index int) string
}

// NewDecoder returns a decoder. It refuses a field that no message of a fixed
// format could hold.
func NewDecoder(e Encoding, fields []Field) (d *Decoder, err error) {
	d = &Decoder{}
	for i, f := range fields {
		if err := d.add(f); err != nil {
			return nil, f.blame(i, err)
		}
	}
	d.reader, err = e.reader(fields)
	if err != nil {
		return nil, err
	}
	d.values = make([]float64, len(d.scale))
	return d, nil
}

// add checks a field, and appends its values' scales and offsets.
func (d *Decoder) add(f Field) error {
	switch {
	case len(f.Index) > 0 && len(f.Names) > 0:
		return config.Errorf("index", "cannot go with names, which picks by name; to name the values, use labels")
	case f.Unpack != "" && len(f.Index) == 0:
		return config.Errorf("unpack", "needs index: the first byte of each value")
	case len(f.Index) > 0 && f.Size != 0 && f.Size != len(f.Index):
		return config.Errorf("index", "picks %d values, but the channel has %d", len(f.Index), f.Size)
	case f.Size != 0 && f.Size != f.size():
		return config.Errorf("size", "is %d, but there are %d names", f.Size, len(f.Names))
	case f.NamesPath != "" && len(f.Names) == 0:
		return config.Errorf("names_path", "needs names to pick")
	case !f.Stamp && slices.Contains(f.Scale, 0):
		return config.Errorf("scale", "must not be zero, which would hide the sensor")
	}
	if f.Stamp { // which is never converted
		f.Scale = nil
		f.Offset = nil
	}
	seen := make(map[string]bool, len(f.Names))
	for _, name := range f.Names {
		if seen[name] {
			return config.Errorf("names", "lists %q twice", name)
		}
		seen[name] = true
	}
	scale, err := config.Spread("scale", f.Scale, f.size(), 1)
	if err != nil {
		return err
	}
	offset, err := config.Spread("offset", f.Offset, f.size(), 0)
	if err != nil {
		return err
	}
	d.scale = append(d.scale, scale...)
	d.offset = append(d.offset, offset...)
	return nil
}

// Decode returns the fields' values end to end, with NaN for each that is
// missing or not finite as a float32. The slice is reused. Once it has met a
// sensor's usual message, it allocates only to report a bad one.
func (d *Decoder) Decode(payload []byte) ([]float64, error) {
	if len(payload) > MaxPayload {
		return nil, fmt.Errorf("the payload's %d bytes are over the limit of %d", len(payload), MaxPayload)
	}
	for i := range d.values {
		d.values[i] = math.NaN()
	}
	if err := d.reader.read(payload, d.values); err != nil {
		return nil, err
	}
	for i, x := range d.values {
		if d.scale[i] != 1 || d.offset[i] != 0 {
			// The conversion forbids a fused multiply-add, so that every machine agrees.
			x = float64(d.scale[i]*x) + d.offset[i]
		}
		if math.Abs(x) > math.MaxFloat32 {
			x = math.NaN()
		}
		d.values[i] = x
	}
	return d.values, nil
}
