package recording

import (
	"path"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/recording/mcap"
)

// rosTypes has the fields of each ROS 2 type that a sensor can have, and of the types within them.
var rosTypes = map[string][]string{
	"sensor_msgs/Imu": {
		"std_msgs/Header header",
		"geometry_msgs/Quaternion orientation", "float64[9] orientation_covariance",
		"geometry_msgs/Vector3 angular_velocity", "float64[9] angular_velocity_covariance",
		"geometry_msgs/Vector3 linear_acceleration", "float64[9] linear_acceleration_covariance",
	},
	"sensor_msgs/JointState": {
		"std_msgs/Header header", "string[] name", "float64[] position", "float64[] velocity", "float64[] effort",
	},
	"nav_msgs/Odometry": {
		"std_msgs/Header header", "string child_frame_id",
		"geometry_msgs/PoseWithCovariance pose", "geometry_msgs/TwistWithCovariance twist",
	},
	"geometry_msgs/Twist":        {"geometry_msgs/Vector3 linear", "geometry_msgs/Vector3 angular"},
	"geometry_msgs/TwistStamped": {"std_msgs/Header header", "geometry_msgs/Twist twist"},

	"builtin_interfaces/Time":           {"int32 sec", "uint32 nanosec"},
	"std_msgs/Header":                   {"builtin_interfaces/Time stamp", "string frame_id"},
	"geometry_msgs/Vector3":             {"float64 x", "float64 y", "float64 z"},
	"geometry_msgs/Point":               {"float64 x", "float64 y", "float64 z"},
	"geometry_msgs/Quaternion":          {"float64 x", "float64 y", "float64 z", "float64 w"},
	"geometry_msgs/Pose":                {"geometry_msgs/Point position", "geometry_msgs/Quaternion orientation"},
	"geometry_msgs/PoseWithCovariance":  {"geometry_msgs/Pose pose", "float64[36] covariance"},
	"geometry_msgs/TwistWithCovariance": {"geometry_msgs/Twist twist", "float64[36] covariance"},
}

// rosSchema finds a type by its name, with or without its package.
func rosSchema(message string) (schema mcap.Schema, known bool) {
	for name := range rosTypes {
		if path.Base(name) == path.Base(message) {
			fullName := strings.Replace(name, "/", "/msg/", 1)
			return mcap.Schema{Name: fullName, Encoding: "ros2msg", Definition: rosDefinition(name)}, true
		}
	}
	return mcap.Schema{}, false
}

// rosDefinition gives a type's fields, and then those of each type within it, as MCAP's ros2msg has them.
func rosDefinition(root string) string {
	var text strings.Builder
	needed := []string{root}
	for i := 0; i < len(needed); i++ {
		if i > 0 {
			text.WriteString(strings.Repeat("=", 80) + "\nMSG: " + needed[i] + "\n")
		}
		for _, field := range rosTypes[needed[i]] {
			text.WriteString(field + "\n")
			fieldType, _, _ := strings.Cut(field, " ")
			if rosTypes[fieldType] != nil && !slices.Contains(needed, fieldType) {
				needed = append(needed, fieldType)
			}
		}
	}
	return text.String()
}
