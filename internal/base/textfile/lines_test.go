package textfile

import (
	"errors"
	"io"
	"strings"
	"testing"
)

func readLines(data []byte, longest int) (string, error) {
	lines, err := NewLines(data, longest)
	var text strings.Builder
	for err == nil {
		var line string
		line, err = lines.Next()
		text.WriteString(line)
	}
	if errors.Is(err, io.EOF) {
		return text.String(), nil
	}
	return "", err
}

func FuzzLinesAgreeWithDecode(f *testing.F) {
	for _, file := range saved {
		f.Add([]byte(file))
	}
	for _, file := range []string{"", "a\r\r", "a\xE9\xE9\nb", "a\x00b, and more than sixteen", "PK\x03\x04", "\xFF\xFEa"} {
		f.Add([]byte(file))
	}
	for length := 4093; length <= 4096; length++ { // the line's end crosses that of the first read
		f.Add([]byte(strings.Repeat("a", length) + "\r\r\nb"))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		want, refusal := Decode(data, Replace)
		got, err := readLines(data, 4*len(data)+8)
		if got != want || (err == nil) != (refusal == nil) {
			t.Errorf("got %q, %v; want %q, %v", got, err, want, refusal)
		}
	})
}

func TestLongLineIsRefused(t *testing.T) {
	if text, err := readLines([]byte("1234567\n1234567\n"), 8); err != nil || len(text) != 16 {
		t.Errorf("at the limit: %q, %v", text, err)
	}
	if _, err := readLines([]byte("1\n12345678\n"), 8); !errors.Is(err, ErrLongLine) {
		t.Errorf("past it: %v", err)
	}
}
