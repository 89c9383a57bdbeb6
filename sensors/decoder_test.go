package sensors

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

var stamp = Field{Path: "header.stamp", Stamp: true}

func decoder(t testing.TB, e Encoding, fields ...Field) *Decoder {
	t.Helper()
	d, err := NewDecoder(e, fields)
	rig.Must(t, err)
	return d
}

// reads checks a payload's values, and that decoding it again does not allocate.
func reads[T string | []byte](t *testing.T, d *Decoder, payload T, want string) {
	t.Helper()
	b := []byte(payload)
	if got, err := d.Decode(b); err != nil || fmt.Sprint(got) != want {
		t.Errorf("%.200q gave %v, %v; want %s", b, got, err, want)
	} else if n := testing.AllocsPerRun(5, func() { _, _ = d.Decode(b) }); n != 0 {
		t.Errorf("%.200q took %v allocations", b, n)
	}
}

func refuses[T string | []byte](t *testing.T, d *Decoder, payload T, want string) {
	t.Helper()
	_, err := d.Decode([]byte(payload))
	rig.Refused(t, err, want)
}

// fuzz checks that no payload gives an infinity, or changes what the seed gives.
func fuzz(f *testing.F, d *Decoder, seed []byte) {
	f.Add(seed)
	values, err := d.Decode(seed)
	rig.Must(f, err)
	want := fmt.Sprint(values)
	f.Fuzz(func(t *testing.T, payload []byte) {
		values, _ := d.Decode(payload)
		for _, x := range values {
			if math.Abs(x) > math.MaxFloat32 {
				t.Errorf("got %v", values)
			}
		}
		explainsEachMissingValue(t, d, payload)
		if got, err := d.Decode(seed); err != nil || fmt.Sprint(got) != want {
			t.Errorf("the next message gave %v, %v; want %s", got, err, want)
		}
	})
}

func TestUnitsAreConvertedButStampsAreNot(t *testing.T) {
	d := decoder(t, Encoding{},
		Field{Name: "celsius", Size: 2, Scale: []float64{1.8}, Offset: []float64{32}},
		Field{Name: "v", Size: 3, Scale: []float64{-1, 1e30, 2}, Offset: []float64{0, 0, 5}},
		Field{Path: "t", Stamp: true, Scale: []float64{2}})
	reads(t, d, `{"celsius": [100, -40], "v": [3, 1e30, null], "t": 7}`, "[212 -40 -3 NaN NaN 7]")
}

func TestAMistakeIsRefusedAtStartWithItsKey(t *testing.T) {
	csv, imu, joints := Encoding{Format: "csv"}, Encoding{Format: "cdr", Message: "Imu"}, Encoding{Format: "cdr", Message: "JointState"}
	layout := func(types ...string) Encoding { return Encoding{Format: "binary", Layout: types} }
	for _, c := range []struct {
		e    Encoding
		f    Field
		want string
	}{
		{Encoding{Format: "xml"}, Field{}, "format: unknown"},
		{Encoding{Delimiter: ";"}, Field{}, "delimiter: is for the format csv"},
		{Encoding{}, Field{Size: 3, Scale: []float64{1, 2}}, "channels[0].scale: has 2 values"},
		{Encoding{}, Field{Offset: []float64{1, 2}}, "channels[0].offset: has 2 values"},
		{Encoding{}, Field{Scale: []float64{0}}, "channels[0].scale: must not be zero"},
		{csv, Field{Names: []string{"a", "a"}}, "channels[0].names: lists"},
		{Encoding{Format: "number"}, Field{Size: 2}, "format: a number is one value"},
		{Encoding{Format: "csv", Delimiter: "."}, Field{}, "delimiter: must be one character"},
		{csv, Field{Path: "imu.x"}, "channels[0].path: must be a column's number"},
		{csv, Field{Path: "2000000000"}, "channels[0].path: needs column"},
		{csv, stamp, "timestamp.path: must be a column's number"},
		{layout("int16*2", "pad"), Field{Size: 3}, "channels[0].path: needs column 2"},
		{layout("int8", "flaot32"), Field{}, `layout[1]: unknown type "flaot32"; did you mean "float32"`},
		{layout("int8*0"), Field{}, "layout[0]: \"int8*0\" needs a count"},
		{layout("float64*2000000000"), Field{}, "layout[0]: takes the message over the limit"},
		{Encoding{Format: "binary", ByteOrder: "network"}, Field{}, "byte_order: must be"},
		{Encoding{Format: "cdr"}, Field{}, "message: must name the ROS 2 type"},
		{Encoding{Format: "cdr", Message: "Twist"}, stamp, `timestamp.path: geometry_msgs/Twist has no field "header"`},
		{imu, Field{Path: "header", Stamp: true}, "timestamp.path: header is no time"},
		{imu, Field{Name: "angular_velocty", Size: 3}, `did you mean "angular_velocity"`},
		{imu, Field{Path: "orientation", Size: 4}, "list them under names"},
		{imu, Field{Path: "orientation", Names: []string{"q"}}, "channels[0].names: orientation has no field"},
		{imu, Field{Path: "orientation_covariance.9"}, "has no element"},
		{imu, Field{Path: "orientation_covariance", Size: 3}, "has 9 values"},
		{imu, Field{Path: "orientation_covariance", Names: []string{"a"}}, "no list of names"},
		{imu, Field{Path: "header.frame_id"}, "is text"},
		{joints, Field{Path: "position", Names: []string{"a"}, NamesPath: "effort"}, "no list of names"},
	} {
		_, err := NewDecoder(c.e, []Field{c.f})
		rig.Refused(t, err, c.want)
	}
}

func TestEveryFormatRefusesAnEmptyOrOversizePayload(t *testing.T) {
	for _, format := range formats {
		e, f := Encoding{Format: format}, Field{}
		if format == "cdr" {
			e.Message, f.Path = "Twist", "linear.x"
		}
		d := decoder(t, e, f)
		refuses(t, d, strings.Repeat("1", MaxPayload+1), "over the limit")
		refuses(t, d, "", "")
	}
}

func TestOneHugeMessageDoesNotKeepItsMemory(t *testing.T) {
	d := decoder(t, Encoding{}, Field{Name: "v"})
	_, err := d.Decode([]byte(`{"x": [0` + strings.Repeat(",0", 100000) + "]}"))
	rig.Must(t, err)
	reads(t, d, `{"v": 1}`, "[1]")
	if n := cap(d.reader.(*tree).document.nodes); n > 100 {
		t.Errorf("it keeps %d nodes", n)
	}
}
