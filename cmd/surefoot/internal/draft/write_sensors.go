package draft

import (
	"fmt"
	"maps"
	"slices"
)

// presetChannels are what a preset calls the source of each kind of term.
var presetChannels = map[kind]string{
	gyro: "gyro", linearVelocity: "linvel", twist: "target", jointPosition: "q", jointVelocity: "dq",
	gravity: "attitude", motionOrientation: "attitude",
}

func (w *writer) findChannel(name string) *node {
	return channelAmong(w.file.get("sensors").children(), name)
}

func channelAmong(sensors []*node, name string) *node {
	for _, sensor := range sensors {
		for _, channel := range sensor.get("channels").children() {
			if channel.get("name").word() == name {
				return channel
			}
		}
	}
	return nil
}

// usePresetChannel reports whether the preset has a channel. It adds a sensor that was left out until needed.
func (w *writer) usePresetChannel(name string) bool {
	if w.robot.file == nil || name == "" || slices.Contains(slices.Collect(maps.Values(w.invented)), name) {
		return false
	}
	for _, sensor := range w.robot.whenNeeded {
		if w.findChannel(name) == nil && channelAmong([]*node{sensor}, name) != nil {
			w.file.section("sensors", listShape).add(sensor)
		}
	}
	return w.findChannel(name) != nil
}

// channel returns the name of the channel that a term reads, which it adds if the preset has none.
func (w *writer) channel(t term) string {
	usual := presetChannels[t.kind]
	if w.usePresetChannel(usual) {
		return usual
	}
	purpose := fmt.Sprint(t.kind)
	if t.kind == unknown {
		purpose = fmt.Sprint(t.name, " of ", t.size)
	}
	if w.invented[purpose] == "" {
		name := plain(t.name)
		if usual != "" && w.robot.file != nil {
			name = usual
		}
		w.invented[purpose] = w.addChannel(name, t)
	}
	return w.invented[purpose]
}

func (w *writer) addChannel(name string, t term) string {
	name = unique(name, func(name string) bool { return w.findChannel(name) != nil })
	channel := newMap("name", name)
	topic := "state"
	switch t.kind {
	case twist:
		topic = "target"
		channel.set("size", 3)
		channel.set("setpoint", true)
	case jointPosition:
		topic = "joints"
		channel.set("path", "position")
		w.sizeByJoints(channel, t.size)
	case jointVelocity:
		topic = "joints"
		channel.set("path", "velocity")
		w.sizeByJoints(channel, t.size)
		channel.set("rate_of", w.invented[fmt.Sprint(jointPosition)])
	case motionOrientation:
		channel.set("names", []string{"w", "x", "y", "z"})
		channel.set("kind", "quaternion")
	default:
		channel.set("size", t.size)
	}
	if w.robot.file != nil {
		channel.beside = "TODO: the preset has no such reading: say where it is published"
	}
	w.sensor(topic).add(channel)
	return name
}

// writeDeadband gives the preset's sticks the toolchain's dead band. A command that has none comes from no stick.
func (w *writer) writeDeadband(d *description) {
	target := w.findChannel(presetChannels[twist])
	if d.deadband > 0 && target.get("deadband") != nil {
		target.set("deadband", &node{text: formatNumber(d.deadband), bare: true}).beside = "as in the toolchain"
	}
}

func (w *writer) sizeByJoints(channel *node, size int) {
	if w.measured == nil {
		channel.set("size", size)
		return
	}
	channel.set("names", w.measured).anchor = "joints"
}

// sensor returns the list of channels on one of the robot's topics.
func (w *writer) sensor(topic string) *node {
	topic = w.file.get("name").word() + "/" + topic
	sensors := w.file.section("sensors", listShape)
	for _, sensor := range sensors.items {
		if sensor.get("topic").word() == topic {
			return sensor.section("channels", listShape)
		}
	}
	return sensors.add(newMap("topic", topic)).section("channels", listShape)
}
