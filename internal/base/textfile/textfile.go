// Package textfile reads text as editors and spreadsheets save it: UTF-8,
// UTF-16 or UTF-32, with or without a byte-order mark, and with any line ends.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ErrBinary is the error for a file that is not text at all.
var ErrBinary = errors.New("not a text file")

var errNUL = fmt.Errorf("%w: it holds NUL bytes", ErrBinary)

// NotUTF8Error places the first byte that is not UTF-8.
type NotUTF8Error struct {
	Line int // counted from 1
	Byte byte
}

func (e *NotUTF8Error) Error() string {
	return fmt.Sprintf("line %d: byte 0x%02X is not UTF-8: save the file as UTF-8", e.Line, e.Byte)
}

// Fallback reads a file that is in no Unicode encoding. A code page cannot be
// told from the bytes, so the choice is the caller's: Reject, Replace or
// CodePage.
type Fallback func(data []byte) (string, error)

// Reject is the Fallback that fails with a *NotUTF8Error.
func Reject(data []byte) (string, error) {
	at := 0
	for at < len(data) {
		r, size := utf8.DecodeRune(data[at:])
		if r == utf8.RuneError && size == 1 {
			return "", &NotUTF8Error{Line: 1 + strings.Count(lineEnds.Replace(string(data[:at])), "\n"), Byte: data[at]}
		}
		at += size
	}
	return string(data), nil
}

// Replace is the Fallback that puts U+FFFD for each run of stray bytes. It
// suits a format whose values are ASCII, where such bytes are in comments.
func Replace(data []byte) (string, error) {
	return strings.ToValidUTF8(string(data), "\uFFFD"), nil
}

// CodePage returns the Fallback for an encoding such as "windows-1252",
// "euc-kr" or "shift_jis".
func CodePage(name string) (Fallback, error) {
	page, err := htmlindex.Get(name)
	if err != nil {
		return nil, fmt.Errorf("%q is not a known encoding: use a name such as windows-1252, euc-kr or shift_jis", name)
	}
	return func(data []byte) (string, error) { return page.NewDecoder().String(string(data)) }, nil
}

// Decode returns data as UTF-8, with "\n" for every line end, and without a
// byte-order mark or a closing Ctrl-Z. A nil fallback is Reject.
func Decode(data []byte, fallback Fallback) (string, error) {
	if err := refuseDocument(data); err != nil {
		return "", err
	}
	if fallback == nil {
		fallback = Reject
	}
	text, err := toUTF8(data, fallback)
	if err != nil {
		return "", err
	}
	if strings.ContainsRune(text, 0) {
		return "", errNUL
	}
	return lineEnds.Replace(strings.TrimRight(strings.TrimLeft(text, "\uFEFF"), "\x1A")), nil
}

func refuseDocument(data []byte) error {
	if bytes.HasPrefix(data, []byte("PK\x03\x04")) || bytes.HasPrefix(data, []byte("\xD0\xCF\x11\xE0")) {
		return fmt.Errorf("%w: it is a workbook, a document or an archive; save it as plain text or CSV", ErrBinary)
	}
	return nil
}

// A CRLF file written once more in text mode ends its lines in CR CR LF.
var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

func toUTF8(data []byte, fallback Fallback) (string, error) {
	wide, err := wholeWideEncoding(data)
	if err != nil {
		return "", err
	}
	if wide != nil {
		return wide.NewDecoder().String(string(data))
	}
	if utf8.Valid(data) {
		return string(data), nil
	}
	return fallback(bytes.TrimPrefix(data, []byte("\uFEFF")))
}

// wholeWideEncoding is wideEncoding that refuses a file which is cut short.
func wholeWideEncoding(data []byte) (encoding.Encoding, error) {
	wide, unit := wideEncoding(data)
	if wide != nil && len(data)%unit != 0 {
		return nil, fmt.Errorf("the file is UTF-%d and ends in the middle of a character", 8*unit)
	}
	return wide, nil
}

// wideEncoding recognises UTF-16 and UTF-32, and gives the bytes in a unit.
func wideEncoding(data []byte) (encoding.Encoding, int) {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	// With no mark, the high bytes of ASCII characters give UTF-16 away.
	var zeros [2]int
	if bytes.IndexByte(data, 0) >= 0 { // which is far quicker than counting
		for i, b := range data {
			if b == 0 {
				zeros[i%2]++
			}
		}
	}
	mostly := func(side int) bool { return zeros[side] > 4*zeros[1-side] && zeros[side] >= len(data)/16 }
	switch {
	case starts("\xFF\xFE\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), 4
	case starts("\x00\x00\xFE\xFF"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), 4
	case starts("\xFF\xFE"), !starts("\xFE\xFF") && mostly(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), 2
	case starts("\xFE\xFF"), mostly(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), 2
	}
	return nil, 0
}

// Edit changes a file's text, and keeps its encoding and its marks. The text has its own
// line ends. A file that is in no Unicode encoding is given as its bytes.
func Edit(data []byte, change func(text string) (string, error)) (_ []byte, err error) {
	whole := string(data)
	wide, _ := wideEncoding(data)
	if wide != nil {
		if whole, err = wide.NewDecoder().String(whole); err != nil {
			return nil, err
		}
	}
	rest := strings.TrimLeft(whole, "\uFEFF")
	text := strings.TrimRight(rest, "\x1A")
	changed, err := change(text)
	if whole = whole[:len(whole)-len(rest)] + changed + rest[len(text):]; err != nil || wide == nil {
		return []byte(whole), err
	}
	return wide.NewEncoder().Bytes([]byte(whole))
}
