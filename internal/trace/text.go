package trace

import (
	"encoding/hex"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// words is a summary under construction.
type words []string

// with appends the words that are not empty.
func (w words) with(more ...string) words {
	for _, word := range more {
		if word != "" {
			w = append(w, word)
		}
	}
	return w
}

func (w words) String() string { return strings.Join(w, " ") }

// when returns word if the condition holds.
func when(condition bool, word string) string {
	if condition {
		return word
	}
	return ""
}

// maskFrom gives b in hex, with ** for every octet after the first n.
func maskFrom(b []byte, n int) string {
	n = min(n, len(b))
	return hex.EncodeToString(b[:n]) + strings.Repeat("**", len(b)-n)
}

// maskChanged gives b in hex, with ** wherever masked differs from it.
func maskChanged(b, masked []byte) string {
	text := hex.AppendEncode(nil, b)
	for i := range b {
		if b[i] != masked[i] {
			text[2*i], text[2*i+1] = '*', '*'
		}
	}
	return string(text)
}

// columns returns the width of s on a terminal.
func columns(s string) (n int) {
	for _, r := range s {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.Is(unicode.Mn, r):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			n += 2
		default:
			n++
		}
	}
	return n
}

// wrap breaks s at spaces into at least one line of at most limit columns. A
// word that is longer than that is cut.
func wrap(s string, limit int) []string {
	lines := []string{""}
	for word := range strings.FieldsSeq(s) {
		last := &lines[len(lines)-1]
		if *last != "" && columns(*last)+1+columns(word) <= limit {
			*last += " " + word
			continue
		}
		if *last == "" {
			lines = lines[:len(lines)-1]
		}
		lines = append(lines, cut(word, limit)...)
	}
	return lines
}

func cut(word string, limit int) (pieces []string) {
	start, used := 0, 0
	for i, r := range word {
		n := columns(string(r))
		if used+n > limit && used > 0 {
			pieces, start, used = append(pieces, word[start:i]), i, 0
		}
		used += n
	}
	return append(pieces, word[start:])
}
