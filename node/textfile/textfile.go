package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"unicode/utf16"
	"unicode/utf8"
)

// Read returns the text of a file of at most limit bytes. It accepts UTF-8 and
// UTF-16, with or without a byte-order mark, and LF, CRLF or CR line ends.
// Lines keep their numbers. Every error names the file.
func Read(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	raw, err := io.ReadAll(io.LimitReader(f, limit+1))
	if err != nil {
		return nil, err
	}
	if int64(len(raw)) > limit {
		return nil, fmt.Errorf("%s is larger than the limit of %d bytes: is it the right file?", path, limit)
	}
	text, err := decode(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w: save it as UTF-8 text", path, err)
	}
	return text, nil
}

func decode(text []byte) ([]byte, error) {
	if order := utf16Order(text); order != nil {
		var err error
		text, err = fromUTF16(text, order)
		if err != nil {
			return nil, err
		}
	}
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	clean, number := make([]byte, 0, len(text)), 0
	for line := range bytes.Lines(text) {
		number++
		if !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 {
			return nil, fmt.Errorf("line %d is in an unknown encoding", number)
		}
		// Files that were joined have a mark each.
		clean = append(clean, bytes.TrimLeft(line, "\uFEFF")...)
	}
	return clean, nil
}

// utf16Order returns nil unless raw starts as UTF-16 does: with a byte-order
// mark, or with an ASCII character beside a zero byte.
func utf16Order(raw []byte) binary.ByteOrder {
	if len(raw) < 2 {
		return nil
	}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if first := order.Uint16(raw); first == 0xFEFF || 0 < first && first < utf8.RuneSelf {
			return order
		}
	}
	return nil
}

func fromUTF16(raw []byte, order binary.ByteOrder) ([]byte, error) {
	if len(raw)%2 != 0 {
		return nil, errors.New("the UTF-16 text ends in half a character")
	}
	units := make([]uint16, len(raw)/2)
	for i := range units {
		units[i] = order.Uint16(raw[2*i:])
	}
	return []byte(string(utf16.Decode(units))), nil
}
