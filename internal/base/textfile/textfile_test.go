package textfile

import (
	"errors"
	"strings"
	"testing"
	"unicode/utf8"
)

var saved = map[string]string{
	"UTF-8":            "a: é\nb\n",
	"UTF-8, mark":      "\xEF\xBB\xBFa: é\nb\n",
	"CRLF":             "a: é\r\nb\r\n",
	"CR":               "a: é\rb\r",
	"CR CR LF":         "a: é\r\r\nb\r\r\n",
	"Ctrl-Z":           "a: é\r\nb\r\n\x1A",
	"UTF-16LE, mark":   "\xFF\xFEa\x00:\x00 \x00\xE9\x00\r\x00\n\x00b\x00\n\x00",
	"UTF-16LE":         "a\x00:\x00 \x00\xE9\x00\n\x00b\x00\n\x00",
	"UTF-16BE, mark":   "\xFE\xFF\x00a\x00:\x00 \x00\xE9\x00\n\x00b\x00\n",
	"UTF-16BE":         "\x00a\x00:\x00 \x00\xE9\x00\n\x00b\x00\n",
	"UTF-32LE, mark":   "\xFF\xFE\x00\x00a\x00\x00\x00:\x00\x00\x00 \x00\x00\x00\xE9\x00\x00\x00\n\x00\x00\x00b\x00\x00\x00\n\x00\x00\x00",
	"UTF-8, two marks": "\uFEFF\uFEFFa: é\nb\n",
}

func TestEverySavedFormReadsAlike(t *testing.T) {
	for name, data := range saved {
		if got, err := Decode([]byte(data), nil); err != nil || got != "a: é\nb\n" {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestCallerChoosesTheFallback(t *testing.T) {
	data := []byte("a\r\ncaf\xE9\r\n")
	var stray *NotUTF8Error
	if _, err := Decode(data, Reject); !errors.As(err, &stray) || *stray != (NotUTF8Error{Line: 2, Byte: 0xE9}) {
		t.Errorf("Reject: %v", err)
	}
	if got, _ := Decode(data, Replace); got != "a\ncaf\uFFFD\n" {
		t.Errorf("Replace: %q", got)
	}
	page, err := CodePage("windows-1252")
	if err != nil {
		t.Fatal(err)
	}
	if got, _ := Decode(data, page); got != "a\ncafé\n" {
		t.Errorf("CodePage: %q", got)
	}
	if _, err := CodePage("morse"); err == nil {
		t.Error("an unknown encoding was accepted")
	}
}

func TestWhatIsNotTextIsRefused(t *testing.T) {
	for _, data := range []string{"PK\x03\x04rest", "\x00\x00\x01\x00\x00\x00"} {
		if _, err := Decode([]byte(data), Replace); !errors.Is(err, ErrBinary) {
			t.Errorf("%q: %v", data, err)
		}
	}
	if _, err := Decode([]byte("\xFF\xFEa\x00b"), Replace); err == nil {
		t.Error("half a UTF-16 character was accepted")
	}
}

func FuzzDecode(f *testing.F) {
	for _, data := range saved {
		f.Add([]byte(data))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := Decode(data, Replace)
		if err == nil && (!utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00")) {
			t.Errorf("got %q", text)
		}
	})
}
