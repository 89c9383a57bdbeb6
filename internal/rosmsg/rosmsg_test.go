package rosmsg

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

const everything = `# It's a comment.
uint8 IDLE=0
string GREETING = "a # b" # constants are not sent
bool on true
byte raw 0x10
char letter 065
int16[2] pair [-1, 2] # two
float32[<=3] few [0.5]
string<=8 label "a # \"b\""
string<=4[] words ['x,y', z]
Nothing nothing
int64 wide -9223372036854775808
Nothing[] nothings
float64[] empty
geometry_msgs/msg/Quaternion turn
===
MSG: test/Nothing
int32 ONLY_A_CONSTANT=1
`

func TestDefaultsAreReadAndSurviveTheDefinition(t *testing.T) {
	const want = `{"on":true,"raw":16,"letter":65,"pair":[-1,2],"few":[0.5],"label":"a # \"b\"","words":["x,y","z"],` +
		`"nothing":{},"wide":-9223372036854775808,"nothings":[],"empty":[],"turn":{"x":0,"y":0,"z":0,"w":1}}`
	definition := strings.ReplaceAll(everything, "\n", "\r\n")
	for range 2 {
		typ, err := Parse("test/msg/Everything", definition)
		rig.Must(t, err)
		if got := typ.Root().New().AppendJSON(nil); string(got) != want {
			t.Errorf("got %s", got)
		}
		definition = typ.Definition()
	}
}

func TestAMistakeInADefinitionIsRefusedWithItsLine(t *testing.T) {
	var deep, doubling, many strings.Builder
	for i := range maxDepth {
		fmt.Fprintf(&deep, "T%d x\n===\nMSG: a/T%[1]d\n", i)
	}
	for i := range 12 {
		fmt.Fprintf(&doubling, "T%d x\nT%[1]d y\nT%[1]d z\n===\nMSG: a/T%[1]d\n", i)
	}
	for i := range maxTypes {
		fmt.Fprintf(&many, "T%d x%[1]d\n", i)
	}
	for i := range maxTypes {
		fmt.Fprintf(&many, "===\nMSG: a/T%d\n", i)
	}
	for _, c := range [][2]string{
		{"\nint8", "a/A.msg:2: \"int8\" is not a type and a name"},
		{"wstring w", "wstring is not supported"},
		{"int8 x\nint8 x", "two fields named x"},
		{"A[] children", "a/A contains itself"},
		{"B b", "a/B is not built in"},
		{"geometry_msgs/Vectr3 v", `did you mean "geometry_msgs/Vector3"`},
		{"a/b/c/D d", "is no type"},
		{"int8<=3 x", "only a string has a bound"},
		{"int8[0] x", "must be from 1"},
		{"int8[<=] x", "must be from 1"},
		{"int8[99999999999] x", "must be from 1"},
		{"int8[70000] x", "over the limit of 65536 values"},
		{"int8 x 128", "is no int8"},
		{"int8[2] x [1]", "cannot have 1 values"},
		{"int8[2] x 1", "list in brackets"},
		{"string<=1 s ab", "is no string<=1"},
		{"Header h 1", "is not allowed"},
		{deep.String() + "int8 x", "nest deeper"},
		{doubling.String() + "int8 x", "over the limit of 65536 values"},
		{many.String() + "int8 x", "more types than"},
		{strings.Repeat("#", maxDefinition+1), "over the limit"},
	} {
		_, err := Parse("a/A", c[0])
		rig.Refused(t, err, c[1])
	}
}

func TestATypeIsFoundByEachFormOfItsName(t *testing.T) {
	for _, name := range []string{"Imu", "sensor_msgs/Imu", "sensor_msgs/msg/Imu"} {
		if got := find(t, name).DDSName(); got != "sensor_msgs::msg::dds_::Imu_" {
			t.Errorf("%s is %s", name, got)
		}
	}
	for name, want := range map[string]string{
		"LowState": "unitree_go/LowState or unitree_hg/LowState", "Twst": `did you mean "Twist"`, "../x": "must name",
	} {
		_, err := Find(name, "")
		rig.Refused(t, err, want)
	}
}

func TestAFolderIsReadInEachLayoutAndComesBeforeTheBuiltInTypes(t *testing.T) {
	dir := t.TempDir()
	write := func(file, text string) {
		rig.Must(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, file)), 0o700))
		rig.Write(t, filepath.Join(dir, file), text)
	}
	write("legs/msg/Leg.msg", "std_msgs/Header header\nFoot foot")
	write("legs/msg/Foot.msg", "bool down")
	write("legs/msg/Huge.msg", strings.Repeat("#", maxFile+1))
	write("sensor_msgs/Range.msg", "float32 variance")
	for _, folder := range []string{"", "legs", "legs/msg"} {
		_, err := Find("legs/Leg", filepath.Join(dir, folder))
		rig.Must(t, err)
	}
	own, err := Find("Range", dir)
	rig.Must(t, err)
	if own.Schema() != "float32 variance\n" {
		t.Errorf("got %s", own.Schema())
	}
	_, err = Find("legs/Huge", dir)
	rig.Refused(t, err, "Huge.msg is over the limit")
	_, err = Find("Imu", filepath.Join(dir, "missing"))
	rig.Refused(t, err, "cannot be read")
}

func TestAMessageBeyondItsBoundsIsRefused(t *testing.T) {
	const header = "\x00\x01\x00\x00"
	for _, c := range [][3]string{
		{"int8[<=1] x", "\x02\x00\x00\x00ab", "its bound is 1"},
		{"string<=1 x", "\x03\x00\x00\x00ab\x00", "its bound is 1"},
		{"std_msgs/Empty[] x", "\xff\xff\xff\xff", "more bytes"},
		{"std_msgs/Byte[] x", "\x00\x00\x05\x00" + strings.Repeat("a", 5<<16), "more values than"},
	} {
		typ, err := Parse("a/A", c[0])
		rig.Must(t, err)
		_, err = decode(typ, []byte(header+c[1]))
		rig.Refused(t, err, c[2])
	}
}

func TestANumberRoundsAndSaturates(t *testing.T) {
	for _, c := range []struct {
		kind Kind
		x    float64
		want uint64
	}{
		{Uint8, 300, 255}, {Uint8, -3, 0}, {Uint8, 1.6, 2}, {Int8, -300, 0x80}, {Int8, 300, 0x7f}, {Int16, -2, 0xfffe},
		{Int64, 1e30, math.MaxInt64}, {Int64, -1e30, 1 << 63}, {Uint64, 1e30, math.MaxUint64},
		{Bool, -0.1, 1}, {Float32, 1e300, 0x7f7fffff},
	} {
		if got := c.kind.Bits(c.x); got != c.want {
			t.Errorf("%v as %v is %#x", c.x, c.kind, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(everything)
	f.Add(find(f, "Odometry").Definition())
	f.Fuzz(func(t *testing.T, definition string) {
		typ, err := Parse("test/Everything", definition)
		if err != nil {
			return
		}
		again, err := Parse(typ.Name, typ.Definition())
		rig.Must(t, err)
		payload := typ.Root().New().AppendCDR(nil, BigEndian)
		v, err := decode(again, payload)
		rig.Must(t, err)
		if !bytes.Equal(v.AppendCDR(nil, BigEndian), payload) || again.Definition() != typ.Definition() {
			t.Errorf("%q became %q", typ.Definition(), again.Definition())
		}
	})
}

func FuzzDecode(f *testing.F) {
	own, err := Parse("test/Everything", everything)
	rig.Must(f, err)
	types := []*Type{own, find(f, "JointTrajectory"), find(f, "BatteryState"), find(f, "unitree_go/LowState")}
	r := rand.New(rand.NewPCG(3, 4))
	for i, typ := range types {
		f.Add(uint8(i), randomValue(r, typ.Root()).AppendCDR(nil, ByteOrder(i%2)))
	}
	f.Fuzz(func(t *testing.T, which uint8, payload []byte) {
		typ := types[int(which)%len(types)]
		v, err := decode(typ, payload)
		if err != nil {
			return
		}
		written := v.AppendCDR(nil, LittleEndian)
		again, err := decode(typ, written)
		rig.Must(t, err)
		if !bytes.Equal(again.AppendCDR(nil, LittleEndian), written) {
			t.Errorf("%x changes when it is written again", payload)
		}
	})
}
