package console

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Split parts a line into words at white space. Single quotes keep everything
// between them; double quotes also know the escapes of Go, such as \" and \n.
// A # starts a comment at the start of the line, or as a word by itself, so the
// # of a credit call needs no quotes.
func Split(line string) ([]string, error) {
	var words []string
	for rest := strings.TrimPrefix(line, "\uFEFF"); ; {
		rest = strings.TrimLeftFunc(rest, unicode.IsSpace)
		if rest == "" || rest[0] == '#' && (words == nil || endsWord(rest[1:])) {
			return words, nil
		}
		word, after, closed := cutWord(rest)
		words, rest = append(words, word), after
		if !closed {
			return words, usagef("a quote is not closed")
		}
	}
}

func endsWord(rest string) bool {
	r, _ := utf8.DecodeRuneInString(rest)
	return rest == "" || unicode.IsSpace(r)
}

func cutWord(s string) (word, rest string, closed bool) {
	var b []byte
	var quote byte
	for s != "" && (quote != 0 || !endsWord(s)) {
		switch c := s[0]; {
		case quote == 0 && (c == '"' || c == '\''):
			quote, s = c, s[1:]
		case quote != 0 && c == quote:
			quote, s = 0, s[1:]
		case quote == '"' && c == '\\':
			b, s = unescape(b, s)
		default:
			b, s = append(b, c), s[1:]
		}
	}
	return string(b), s, quote == 0
}

// unescape keeps a backslash that starts no escape.
func unescape(b []byte, s string) ([]byte, string) {
	r, multibyte, rest, err := strconv.UnquoteChar(s, '"')
	switch {
	case err != nil:
		return append(b, '\\'), s[1:]
	case multibyte:
		return utf8.AppendRune(b, r), rest
	}
	return append(b, byte(r)), rest
}
