package sensors

import (
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

var lowStateEncoding = Encoding{Format: "cdr", Message: "unitree_hg/LowState"}

// lowState lays a G1's state out by offsets worked from its fields. Each motor's q is its number.
func lowState() []byte {
	// The first motor's q is at 72, since its mode shares a word with the IMU's temperature.
	const motors, motorSize = 68, 56
	const remote = motors + 35*motorSize
	payload := make([]byte, 4+remote+40+20)
	payload[1] = 1
	body := payload[4:]
	put := func(at int, x float32) { binary.LittleEndian.PutUint32(body[at:], math.Float32bits(x)) }
	body[9] = 5
	put(16, 1)
	for i := range 35 {
		put(motors+i*motorSize+4, float32(i))
	}
	binary.LittleEndian.PutUint16(body[remote+2:], 0x1020)
	put(remote+20, 0.5)
	return payload
}

func TestUnitreesStateIsPickedByIndexAndUnpacked(t *testing.T) {
	d := decoder(t, lowStateEncoding,
		Field{Path: "motor_state.*.q", Index: []int{28, 1}}, Field{Path: "motor_state.34.q"},
		Field{Path: "imu_state.quaternion", Size: 4}, Field{Name: "mode_machine"},
		Field{Path: "wireless_remote", Index: []int{2}, Unpack: "uint16"},
		Field{Path: "wireless_remote", Index: []int{20}, Unpack: "float32"})
	reads(t, d, lowState(), "[28 1 34 1 0 0 0 5 4128 0.5]")
}

func TestAPathAcrossAROSListIsCheckedAtStart(t *testing.T) {
	decoder(t, lowStateEncoding, Field{Path: "motor_state.*.q", Size: 35}, Field{Path: "motor_state.*.temperature", Size: 70})
	decoder(t, Encoding{Format: "cdr", Message: "PoseArray"}, Field{Path: "poses.*.position", Size: 6})
	for want, f := range map[string]Field{
		"has 35 values, but the channel has 29": {Path: "motor_state.*.q", Size: 29},
		"needs 36 values":                       {Path: "motor_state.*.q", Index: []int{35}},
		"needs 41 values":                       {Path: "wireless_remote", Index: []int{37}, Unpack: "float32"},
		"it is a list":                          {Path: "motor_state.q"},
		"is a list of structs":                  {Path: "motor_state", Names: []string{"q"}},
	} {
		_, err := NewDecoder(lowStateEncoding, []Field{f})
		rig.Refused(t, err, want)
	}
}

func TestAnInlinedEncodingNeedsNoFolder(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "legs")
	rig.Must(t, os.Mkdir(dir, 0o700))
	rig.Write(t, filepath.Join(dir, "Feet.msg"), "Foot[] feet")
	rig.Write(t, filepath.Join(dir, "Foot.msg"), "string name\nbool down\nint8 load")
	e, err := Encoding{Format: "cdr", Message: "legs/Feet", Messages: dir}.Inline()
	rig.Must(t, err)
	rig.Must(t, os.RemoveAll(dir))
	d := decoder(t, e, Field{Path: "feet.*.load", Names: []string{"r", "l"}}, Field{Path: "feet.0.down"})
	reads(t, d, "\x00\x01\x00\x00"+"\x02\x00\x00\x00"+"\x02\x00\x00\x00l\x00\x01\xff"+"\x02\x00\x00\x00r\x00\x00\x07", "[7 -1 1]")
}

func BenchmarkLowState(b *testing.B) {
	var joints []int
	for i := range 29 {
		joints = append(joints, i)
	}
	d := decoder(b, lowStateEncoding,
		Field{Path: "motor_state.*.q", Index: joints}, Field{Path: "motor_state.*.dq", Index: joints},
		Field{Path: "imu_state.quaternion", Size: 4}, Field{Path: "wireless_remote", Index: []int{20, 4, 8}, Unpack: "float32"})
	payload := lowState()
	for b.Loop() {
		_, err := d.Decode(payload)
		if err != nil {
			b.Fatal(err)
		}
	}
}
