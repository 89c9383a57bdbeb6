package rosmsg

import (
	"bytes"
	"cmp"
	"encoding/json"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func randomValue(r *rand.Rand, f Field) *Value {
	v := f.New()
	switch {
	case f.Count != Single:
		count := f.Count
		if count == Variable {
			count = r.IntN(cmp.Or(f.Bound, 3) + 1)
		}
		v.Items = nil
		for range count {
			v.Items = append(v.Items, randomValue(r, f.Element()))
		}
	case f.Kind == Struct:
		for i, member := range f.Type.Fields {
			v.Items[i] = randomValue(r, member)
		}
	case f.Kind == String:
		v.Text = "base_link"[:r.IntN(cmp.Or(f.TextBound, 9)+1)]
	case f.Kind == Bool:
		v.Bits = r.Uint64N(2)
	case f.Kind.IsFloat():
		v.Bits = f.Kind.Bits(100 * r.NormFloat64())
	default:
		v.Bits = r.Uint64() & f.Kind.Mask()
	}
	return v
}

// plain returns a value as encoding/json would read it, with a 64-bit integer as a string.
func plain(v *Value) any {
	switch v.Kind {
	case Struct:
		members := map[string]any{}
		for _, item := range v.Items {
			members[item.Name] = plain(item)
		}
		return members
	case Array, Sequence:
		items := []any{}
		for _, item := range v.Items {
			items = append(items, plain(item))
		}
		return items
	case String:
		return v.Text
	case Bool:
		return v.Bits != 0
	case Int64:
		return strconv.FormatInt(int64(v.Bits), 10)
	case Uint64:
		return strconv.FormatUint(v.Bits, 10)
	}
	return v.Kind.Float(v.Bits)
}

// collector is a Visitor that builds the message. Its first value holds it.
type collector []*Value

func (c *collector) add(v *Value) {
	parent := (*c)[len(*c)-1]
	parent.Items = append(parent.Items, v)
}

func (c *collector) Open(key []byte, kind Kind) {
	v := &Value{Name: string(key), Kind: kind}
	c.add(v)
	*c = append(*c, v)
}

func (c *collector) Close() { *c = (*c)[:len(*c)-1] }

func (c *collector) Number(key []byte, kind Kind, bits uint64) {
	c.add(&Value{Name: string(key), Kind: kind, Bits: bits})
}

func (c *collector) Text(key, text []byte) {
	c.add(&Value{Name: string(key), Kind: String, Text: string(text)})
}

func decode(t *Type, payload []byte) (*Value, error) {
	c := collector{{}}
	if err := t.Decode(payload, &c); err != nil {
		return nil, err
	}
	return c[0].Items[0], nil
}

func find(t testing.TB, name string) *Type {
	t.Helper()
	message, err := Find(name, "")
	rig.Must(t, err)
	return message
}

type oracleCase struct {
	Name     string   `json:"name"`
	Schema   string   `json:"schema"`
	Message  any      `json:"message"`
	Payloads [][]byte `json:"payloads"`
	typ      *Type
}

func TestEveryBuiltInTypeAgreesWithFoxglovesSerialiser(t *testing.T) {
	modules := filepath.Join(rig.Root(t), ".cache/rosmsg/node_modules")
	rig.NeedFile(t, filepath.Join(modules, "@foxglove/rosmsg2-serialization"), "run make ros-serialiser")
	node := exec.CommandContext(t.Context(), rig.NeedProgram(t, "node", "nodejs"), "testdata/foxglove.cjs", modules)

	own, err := Parse("test/Everything", everything)
	rig.Must(t, err)
	types := []*Type{own}
	for _, name := range BuiltIn() {
		types = append(types, find(t, name))
	}
	var cases []oracleCase
	r := rand.New(rand.NewPCG(1, 2))
	for _, typ := range types {
		for range 20 {
			v := randomValue(r, typ.Root())
			payloads := [][]byte{v.AppendCDR(nil, LittleEndian), v.AppendCDR(nil, BigEndian)}
			cases = append(cases, oracleCase{typ.Name, typ.Schema(), plain(v), payloads, typ})
		}
	}
	input, err := json.Marshal(cases)
	rig.Must(t, err)
	node.Stdin = bytes.NewReader(input)
	node.Stderr = os.Stderr
	output, err := node.Output()
	rig.Must(t, err)
	var results []struct {
		Written []byte
		Read    [2]any
	}
	rig.Must(t, json.Unmarshal(output, &results))

	for i, c := range cases {
		theirs := results[i]
		if !bytes.Equal(c.Payloads[0], theirs.Written) {
			t.Fatalf("%s %v:\nwe write   %x\nthey write %x", c.Name, c.Message, c.Payloads[0], theirs.Written)
		}
		for order, payload := range [][]byte{theirs.Written, c.Payloads[1]} {
			ours, err := decode(c.typ, payload)
			rig.Must(t, err)
			if !reflect.DeepEqual(plain(ours), c.Message) || !reflect.DeepEqual(theirs.Read[order], c.Message) {
				t.Fatalf("%s %v:\nwe read   %v\nthey read %v", c.Name, c.Message, plain(ours), theirs.Read[order])
			}
		}
	}
	t.Logf("%d messages of %d built-in types and one of our own", len(cases), len(types)-1)
}

// UNITREE_MSG is a folder with the packages unitree_hg and unitree_go, which this repository does not carry.
func TestUnitreesTypesAreThoseOfTheMakersFiles(t *testing.T) {
	folder := cmp.Or(os.Getenv("UNITREE_MSG"), filepath.Join(rig.Root(t), "../shared/data/msg"))
	if _, err := os.Stat(folder); err != nil {
		t.Skip("set UNITREE_MSG to the folder of Unitree's messages")
	}
	for _, name := range BuiltIn() {
		if !strings.HasPrefix(name, "unitree_") {
			continue
		}
		_, err := readFrom(folder, name) // or Find would give ours
		rig.Must(t, err)
		theirs, err := Find(name, folder)
		rig.Must(t, err)
		if ours := find(t, name); ours.Definition() != theirs.Definition() {
			t.Errorf("we have\n%s\nthey have\n%s", ours.Definition(), theirs.Definition())
		}
	}
}
