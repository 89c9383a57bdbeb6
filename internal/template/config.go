// Package template writes a command in the robot's own format: a JSON or CDR
// message whose fields come from the action, the gains, constants and readings.
package template

import (
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/rosmsg"
)

// Config is the template section of a robot file. safe.json stores it by its json tags.
type Config struct {
	// Format is json or cdr.
	Format string `key:"format" json:"format"`
	// Message is the ROS 2 type. cdr needs one; json without one takes its shape from the paths.
	Message string `key:"message" json:"message,omitempty"`
	// Messages is a folder of .msg files. Definition is their text, and takes the folder's place.
	Messages   string  `key:"messages" json:"messages,omitempty"`
	Definition string  `key:"definition" json:"definition,omitempty"`
	Fields     []Field `key:"fields" json:"fields"`
}

// Field fills one path of the message from one of From, Value, Text, Echo and Checksum.
type Field struct {
	Path string `key:"path,required" json:"path"`
	// From is action, kp, kd, names, time, seq or state.
	From string `key:"from" json:"from,omitempty"`
	// Index picks values of the source.
	Index []int     `key:"index" json:"index,omitempty"`
	Value []float64 `key:"value" json:"value,omitempty"`
	Text  string    `key:"text" json:"text,omitempty"`
	// Echo names a channel. A Value beside it stands in where there can be no reading, as in a last will.
	Echo string `key:"echo" json:"echo,omitempty"`
	// Checksum is unitree or crc32.
	Checksum string `key:"checksum" json:"checksum,omitempty"`
}

// Robot is what a template must know of the rest of the robot file.
type Robot struct {
	// Size is the number of values in an action.
	Size int `json:"size"`
	// Joints names them, if anything does.
	Joints []string `json:"joints,omitempty"`
	// Channels are the state's, end to end.
	Channels []Channel `json:"channels,omitempty"`
}

// Channel is a part of the state.
type Channel struct {
	Name string `json:"name"`
	Size int    `json:"size"`
}

// IsSet reports whether the robot file has the section.
func (c Config) IsSet() bool {
	return c.Format != "" || c.Message != "" || c.Messages != "" || c.Definition != "" || len(c.Fields) > 0
}

// Inline returns the config with its folder's types in Definition, so that it no longer needs the folder.
func (c Config) Inline() (Config, error) {
	if c.Messages == "" || c.Definition != "" {
		return c, nil
	}
	message, err := c.messageType()
	if err != nil {
		return c, err
	}
	c.Definition = message.Definition()
	return c, nil
}

// messageType returns nil for JSON that has none.
func (c Config) messageType() (*rosmsg.Type, error) {
	if c.Format != "json" && c.Format != "cdr" {
		return nil, config.Errorf("format", "must be json or cdr, not %q", c.Format)
	}
	if c.Format == "json" && c.Message == "" && c.Messages == "" && c.Definition == "" {
		return nil, nil
	}
	return rosmsg.Configured(c.Message, c.Messages, c.Definition)
}

// Takes reports whether any field is from this source.
func (c Config) Takes(from string) bool {
	return slices.ContainsFunc(c.Fields, func(f Field) bool { return f.From == from })
}
