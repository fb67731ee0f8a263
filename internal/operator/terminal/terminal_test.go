package terminal

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"
)

// The tests on a pseudo-terminal and real daemons are in cmd/bexchange.

func TestALongHistoryIsCutBack(t *testing.T) {
	file := filepath.Join(t.TempDir(), "history")
	var text strings.Builder
	for n := range 2*maxHistory + 1 {
		fmt.Fprintf(&text, "release %d\r\n", n)
	}
	if err := os.WriteFile(file, []byte(text.String()+"help \x1b[2J\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	h := loadHistory(file)
	h.Add("show calls")
	h.Add(" show calls ")
	h.Add("")
	if got := []string{h.At(0), h.At(1), h.At(h.Len() - 1)}; h.Len() != maxHistory || !slices.Equal(got, []string{"show calls", `help \x1b[2J`, "release 1003"}) {
		t.Errorf("%d lines, with %q", h.Len(), got)
	}
	if kept, _ := os.ReadFile(file); bytes.Count(kept, []byte("\n")) != maxHistory+1 {
		t.Errorf("the file has %d lines", bytes.Count(kept, []byte("\n")))
	}
}

func TestAHistoryThatCannotBeSavedStillRecalls(t *testing.T) {
	h := loadHistory(t.TempDir())
	h.Add("help")
	if first, second := h.trouble(), h.trouble(); first == nil || second != nil || h.At(0) != "help" {
		t.Errorf("%v, then %v", first, second)
	}
}

func TestCommonStartEndsBetweenCharacters(t *testing.T) {
	if got := commonStart([]string{"서울가", "서울각"}); got != "서울" {
		t.Errorf("got %q", got)
	}
}

// However a pipe cuts a script up, it has the same lines.
func FuzzScriptLines(f *testing.F) {
	for _, seed := range []string{"a\r\n\r\nb\rc\n\nd", "\uFEFFshow calls\r\n\x1a", "\xff\xfea\x00\r\x00\n\x00", "# caf\xe9\n", "\r"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var whole, cut []string
		for line, err := range scriptLines(bytes.NewReader(data)) {
			if whole = append(whole, fmt.Sprint(line, err)); err == nil && !utf8.ValidString(line) {
				t.Errorf("%q is not UTF-8", line)
			}
		}
		for line, err := range scriptLines(iotest.OneByteReader(bytes.NewReader(data))) {
			cut = append(cut, fmt.Sprint(line, err))
		}
		// Only what has come so far can show unmarked UTF-16.
		if !slices.Equal(whole, cut) && !bytes.Contains(data, []byte{0}) {
			t.Errorf("%q at once, and %q an octet at a time", whole, cut)
		}
	})
}
