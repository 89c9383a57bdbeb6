package engine

import (
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// standardCase is one folder of the standard's test data.
type standardCase struct {
	name            string
	model           *onnx.Model
	inputs, outputs []onnx.Tensor
}

// claimedCases returns every case that the operator table covers, with the
// inputs that must be known at load turned into constants.
func claimedCases(t testing.TB) (cases []standardCase) {
	root := rig.NeedFile(t, "/usr/share/libonnx-testdata/data", "install the Debian package libonnx-testdata")
	paths, _ := filepath.Glob(filepath.Join(root, "*", "*", "model.onnx"))
	for _, path := range paths {
		m, err := onnx.Read(path)
		if err != nil && strings.Contains(err.Error(), "operator set") {
			continue // it uses other domains only
		} else if err != nil {
			t.Fatal(err)
		}
		if !claimed(m) {
			continue
		}
		m.Opsets[""] = max(m.Opset(), MinOpset)
		dir := filepath.Dir(path)
		c := standardCase{strings.TrimPrefix(dir, root+"/"), m, nil, readTensors(t, dir, "output", m.Graph.Outputs)}
		atLoad := neededAtLoad(&m.Graph)
		for _, in := range readTensors(t, dir, "input", m.Graph.Inputs) {
			if atLoad[in.Name] {
				m.Graph.Initializers = append(m.Graph.Initializers, in)
			} else {
				c.inputs = append(c.inputs, in)
			}
		}
		m.Graph.Inputs = slices.DeleteFunc(m.Graph.Inputs, func(p onnx.Port) bool { return atLoad[p.Name] })
		training := func(in onnx.Tensor) bool { return in.Type == onnx.Bool && slices.Equal(in.Ints, []int64{1}) }
		if m.Graph.Nodes[0].Op != "Dropout" || !slices.ContainsFunc(m.Graph.Initializers, training) {
			cases = append(cases, c)
		}
	}
	return cases
}

// claimed states the rule that docs/reference/onnx.md gives in words.
func claimed(m *onnx.Model) bool {
	var types []onnx.Type
	for _, port := range slices.Concat(m.Graph.Inputs, m.Graph.Outputs) {
		types = append(types, port.Type)
	}
	for _, n := range m.Graph.Nodes {
		op, known := operators[n.Op]
		mode := n.Attribute("training_mode")
		changed := m.Opset() < 7 && (n.Op == "PRelu" || n.Attribute("broadcast") != nil || n.Attribute("is_test") != nil)
		if !known || n.Domain != "" || op.random || changed || mode != nil && mode.Int != 0 {
			return false
		}
	}
	return !slices.ContainsFunc(types, func(t onnx.Type) bool { return t == onnx.Uint64 || !t.IsFloat() && !t.IsInt() })
}

func neededAtLoad(g *onnx.Graph) map[string]bool {
	needed := map[string]bool{}
	for _, n := range slices.Backward(g.Nodes) {
		feeds := n.Op != "Shape" && n.Op != "Size" && slices.ContainsFunc(n.Outputs, func(s string) bool { return needed[s] })
		for i, name := range n.Inputs {
			if name != "" && (feeds || slices.Contains(operators[n.Op].shapeInputs, i)) {
				needed[name] = true
			}
		}
	}
	return needed
}

// readTensors decodes each port's file as the one weight of a model.
func readTensors(t testing.TB, dir, kind string, ports []onnx.Port) (tensors []onnx.Tensor) {
	field := func(number protowire.Number, body []byte) []byte {
		return protowire.AppendBytes(protowire.AppendTag(nil, number, protowire.BytesType), body)
	}
	for i, port := range ports {
		data, err := os.ReadFile(filepath.Join(dir, "test_data_set_0", fmt.Sprintf("%s_%d.pb", kind, i)))
		if err != nil {
			t.Fatal(err)
		}
		m, err := onnx.Decode(slices.Concat([]byte{8, 7}, field(7, field(5, data)), field(8, []byte{16, 13})))
		if err != nil {
			t.Fatal(dir, err)
		}
		tensors = append(tensors, m.Graph.Initializers[0])
		tensors[i].Name = port.Name
	}
	return tensors
}

func TestEveryClaimedCaseOfTheStandardPassesWithoutAllocating(t *testing.T) {
	// The tolerance is that of the standard's own runner, but for a wider absolute part.
	near := func(got, want float32) bool {
		g, w := float64(got), float64(want)
		return g == w || math.IsNaN(g) && math.IsNaN(w) || !math.IsInf(w, 0) && math.Abs(g-w) <= 1e-6+1e-3*math.Abs(w)
	}
	for _, c := range claimedCases(t) {
		t.Run(c.name, func(t *testing.T) {
			shapes := map[string][]int{}
			for _, in := range c.inputs {
				shapes[in.Name] = in.Shape
			}
			p := mustCompile(t, c.model, Options{Shapes: shapes})
			for _, in := range c.inputs {
				copy(p.Input(in.Name).Floats, in.Floats)
				copy(p.Input(in.Name).Ints, in.Ints)
			}
			if allocations := testing.AllocsPerRun(3, func() { mustRun(t, p) }); allocations != 0 {
				t.Errorf("a run allocates %v times", allocations)
			}
			for _, want := range c.outputs {
				got := p.Output(want.Name)
				if got.Type != want.Type || !slices.Equal(got.Shape, want.Shape) ||
					!slices.Equal(got.Ints, want.Ints) || !slices.EqualFunc(got.Floats, want.Floats, near) {
					t.Errorf("got %.300s\nwant %.300s", fmt.Sprint(*got), fmt.Sprint(want))
				}
			}
		})
	}
}

func TestTheManualListsTheOperatorsAndCountsTheCases(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(rig.Root(t), "docs", "reference", "onnx.md"))
	if err != nil {
		t.Fatal(err)
	}
	_, section, _ := strings.Cut(string(page), "## Operators\n\n")
	list, _, _ := strings.Cut(section, "\n\n")
	if want := slices.Sorted(maps.Keys(operators)); !slices.Equal(regexp.MustCompile(`\w+`).FindAllString(list, -1), want) {
		t.Errorf("the list should be: %s", strings.Join(want, ", "))
	}
	if want := fmt.Sprintf("All %d cases", len(claimedCases(t))); !strings.Contains(string(page), want) {
		t.Errorf("the page should say %q", want)
	}
}
