package rosmsg

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestAFileIsReadAsEditorsSaveIt(t *testing.T) {
	utf16 := "\xff\xfe" + strings.Join(strings.Split("# a\r\nint8 x\r\n", ""), "\x00") + "\x00"
	for _, saved := range []string{"# a\rint8 x\r", utf16} {
		folder := t.TempDir()
		rig.Must(t, os.MkdirAll(filepath.Join(folder, "own", "msg"), 0o750))
		rig.Write(t, filepath.Join(folder, "own", "msg", "A.msg"), saved)
		message, err := Find("own/A", folder)
		rig.Must(t, err)
		if len(message.Fields) != 1 || message.Fields[0].Name != "x" {
			t.Errorf("%q gave %+v", saved, message.Fields)
		}
	}
}
