package template

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

var (
	robot   = Robot{Size: 2, Joints: []string{"hip", "knee"}, Channels: []Channel{{"angles", 2}, {"machine", 1}}}
	state   = []float64{0.25, 0.75, 5}
	active  = protocol.Command{Seq: 258, Time: 7.25, State: "active", Action: []float32{1, -0.1}, Kp: []float32{40, 50}, Kd: []float32{2, 3}}
	damped  = protocol.Command{State: "fault", Kp: []float32{0, 0}, Kd: []float32{3, 3}}
	release = protocol.Command{State: "standby"}
)

const g1 = `{format: cdr, message: unitree_hg/LowCmd, fields: [
  {path: motor_cmd.*.q, from: action}, {path: motor_cmd.*.kp, from: kp}, {path: motor_cmd.*.kd, from: kd},
  {path: motor_cmd.*.mode, value: 1}, {path: mode_machine, echo: machine}, {path: crc, checksum: unitree}]}`

func parse(section string, r Robot) (*Template, error) {
	var c Config
	if _, err := config.Read("t.yaml", strings.NewReader(section), &c, config.Options{}); err != nil {
		return nil, err
	}
	return New(c, r)
}

func build(t testing.TB, section string) *Template {
	t.Helper()
	template, err := parse(section, robot)
	rig.Must(t, err)
	return template
}

// written returns a command's message, or nil, and checks that writing it does not allocate.
func written(t *testing.T, template *Template, c protocol.Command, state []float64) []byte {
	t.Helper()
	const before = "abc" // must not shift the alignment
	b, ok := template.Append([]byte(before), &c, state)
	if n := testing.AllocsPerRun(3, func() { template.Append(b[:len(before)], &c, state) }); n != 0 {
		t.Errorf("it took %v allocations", n)
	}
	if ok == (string(b) == before) {
		t.Errorf("it returned %q, %v", b, ok)
	}
	if !ok {
		return nil
	}
	return b[len(before):]
}

func lastWord(b []byte) uint32 { return binary.LittleEndian.Uint32(b[len(b)-4:]) }

func TestAnEmptyLowCmdHasTheSumThatUnitreesCodeGives(t *testing.T) {
	for family, want := range map[string]struct {
		sum  uint32
		size int
	}{"hg": {0xfe172f9f, 1004}, "go": {0x4b5a4880, 812}} {
		template := build(t, `{format: cdr, message: unitree_`+family+`/LowCmd,
  fields: [{path: motor_cmd.*.q, from: action}, {path: crc, checksum: unitree}]}`)
		b := written(t, template, protocol.Command{Action: []float32{0, 0}}, nil)
		if lastWord(b) != want.sum || len(template.checksum.layout) != want.size {
			t.Errorf("%s has %#x over %d bytes", family, lastWord(b), len(template.checksum.layout))
		}
	}
}

func TestALowCmdHasEachValueInItsPlaceAndIsSummedAsACStruct(t *testing.T) {
	bits := math.Float32bits
	// The C struct's words: two modes, 35 motors of mode, q, dq, tau, kp, kd and reserve, then reserve and crc.
	words := make([]uint32, 251)
	copy(words, []uint32{5 << 8, 1, bits(1), 0, 0, bits(40), bits(2), 0, 1, bits(-0.1), 0, 0, bits(50), bits(3)})
	sum := ^uint32(0)
	for _, word := range words[:250] {
		sum ^= word
		for range 32 {
			sum = sum<<1 ^ 0x04c11db7*(sum>>31)
		}
	}
	words[250] = sum
	// CDR does not align a struct, so the first motor's mode shares a word with the two before it.
	want, err := binary.Append([]byte{0, 1, 0, 0, 0, 5, 1, 0}, binary.LittleEndian, words[2:])
	rig.Must(t, err)
	template := build(t, g1)
	for range 2 {
		if got := written(t, template, active, state); !slices.Equal(got, want) {
			t.Errorf("got  %x\nwant %x", got, want)
		}
	}
	if template.DDSName() != "unitree_hg::msg::dds_::LowCmd_" || !slices.Equal(template.Echoes(), []string{"machine"}) {
		t.Errorf("got %s, %v", template.DDSName(), template.Echoes())
	}
}

func TestCRC32CoversWhatIsBetweenTheHeaderAndItself(t *testing.T) {
	template := build(t, `{format: cdr, message: a/A, definition: "int16[2] x\nuint32 crc",
  fields: [{path: x, from: action}, {path: crc, checksum: crc32}]}`)
	got := hex.EncodeToString(written(t, template, protocol.Command{Action: []float32{1e9, -1e9}}, nil))
	if want := "00010000" + "ff7f0080" + "a075544d"; got != want { // the sum is zlib's
		t.Errorf("got %s", got)
	}
}

func TestEachSourceFillsItsPath(t *testing.T) {
	for _, c := range []struct{ section, active, damped string }{
		{`fields: [{path: cmd.q, from: action}, {path: t, from: time}, {path: n, from: seq}, {path: s, from: state}]`,
			`{"cmd":{"q":[1,-0.1]},"t":7.25,"n":258,"s":"active"}`, `{"cmd":{"q":null},"t":0,"n":0,"s":"fault"}`},
		{`fields: [{path: "*.id", from: names}, {path: "*.q", from: action}, {path: "*.kd", from: kd}, {path: "*.m", text: 'p"'}]`,
			`[{"id":"hip","q":1,"kd":2,"m":"p\""},{"id":"knee","q":-0.1,"kd":3,"m":"p\""}]`,
			`[{"id":"hip","q":null,"kd":3,"m":"p\""},{"id":"knee","q":null,"kd":3,"m":"p\""}]`},
		{`fields: [{path: l, from: action, index: [1]}, {path: e, echo: angles, index: [1, 0]}, {path: v.2, value: 0xFE}]`,
			`{"l":-0.1,"e":[0.75,0.25],"v":[0,0,254]}`, `{"l":null,"e":[0.75,0.25],"v":[0,0,254]}`},
		{`fields: [{path: ., from: action}]`, `[1,-0.1]`, `null`},
		{`message: JointState, fields: [{path: header.stamp, from: time}, {path: name, from: names}, {path: position, from: action}]`,
			`{"header":{"stamp":{"sec":7,"nanosec":250000000},"frame_id":""},"name":["hip","knee"],` +
				`"position":[1,-0.10000000149011612],"velocity":[],"effort":[]}`, ``},
		{`message: Pose, fields: [{path: position.x, from: action, index: [0]}]`,
			`{"position":{"x":1,"y":0,"z":0},"orientation":{"x":0,"y":0,"z":0,"w":1}}`, ``},
		{`message: a/A, definition: "float32[] q [1, 2, 3]\nint8[3] kp\nfloat32[2] kd\nuint8 n",
  fields: [{path: q, from: action}, {path: kp, from: kp}, {path: kd.*, from: kd}, {path: n, from: seq}]`,
			`{"q":[1,-0.1],"kp":[40,50,0],"kd":[2,3],"n":2}`, `{"q":[0,0],"kp":[0,0,0],"kd":[3,3],"n":0}`},
	} {
		template := build(t, "{format: json, "+c.section+"}")
		for range 2 {
			if got := written(t, template, active, state); string(got) != c.active {
				t.Errorf("got  %s\nwant %s", got, c.active)
			}
			if got := written(t, template, damped, state); string(got) != c.damped {
				t.Errorf("got  %s\nwant %s", got, c.damped)
			}
		}
	}
}

func TestNoActionIsNeverAStiffZero(t *testing.T) {
	template := build(t, g1)
	zeros := []float32{0, 0}
	for _, c := range []protocol.Command{release, damped, {Kp: active.Kp, Kd: active.Kd}} {
		written(t, template, active, state)
		got := written(t, template, c, state)
		want := written(t, template, protocol.Command{Action: zeros, Kp: zeros, Kd: c.Kd}, state)
		if got == nil || !slices.Equal(got, want) {
			t.Errorf("%+v gave %x", c, got)
		}
	}
	for _, kp := range []string{"value: 40", "from: kp, index: [0]", "from: kd"} {
		template := build(t, strings.Replace(g1, "from: kp", kp, 1))
		if template.Releases() || written(t, template, release, state) != nil {
			t.Errorf("with %s, a release is sent", kp)
		}
	}
}

func TestNothingIsSentWithAValueMissing(t *testing.T) {
	template := build(t, g1)
	unheard := []float64{0, 0, math.NaN()}
	for _, state := range [][]float64{nil, {0}, unheard} {
		if written(t, template, active, state) != nil {
			t.Errorf("it sent with the state %v", state)
		}
	}
	for _, c := range []protocol.Command{
		{Action: []float32{1}}, {Action: []float32{1, 2, 3}}, {Action: []float32{1, float32(math.NaN())}},
		{Action: active.Action, Kp: []float32{1}, Kd: []float32{1}},
	} {
		if written(t, template, c, state) != nil {
			t.Errorf("it sent %+v", c)
		}
	}
	standIn := build(t, strings.Replace(g1, "echo: machine", "echo: machine, value: 5", 1))
	if !slices.Equal(written(t, standIn, damped, nil), written(t, template, damped, state)) {
		t.Error("the stand-in is not used without a state")
	}
	if written(t, standIn, active, unheard) != nil {
		t.Error("the stand-in is used for a reading that may yet come")
	}
}

func TestAMistakeIsRefusedAtItsKey(t *testing.T) {
	const (
		lowCmd = "format: cdr, message: unitree_hg/LowCmd, fields: "
		joints = "format: cdr, message: JointState, fields: "
		free   = "format: json, fields: "
	)
	for _, c := range [][2]string{
		{"format: xml", "format: must be json or cdr"},
		{"format: cdr", "message: must name"},
		{free + "[{path: a, value: 1}]", "fields: needs one with from: action"},
		{free + "[{path: a}]", "fields[0]: needs exactly one"},
		{free + "[{path: a, from: action, value: 1}]", "needs exactly one"},
		{free + "[{path: a, from: acton}]", `fields[0].from: unknown source "acton"; did you mean`},
		{free + "[{path: a, echo: machin}]", `fields[0].echo: no channel is named "machin"; did you mean`},
		{free + "[{path: a, from: action, index: [2]}]", "fields[0].index: must be from 0 to 1"},
		{free + "[{path: a.*.*, from: action}]", "only one *"},
		{free + "[{path: a.99999, value: 1}]", "longer than the limit"},
		{free + "[{path: a, value: 1}, {path: a.b, value: 1}]", "fields[1].path: does not fit"},
		{free + "[{path: a, checksum: crc32}]", "is for the format cdr"},
		{lowCmd + "[{path: motor_cmd.*.qq, from: action}]", `has no field "qq"`},
		{lowCmd + "[{path: motor_cmd.q, from: action}]", "it is a list"},
		{lowCmd + "[{path: motor_cmd, from: action}]", "has fields"},
		{lowCmd + "[{path: motor_cmd.35.q, value: 1}]", "room for only 35"},
		{lowCmd + "[{path: crc, from: action}]", "takes one value, but the source has 2"},
		{lowCmd + "[{path: crc, from: state}]", "is a number, not text"},
		{lowCmd + "[{path: crc.0, value: 1}]", "is no list"},
		{lowCmd + "[{path: crc, checksum: md5}]", "fields[0].checksum: must be unitree or crc32"},
		{lowCmd + "[{path: reserve.0, checksum: unitree}]", "last field"},
		{lowCmd + "[{path: motor_cmd.*.q, from: action}, {path: motor_cmd.1.q, value: 0}]", "earlier field"},
		{lowCmd + "[{path: motor_cmd.*.q, from: action, index: 0}, {path: motor_cmd.*.kp, from: kp}]", "kp of value 1 but not its action"},
		{joints + "[{path: name, from: action}]", "is text, not a number"},
		{joints + "[{path: header.stamp, from: time}, {path: header.stamp.sec, value: 1}]", "earlier field"},
	} {
		_, err := parse("{"+c[0]+"}", robot)
		rig.Refused(t, err, c[1])
	}
	_, err := parse("{"+joints+"[{path: name, from: names}]}", Robot{Size: 2})
	rig.Refused(t, err, "action.names")
}

func FuzzTemplate(f *testing.F) {
	f.Add(g1)
	f.Add(`{format: json, fields: [{path: "a.*.q", from: action}, {path: b.1, echo: angles, value: 1, index: [1]}]}`)
	f.Add(`{format: cdr, message: JointTrajectory, fields: [{path: points.0.positions, from: action}, {path: header.stamp, from: time}]}`)
	f.Fuzz(func(_ *testing.T, section string) {
		if strings.Contains(section, "messages") { // it would read the disk
			return
		}
		if template, err := parse(section, robot); err == nil {
			template.Append(nil, &active, state)
			template.Append(nil, &release, nil)
		}
	})
}

func BenchmarkLowCmd(b *testing.B) {
	template, err := parse(g1, Robot{Size: 29, Channels: robot.Channels})
	rig.Must(b, err)
	ones := slices.Repeat([]float32{1}, 29)
	c := protocol.Command{Action: ones, Kp: ones, Kd: ones}
	var payload []byte
	for b.Loop() {
		payload, _ = template.Append(payload[:0], &c, state)
	}
}
