package sensors

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// member is a field of a ROS message: a struct if it has members, a number if
// it has a size, and otherwise a string.
type member struct {
	name []byte
	primitive
	members []member
	count   int // single, sequence, or the length of an array
}

// The counts of a member that is no array of a fixed length.
const (
	single   = 0
	sequence = -1 // the message gives the length
)

func (m member) as(name string) member {
	m.name = []byte(name)
	return m
}

func (m member) times(n int) member {
	m.count = n
	return m
}

func structOf(ms ...member) member { return member{members: ms} }

func (m *member) isNumber() bool { return m.size > 0 }

var (
	rosString     = member{}
	rosFloat      = member{primitive: primitive{floating, 8}}
	rosInt32      = member{primitive: primitive{signed, 4}}
	rosUint32     = member{primitive: primitive{unsigned, 4}}
	rosTime       = structOf(rosInt32.as("sec"), rosUint32.as("nanosec"))
	rosHeader     = structOf(rosTime.as("stamp"), rosString.as("frame_id")).as("header")
	rosVector     = structOf(rosFloat.as("x"), rosFloat.as("y"), rosFloat.as("z"))
	rosQuaternion = structOf(rosFloat.as("x"), rosFloat.as("y"), rosFloat.as("z"), rosFloat.as("w"))
	rosPose       = structOf(rosVector.as("position"), rosQuaternion.as("orientation")).as("pose")
	rosTwist      = structOf(rosVector.as("linear"), rosVector.as("angular")).as("twist")

	rosMessages = []member{
		structOf(rosHeader,
			rosQuaternion.as("orientation"), rosFloat.times(9).as("orientation_covariance"),
			rosVector.as("angular_velocity"), rosFloat.times(9).as("angular_velocity_covariance"),
			rosVector.as("linear_acceleration"), rosFloat.times(9).as("linear_acceleration_covariance"),
		).as("sensor_msgs/Imu"),
		structOf(rosHeader,
			rosString.times(sequence).as("name"),
			rosFloat.times(sequence).as("position"),
			rosFloat.times(sequence).as("velocity"),
			rosFloat.times(sequence).as("effort"),
		).as("sensor_msgs/JointState"),
		structOf(rosHeader, rosString.as("child_frame_id"),
			structOf(rosPose, rosFloat.times(36).as("covariance")).as("pose"),
			structOf(rosTwist, rosFloat.times(36).as("covariance")).as("twist"),
		).as("nav_msgs/Odometry"),
		rosTwist.as("geometry_msgs/Twist"),
		structOf(rosHeader, rosTwist).as("geometry_msgs/TwistStamped"),
	}
)

// rosMessage finds a type by its name, with or without its package.
func rosMessage(name string) (*member, error) {
	var known []string
	for i, m := range rosMessages {
		_, short, _ := strings.Cut(string(m.name), "/")
		if name == short || strings.Replace(name, "/msg/", "/", 1) == string(m.name) {
			return &rosMessages[i], nil
		}
		known = append(known, short)
	}
	return nil, fmt.Errorf("must name the ROS 2 type, one of %s, not %q", strings.Join(known, ", "), name)
}

// find returns the member that a path leads to.
func (m member) find(path []step) (member, error) {
	for _, s := range path {
		i := slices.IndexFunc(m.members, func(child member) bool { return string(child.name) == s.Key })
		switch {
		case m.count != single && s.Index >= 0 && (m.count == sequence || s.Index < m.count):
			m.count = single
		case m.count != single && s.Key == text.EveryElement: // a list's elements are the list
		case i >= 0:
			m = m.members[i]
		case m.members == nil:
			return m, fmt.Errorf("%s has no element %q", m.name, s.Key)
		default:
			var known []string
			for _, child := range m.members {
				known = append(known, string(child.name))
			}
			return m, fmt.Errorf("%s has no field %q; %s", m.name, s.Key, text.Suggest(s.Key, known))
		}
	}
	return m, nil
}

// admit refuses a picker that no message of this type could satisfy.
func (m member) admit(p *picker, names []string) error {
	at, err := m.find(p.path)
	switch {
	case err != nil:
		return config.Under("path", err)
	case at.members != nil:
		return at.admitKeys(p, names)
	case !at.isNumber():
		return config.Errorf("path", "%s is text, not a number", at.name)
	case p.index.places != nil:
		if at.count != sequence && max(at.count, 1) < p.index.length {
			return config.Errorf("index", "needs %d values, but %s has %d", p.index.length, at.name, max(at.count, 1))
		}
	case at.count != single && len(names) > 0:
		nameList, err := m.find(p.namesPath)
		if err != nil || nameList.count != sequence || nameList.isNumber() {
			return config.Errorf("names", "%s has no list of names at names_path; give a size instead", m.name)
		}
	case at.count != sequence && max(at.count, 1) != p.size:
		return config.Errorf("path", "%s has %d values, but the channel has %d", at.name, max(at.count, 1), p.size)
	}
	return nil
}

// admitKeys is admit for a path that ends at a struct.
func (m member) admitKeys(p *picker, names []string) error {
	isVector := len(m.members) == len(axes) && m.members[0].isNumber()
	switch {
	case p.stamp && string(m.name) == "stamp":
		return nil
	case p.stamp:
		return config.Errorf("path", "%s is no time; choose header.stamp", m.name)
	case len(names) == 0 && (!isVector || p.size != len(axes)):
		return config.Errorf("path",
			"%s has fields: choose one, list them under names, or give a vector the size 3", m.name)
	}
	for _, name := range names {
		child, err := m.find([]step{{Key: name, Index: absent}})
		if err == nil && (!child.isNumber() || child.count != single) {
			err = errors.New(name + " is not one number")
		}
		if err != nil {
			return config.Under("names", err)
		}
	}
	return nil
}
