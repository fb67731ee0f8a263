// Package text puts values into words, and keeps the words of users and peers
// harmless wherever they are shown.
package text

import (
	"strconv"
	"strings"
	"unicode"
)

// Field is one named value of a decoded message.
type Field struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// Name returns the name of a code. For one that has none it returns other, with
// the number in place of any #.
func Name[C ~uint8](code C, other string, names ...string) string {
	if int(code) < len(names) && names[code] != "" {
		return names[code]
	}
	return strings.Replace(other, "#", strconv.Itoa(int(code)), 1)
}

// Printable replaces a character that a terminal would obey, not show.
func Printable(r rune) rune {
	if unicode.IsGraphic(r) {
		return r
	}
	return unicode.ReplacementChar
}

// Clean makes every character of s [Printable].
func Clean(s string) string { return strings.Map(Printable, s) }

// Escape spells such characters out, as in \x1b.
func Escape(s string) string {
	var b strings.Builder
	for _, r := range s {
		if unicode.IsPrint(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return b.String()
}
