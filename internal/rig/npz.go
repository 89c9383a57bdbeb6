package rig

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"testing"
)

// WriteNPZ writes a NumPy archive of two-dimensional float32 arrays, and returns its path.
func WriteNPZ(t testing.TB, path string, arrays map[string][][]float32) string {
	t.Helper()
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for name, rows := range arrays {
		header := fmt.Sprintf("{'descr': '<f4', 'fortran_order': False, 'shape': (%d, %d), }\n", len(rows), len(rows[0]))
		data := binary.LittleEndian.AppendUint16([]byte("\x93NUMPY\x01\x00"), uint16(len(header)))
		data = append(data, header...)
		for _, row := range rows {
			var err error
			data, err = binary.Append(data, binary.LittleEndian, row)
			Must(t, err)
		}
		member, err := archive.Create(name + ".npy")
		Must(t, err)
		_, err = member.Write(data)
		Must(t, err)
	}
	Must(t, archive.Close())
	return Write(t, path, file.Bytes())
}
