package npz

import (
	"bytes"
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func savedByNumPy(t *testing.T, save string) *File {
	script := `
import io, sys, numpy as np
a, out = np.arange(-5, 7).reshape(2, 3, 2), io.BytesIO()
np.` + save + `(out, f4=a.astype("f4"), big=a.astype(">f8"), i2=a.astype("i2"), i8=a, fortran=np.asfortranarray(a),
    u1=np.array([200], "u1"), flags=np.array([True, False]), fps=50, empty=np.zeros((0, 3)),
    words=np.array(["hip"]), objects=np.array([{}]), half=a.astype("f2"))
sys.stdout.buffer.write(out.getvalue())`
	data, err := exec.CommandContext(t.Context(), rig.NeedPython(t, "numpy", "python3-numpy"), "-c", script).Output()
	rig.Must(t, err)
	f, err := Open(data)
	rig.Must(t, err)
	return f
}

func TestWhatNumPySavesIsRead(t *testing.T) {
	const counted = "{[2 3 2] [-5 -4 -3 -2 -1 0 1 2 3 4 5 6]}"
	for _, save := range []string{"savez", "savez_compressed"} {
		f := savedByNumPy(t, save)
		for name, want := range map[string]string{
			"f4": counted, "big": counted, "i2": counted, "i8": counted, "fortran": counted,
			"u1": "{[1] [200]}", "flags": "{[2] [1 0]}", "fps": "{[] [50]}", "empty": "{[0 3] []}",
		} {
			if got, err := f.Array(name); err != nil || fmt.Sprint(got) != want {
				t.Errorf("%s: %s is %v, %v; want %s", save, name, got, err, want)
			}
		}
		for name, want := range map[string]string{"words": "not numbers", "objects": "not numbers", "half": "float16", "flag": `"flags"`} {
			_, err := f.Array(name)
			rig.Refused(t, err, want)
		}
	}
}

func npy(shape, values string) string {
	header := "{'descr': '|u1', 'fortran_order': True, 'shape': (" + shape + "), }"
	return magic + "\x01\x00" + string(rune(len(header))) + "\x00" + header + values
}

func TestASizeThatAFileOnlyClaimsIsRefused(t *testing.T) {
	for data, want := range map[string]string{
		npy("4096, 4096", "ab"): "cut short", npy("4097, 4096", ""): "limit", npy("99999999999999999999,", ""): "limit",
		magic + "\x02\x00\xff\xff\xff\xff": "header", "PK": "not in NumPy's",
	} {
		_, err := readNPY(strings.NewReader(data))
		rig.Refused(t, err, want)
	}
	_, err := Open([]byte(npy("1,", "a")))
	rig.Refused(t, err, "not an .npz file")
}

func TestAFlippedBitIsNoticed(t *testing.T) {
	script := "import io, sys, numpy as np; o = io.BytesIO(); np.savez(o, a=np.full(9, 0x41, 'u1')); sys.stdout.buffer.write(o.getvalue())"
	data, err := exec.CommandContext(t.Context(), rig.NeedPython(t, "numpy", "python3-numpy"), "-c", script).Output()
	rig.Must(t, err)
	f, err := Open(bytes.Replace(data, []byte("AAAAAAAAA"), []byte("AAAACAAAA"), 1))
	rig.Must(t, err)
	_, err = f.Array("a")
	rig.Refused(t, err, "checksum")
}

func FuzzAnArrayHasAsManyValuesAsItsShape(f *testing.F) {
	f.Add(npy("2, 3", "abcdef"))
	f.Fuzz(func(t *testing.T, data string) {
		array, err := readNPY(strings.NewReader(data))
		count := 1
		for _, size := range array.Shape {
			count *= size
		}
		if err == nil && count != len(array.Values) {
			t.Errorf("%d values in the shape %v", len(array.Values), array.Shape)
		}
	})
}
