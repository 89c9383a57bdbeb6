package sensors

import (
	"cmp"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/rosmsg"
)

// Encoding says how a sensor writes its messages.
type Encoding struct {
	// Format is json, number, csv, binary, msgpack or cdr; empty means json.
	Format string `key:"format"`
	// Delimiter is the character between the columns of csv; empty means a
	// comma. A space stands for any run of spaces and tabs.
	Delimiter string `key:"delimiter"`
	// Layout lists the types in a binary message, such as "uint32", "float32*3"
	// or "pad*2". Empty means a float32 for each column.
	Layout []string `key:"layout"`
	// ByteOrder is little or big, for binary; empty means little.
	ByteOrder string `key:"byte_order"`
	// Message is the ROS 2 type of cdr, such as "Imu" or "sensor_msgs/msg/Imu".
	Message string `key:"message"`
	// Messages is a folder of .msg files, for a type that is not built in.
	Messages string `key:"messages"`
	// Definition is the text of those files, as MCAP's ros2msg joins them. It takes the folder's place.
	Definition string `key:"definition"`
}

// Inline returns the encoding with its folder's types in Definition, so that it no longer needs the folder.
func (e Encoding) Inline() (Encoding, error) {
	if e.Format != "cdr" || e.Messages == "" || e.Definition != "" {
		return e, nil
	}
	message, err := rosmsg.Configured(e.Message, e.Messages, "")
	if err != nil {
		return e, err
	}
	e.Definition = message.Definition()
	return e, nil
}

var formats = []string{"json", "number", "csv", "binary", "msgpack", "cdr"}

func (e Encoding) check() error {
	format := cmp.Or(e.Format, "json")
	if !slices.Contains(formats, format) {
		return config.Errorf("format", "unknown format %q; choose one of %s", format, strings.Join(formats, ", "))
	}
	options := []struct {
		key, format string
		set         bool
	}{
		{"delimiter", "csv", e.Delimiter != ""},
		{"layout", "binary", len(e.Layout) > 0},
		{"byte_order", "binary", e.ByteOrder != ""},
		{"message", "cdr", e.Message != ""},
		{"messages", "cdr", e.Messages != ""},
		{"definition", "cdr", e.Definition != ""},
	}
	for _, option := range options {
		if option.set && option.format != format {
			return config.Errorf(option.key, "is for the format %s, but this sensor's is %s", option.format, format)
		}
	}
	return nil
}

func (e Encoding) reader(fields []Field) (reader, error) {
	if err := e.check(); err != nil {
		return nil, err
	}
	switch e.Format {
	case "number":
		return newNumber(fields)
	case "csv":
		return newLine(e.Delimiter, fields)
	case "binary":
		return newPacked(e, fields)
	case "msgpack":
		return newTree((*document).parseMessagePack, fields)
	case "cdr":
		return newCDR(e, fields)
	}
	return newTree((*document).parseJSON, fields)
}

// NewRowEncoder is for playing a sensor whose format is number, csv or binary.
// Its function takes the fields' values end to end, in the units that are sent,
// with NaN for a missing one. An integer cannot be missing, so it repeats its
// last value; past its range it saturates, or wraps if it is a stamp or a counter.
func NewRowEncoder(e Encoding, fields []Field) (func(values []float64) []byte, error) {
	d, err := NewDecoder(e, fields)
	if err != nil {
		return nil, err
	}
	switch r := d.reader.(type) {
	case *line:
		return r.write, nil
	case *packed:
		return r.write, nil
	}
	return nil, config.Errorf("format", "%s has no columns to write", cmp.Or(e.Format, "json"))
}
