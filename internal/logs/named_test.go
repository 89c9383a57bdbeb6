package logs

import (
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

var namedTables = []string{
	"name,kp,kd\nsoft,20,0.5\nnone,1234.5,-2\n",
	"\ufeffGains to try;;\r\n\r\nname;kp;kd\r\nsoft;20;0,5\r\n# stiff;90;3\r\n\"none\";1234,5;−2",
	"name  kp      kd\nsoft  20      0.5\nnone  1234.5  -2\n",
}

func TestANamedTableIsReadHoweverItWasSaved(t *testing.T) {
	want := Named{Columns: []string{"kp", "kd"}, Names: []string{"soft", "none"}, Rows: [][]float64{{20, 0.5}, {1234.5, -2}}}
	for _, text := range namedTables {
		if got, err := readNamed(strings.NewReader(text), 0); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
}

func TestAMistakeInANamedTableIsRefusedWithItsLine(t *testing.T) {
	for text, want := range map[string]string{
		"":                            "empty",
		"name\na\nb\n":                "at least one of numbers",
		"a,1,2\nb,3,4\n":              "needs a header",
		"1,1,2\n2,3,4\n":              "needs a header",
		"a,1,true\nb,2,false\n":       "needs a header",
		"name;x\na;400\nb;1.600\n":    "decimals or thousands",
		"name,x\n":                    "no rows",
		"name,x,x\na,1,2\n":           `both named "x"`,
		"name,x\na,1\na,2\n":          `line 3: "a" is also the name on line 2`,
		"name,x\n,1\n":                "line 2: the row has no name",
		"name,x,y\na,1,2\nb,,2\n":     `line 3: column "x": needs a finite number`,
		"name,x,y\na,1,2\nb,1,inf\n":  "needs a finite number",
		"name,x,y\na,1,2\nb,1 Nm,2\n": "without units",
		"name,x,y\na,1,2\nb,3":        "line 3: the row has 2 cells",
	} {
		_, err := ReadNamed(rig.Write(t, filepath.Join(t.TempDir(), "table.csv"), text), 0)
		rig.Refused(t, err, want)
	}
}

func TestAFirstColumnOfNumbersEarnsANoteUnlessItIsCalledName(t *testing.T) {
	for header, notes := range map[string]int{"kp,kd": 1, "name,kd": 0} {
		if table, err := readNamed(strings.NewReader(header+"\n10,1\n20,2\n"), 0); err != nil || len(table.Notes) != notes {
			t.Errorf("%s gave %v, %v", header, table, err)
		}
	}
}

func TestADoubtfulNameEarnsANote(t *testing.T) {
	for name, want := range map[string]string{
		"caf\xe9": `line 3 is not UTF-8, and was read as Windows-1252: check "café"`,
		"Total":   `the last row, "Total", is read as any other: delete it if it sums up the rest`,
		"café":    "",
		"totally": "",
	} {
		table, err := readNamed(strings.NewReader("name,kp\nsoft,1\n"+name+",2\n"), 0)
		if got := strings.Join(table.Notes, ""); err != nil || got != want {
			t.Errorf("%q gave %q, %v", name, got, err)
		}
	}
}

func FuzzReadNamed(f *testing.F) {
	for _, text := range namedTables {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		table, _ := readNamed(strings.NewReader(text), 0)
		for i, row := range table.Rows {
			if len(row) != len(table.Columns) || table.Names[i] == "" {
				t.Errorf("got %v", table)
			}
		}
	})
}
