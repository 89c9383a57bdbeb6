package formula

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/expr-lang/expr"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// scopeOf offers x, and the same vector as arm.pos.
func scopeOf(x ...float64) Scope {
	return Scope{History: &History{}, Lookup: func(path []string) (Value, error) {
		if name := strings.Join(path, "."); name != "x" && name != "arm.pos" {
			return Value{}, fmt.Errorf("unknown name %q", name)
		}
		return Value{Data: x}, nil
	}}
}

func TestFormulasGiveTheirClosedFormValues(t *testing.T) {
	for source, want := range map[string][]float64{
		`x[1:] * 2 + x[:-1]`:                    {-5, 20},
		`[x[-1], arm["pos"][:2], pi]`:           {12, 3, -4, math.Pi},
		`[norm(x), sum(x ^ 2), mean(x[:2])]`:    {13, 169, -0.5},
		`[min(x), max(x), max(x, 0)]`:           {-4, 12, 3, 0, 12},
		`clip(x, -1, 5)`:                        {3, -1, 5},
		`x > 0 ? sqrt(x * 3) : 7`:               {3, 7, 6},
		`let a = x[0]; (let a = 1; a) + a`:      {4},
		`[2 < x[0] < 4, not (x[0] == 3)]`:       {1, 0},
		`x[1] > 0 and sqrt(x[1]) > 1`:           {0},
		`sqrt(x[1]) > 1 or true`:                {math.NaN()},
		`[atan2(1, -1), sin(pi / 6), log(1.0)]`: {0.75 * math.Pi, 0.5, 0},
	} {
		f, err := Compile(source, scopeOf(3, -4, 12))
		rig.Must(t, err)
		near := func(a, b float64) bool { return math.Abs(a-b) < 1e-12 || math.IsNaN(a) && math.IsNaN(b) }
		if got := f.Eval(); !floats.EqualFunc(got, want, near) {
			t.Errorf("%s = %v, want %v", source, got, want)
		}
		if n := testing.AllocsPerRun(5, func() { f.Eval() }); n > 0 {
			t.Errorf("%s allocates %g times", source, n)
		}
	}
}

func TestMistakesAreRefusedWithTheirPosition(t *testing.T) {
	for source, want := range map[string]string{
		"1 + y":                  `unknown name "y" (1:5)`,
		"1 +\n x[3]":             "index 3 is out of range for 3 values (2:4)",
		"x[-4:]":                 "index -4 is out of range",
		"x[2:1]":                 "is empty",
		"x[x[0]]":                "whole number",
		"x + x[1:]":              "cannot combine 3 values with 2 (1:3)",
		"sqr(x)":                 "sqrt",
		"clip(x, 1)":             "clip needs 3",
		"x[0] and true":          "needs a condition",
		`"text"`:                 "only numbers",
		"1 + * 2":                "(1:5)",
		"[]":                     "not 0",
		" ":                      "empty",
		"uniform(0, 1)":          "only at a reset",
		"prev(prev(x))":          "no previous step",
		"let x = 1; prev(x)":     "given by let",
		strings.Repeat("(", 1e6): "the limit is 4096",
		"let a = x;" + strings.Repeat("let a = [a, a];", 40) + "a": "1 to 65536 values",
	} {
		_, err := Compile(source, scopeOf(1, 2, 3))
		rig.Refused(t, err, want)
	}
}

func TestPrevReturnsWhatWasSaved(t *testing.T) {
	x := []float64{1, 2}
	scope := scopeOf(x...)
	f, err := Compile("[x - prev(x), prev(sum(x))]", scope)
	rig.Must(t, err)
	saved := scope.History.Save(nil)
	x[0], x[1] = 5, 9
	scope.History.Load(saved)
	if got, want := f.Eval(), []float64{4, 7, 3}; !floats.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestEachValueIsDrawnOnItsOwn(t *testing.T) {
	scope, rng := scopeOf(make([]float64, 10000)...), rand.New(rand.NewPCG(1, 2))
	scope.Random = func() *rand.Rand { return rng }
	for source, want := range map[string][2]float64{"uniform(x + 1, 4)": {2.5, 3 / math.Sqrt(12)}, "normal(x + 1, 2)": {1, 2}} {
		f, err := Compile(source, scope)
		rig.Must(t, err)
		if mean, std := stat.MeanStdDev(f.Eval(), nil); math.Abs(mean-want[0]) > 0.08 || math.Abs(std-want[1]) > 0.08 {
			t.Errorf("%s has mean %g and deviation %g, want %v", source, mean, std, want)
		}
	}
}

func arithmetic(t *rapid.T, depth int) string {
	if depth == 0 {
		return rapid.SampledFrom([]string{"x[0]", "x[-1]", "0.5", "3.0", "sum(x)", "max(x)", "mean(x[1:])"}).Draw(t, "leaf")
	}
	form := rapid.SampledFrom([]string{
		"%s + %s", "%s - %s", "%s * %s", "-(%s) / (1 + abs(%s))", "min(%s, %s)", "(%s) ** 2 * floor(%s)", "(%s < 1 ? %s : 2.0)",
	}).Draw(t, "form")
	return fmt.Sprintf(form, arithmetic(t, depth-1), arithmetic(t, depth-1))
}

func TestArithmeticAgreesWithExprsOwnMachine(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		x := rapid.SliceOfN(rapid.Float64Range(-3, 3), 3, 3).Draw(t, "x")
		source := arithmetic(t, 3)
		want, err := expr.Eval(source, map[string]any{"x": x})
		if err != nil {
			t.Fatal(err)
		}
		f, err := Compile(source, scopeOf(x...))
		if err != nil {
			t.Fatal(err)
		}
		if got := f.Eval(); !floats.EqualApprox(got, []float64{want.(float64)}, 1e-9) {
			t.Fatalf("%s = %v, want %v", source, got, want)
		}
	})
}

func FuzzCompile(f *testing.F) {
	f.Add("let a = x[1:]; [a - prev(x[0]), x[0] > 0 ? norm(a) : -1]")
	f.Add("not (1 < min(arm.pos) < 2) || clip(x, 0, 1)[-1] == 2")
	f.Fuzz(func(t *testing.T, source string) {
		if formula, err := Compile(source, scopeOf(1, 2, 3)); err == nil && len(formula.Eval()) == 0 {
			t.Errorf("%q has no value", source)
		}
	})
}
