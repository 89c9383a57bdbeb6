// Package text reads text as people write it: files in the encodings that editors
// save, paths into a message, and names with a typing mistake.
package text

import (
	"bufio"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// UTF8 returns r's text without a byte-order mark, converted if it is UTF-16.
// Bytes in any other encoding pass through for the caller to judge.
func UTF8(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	fallback := encoding.Nop
	// UTF-16 without a mark shows as a zero beside each ASCII letter.
	if head, _ := buffered.Peek(4); len(head) == 4 {
		switch {
		case head[0] != 0 && head[1] == 0 && head[3] == 0:
			fallback = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
		case head[0] == 0 && head[1] != 0 && head[2] == 0:
			fallback = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
		}
	}
	return transform.NewReader(buffered, unicode.BOMOverride(fallback.NewDecoder()))
}
