package logs

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// readWords returns the cells of a, b and an optional c, with a ! before each restart, and then the notes.
func readWords(text string) (string, error) {
	columns := WordColumns{Required: []string{"a", "b"}, Optional: []string{"c"}}
	w, err := newWords("log", io.NopCloser(strings.NewReader(text)), columns)
	if err != nil {
		return "", err
	}
	var b strings.Builder
	err = w.Each(func(row *WordRow) error {
		if row.Restart {
			b.WriteString("!")
		}
		fmt.Fprint(&b, strings.Join(row.Cells, "/"), " ")
		return nil
	})
	return b.String() + strings.Join(w.Notes(), " "), err
}

var wordLogs = map[string]string{
	"t,a,b\n[ms],-,N\n1,x,y\n":                             "x/y/ ",
	"a,b,d\nx,y,\xe9\nx\xe9,y,z\n":                         `x/y/ xé/y/ log: line 3 is not UTF-8, and was read as Windows-1252: check "xé"`,
	"a,b\nnone,-\nNaN,N/A\n007,1E3\n":                      "none/-/ // 007/1E3/ ",
	"a,b,c\n1.0,TRUE,-0.0\n+1,False,3.10\n":                "1/true/0 1/false/3.10 ",
	"\ufeffRun 7\r\n\r\nB;A;C\r\n1.2;0,50;−1\r\n;;\r\n":    "0.50/1.2/-1 ",
	"a\tb\n e\u0301 \t\"x y\"\n":                           "é/x y/ ",
	"episode,a,b,t\n1,x,y,5\n1,x,y,6\n2,x,y,0\n3,x,y,-1\n": "x/y/ x/y/ !x/y/ !x/y/ ",
	"a,b\n# a remark\n#1,y\nx,y\nx":                        "x/y/ log: line 5: the last row is cut short, and was left out log: rows that begin with # or // were left out as comments: 1",
}

func TestWordsHaveOneSpelling(t *testing.T) {
	for text, want := range wordLogs {
		if got, err := readWords(text); got != want || err != nil {
			t.Errorf("%q gave %q and %v, want %q", text, got, err, want)
		}
	}
}

func TestALogOfWordsThatIsInDoubtIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"a,b\n#1,y\n": "is a comment",
		"a,b,episode\nx,y,1\nx,y,2\nx,y,1\nx,y,2\n": "episodes are mixed",
		"a,b\n":                              "no rows",
		"a,b,c,c\nx,y,1,2\n":                 "both named",
		"a,b\nx\nx,y\n":                      "line 2: the row has 1 cells",
		"a,b\nx,y\na,b\nx,y\n":               "line 3: the header comes again",
		"a,b\nx,\"1,234\"\n":                 "decimals or thousands",
		"a;b\nx;0,5\nx;1.234\n":              `line 3: column "b"`,
		"time,a,b\n3,x,y\n2,x,y\n1,x,y\n":    "newest rows come first",
		"a,b\nx," + strings.Repeat("y", 201): "limit of 200 bytes",
	} {
		_, err := readWords(text)
		rig.Refused(t, err, want)
	}
}

func FuzzWords(f *testing.F) {
	for text := range wordLogs {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got, err := readWords(text); err == nil && got == "" {
			t.Error("a log without rows was accepted")
		}
	})
}
