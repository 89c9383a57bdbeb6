package protocol

import (
	"fmt"
	"strings"
)

// DriverTopic is where a robot's driver retains its DriverStatus.
func DriverTopic(robot string) string { return "surefoot/" + robot + "/driver" }

// Echo is the message by which a driver says that it has applied a command.
func Echo(seq uint64) []byte { return fmt.Appendf(nil, `{"seq":%d}`, seq) }

// DDSName returns what DDS calls a topic of the robot file, where a leading slash marks a ROS name.
func DDSName(topic string) string {
	if strings.HasPrefix(topic, "/") {
		return "rt" + topic
	}
	return topic
}

// DriverStatus is what only the driver can know.
type DriverStatus struct {
	// OtherWriter says that another program commands the robot, and so the driver does not.
	OtherWriter bool `json:"other_writer"`
	// Unready says that no command would reach the robot yet.
	Unready bool `json:"unready,omitempty"`
	// Stopped is why the driver has stopped the robot by itself, until the daemon stops too.
	Stopped string `json:"stopped,omitempty"`
	// Problems say why readings or commands do not get through.
	Problems []string `json:"problems,omitempty"`
}
