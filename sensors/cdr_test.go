package sensors

import (
	"encoding/json"
	"os"
	"path"
	"slices"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// cdrSamples returns messages by name, little-endian and then big-endian. They
// were written by @foxglove/rosmsg2-serialization 3.1.0 and @foxglove/cdr 3.5.0
// from the definitions of ROS 2 Humble.
func cdrSamples(t testing.TB) (samples map[string][2][]byte) {
	t.Helper()
	b, err := os.ReadFile("testdata/cdr.json")
	rig.Must(t, err)
	rig.Must(t, json.Unmarshal(b, &samples))
	return samples
}

var (
	hipKnee     = []string{"hip", "knee"}
	jointFields = []Field{{Name: "position", Names: hipKnee}, {Name: "velocity", Names: hipKnee}, {Name: "effort", Names: hipKnee}, stamp}
	cdrCases    = []struct {
		sample, message string
		fields          []Field
		want            string
	}{
		{"imu", "sensor_msgs/msg/Imu", []Field{
			{Name: "orientation", Names: []string{"w", "x", "y", "z"}}, {Name: "angular_velocity", Size: 3},
			{Name: "linear_acceleration", Size: 3}, {Path: "linear_acceleration_covariance.8"}, stamp,
		}, "[0.9 0.1 0.2 0.3 1 NaN 3 4 NaN 9.81 38 1.70000000025e+09]"},
		{"joints", "sensor_msgs/JointState", jointFields, "[3 1 6 4 NaN NaN 1.70000000025e+09]"},
		{"efforts", "JointState", jointFields, "[NaN NaN NaN NaN 7 8 1.70000000025e+09]"},
		{"odometry", "Odometry", []Field{
			{Path: "pose.pose.position", Size: 3}, {Path: "pose.pose.orientation.w"}, {Path: "twist.twist.angular.z"}, {Path: "twist.covariance[35]"},
		}, "[7 8 9 0.8 -6.5 235]"},
		{"twist", "Twist", []Field{{Name: "linear", Size: 3}, {Path: "angular.z"}}, "[1 2 3 -6.5]"},
		{"stamped", "TwistStamped", []Field{{Path: "twist.angular", Size: 3}, stamp}, "[4 5 -6.5 1.70000000025e+09]"},
	}
)

func TestCDRIsReadInBothByteOrdersUnderThePathsOfJSON(t *testing.T) {
	samples := cdrSamples(t)
	for _, c := range cdrCases {
		d := decoder(t, Encoding{Format: "cdr", Message: c.message}, c.fields...)
		for _, payload := range samples[c.sample] {
			reads(t, d, payload, c.want)
			reads(t, d, append(slices.Clone(payload), 0, 0, 0), c.want)
			for n := range payload {
				refuses(t, d, payload[:n], "not the CDR of")
			}
		}
	}
}

func TestCDROfAnotherTypeIsRefusedUnlessItsLengthsFit(t *testing.T) {
	samples := cdrSamples(t)
	for _, c := range cdrCases {
		d := decoder(t, Encoding{Format: "cdr", Message: c.message}, c.fields...)
		for _, other := range cdrCases {
			same := path.Base(other.message) == path.Base(c.message)
			// A header and 48 bytes is a valid TwistStamped, whatever was meant.
			fits := other.sample == "efforts" && c.message == "TwistStamped"
			if _, err := d.Decode(samples[other.sample][0]); (err == nil) != (same || fits) {
				t.Errorf("%s read as %s gave %v", other.sample, c.message, err)
			}
		}
	}
}

func TestBadCDRIsRefusedWithItsCause(t *testing.T) {
	d := decoder(t, Encoding{Format: "cdr", Message: "JointState"}, jointFields...)
	const stamped = "\x00\x01\x00\x00" + "\x01\x00\x00\x00\x00\x00\x00\x00"
	refuses(t, d, `{"name": []}`, "XCDR1")
	refuses(t, d, "\x00\x07\x00\x00", "XCDR1")
	refuses(t, d, stamped+"\xff\xff\xff\xff", "needs 4294967295 more bytes")
	refuses(t, d, stamped+"\x02\x00\x00\x00ab", "no terminator")
	refuses(t, d, stamped+"\x00\x00\x00\x00"+"\xff\xff\xff\xff", "more bytes")
}

func fuzzCDR(f *testing.F, i int) {
	c := cdrCases[i]
	sample := cdrSamples(f)[c.sample]
	f.Add(sample[1])
	fuzz(f, decoder(f, Encoding{Format: "cdr", Message: c.message}, c.fields...), sample[0])
}

func FuzzCDRJointState(f *testing.F) { fuzzCDR(f, 1) }
func FuzzCDROdometry(f *testing.F)   { fuzzCDR(f, 3) }

func TestCDRBehindABridgesStampIsRefusedForEveryType(t *testing.T) {
	samples := cdrSamples(t)
	for _, c := range cdrCases {
		d := decoder(t, Encoding{Format: "cdr", Message: c.message}, c.fields...)
		for _, payload := range samples[c.sample] {
			for _, prefix := range []string{
				"\x00\x01\x00\x00" + "\x00\x78\xe7\x68\x15\xcd\x5b\x07",
				"\x00\x00\x00\x00" + "\x68\xe7\x78\x00\x07\x5b\xcd\x15",
				"\x00\x01\x00\x00" + "\x00\x00\x00\x00\x00\x00\x00\x00",
			} {
				refuses(t, d, prefix+string(payload), "a stamp comes before it")
			}
		}
	}
}
