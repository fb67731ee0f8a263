package capture

import (
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// MaxHexText bounds the text of one message, and the octets that a dump's
// repeated lines may stand for.
const MaxHexText = 1 << 20

// line is a line of text that is not blank.
type line struct {
	number int
	text   string
}

func (l line) errorf(format string, args ...any) error {
	return fmt.Errorf("line %d: %s", l.number, fmt.Sprintf(format, args...))
}

var (
	comment = regexp.MustCompile(`(#|//).*|/\*.*?\*/`)
	// A group of digits, as 0a0b, 0x0a or 0Ah.
	group = regexp.MustCompile(`^(?i)(0x)?([0-9a-f]+)h?$`)
)

// ParseHex reads octets as people paste them: with or without spaces, colons,
// commas, 0x and line breaks, as a dump with offsets and a text column, or as
// source code. Only source code can give more than one run of octets.
func ParseHex(text string) ([][]byte, error) {
	if len(text) > MaxHexText {
		return nil, fmt.Errorf("more than %d KiB of text is not one message", MaxHexText>>10)
	}
	var lines []line
	text = strings.Map(plain, width.Fold.String(text))
	for i, s := range strings.Split(text, "\n") {
		if s = strings.TrimSpace(s); strings.TrimSpace(comment.ReplaceAllString(s, "")) != "" {
			lines = append(lines, line{i + 1, s})
		}
	}
	parse := parseGroups
	if len(lines) > 0 && startsDump(lines[0].text) {
		parse = parseDump
	} else if isSource.MatchString(comment.ReplaceAllString(text, "")) || strings.Contains(text, `\x`) && strings.ContainsAny(text, `"'`) {
		return parseSource(text)
	}
	b, err := parse(lines)
	if err == nil && len(b) == 0 {
		err = errNoOctets
	}
	return [][]byte{b}, err
}

var errNoOctets = errors.New("there are no octets")

// plain undoes what web pages and word processors do to spaces.
func plain(r rune) rune {
	switch {
	case unicode.Is(unicode.Cf, r):
		return -1
	case unicode.Is(unicode.Zs, r):
		return ' '
	}
	return r
}

func separates(r rune) bool {
	return unicode.IsSpace(r) || strings.ContainsRune(",:;.-_|[]{}()\"'`‘’“”", r)
}

func parseGroups(lines []line) ([]byte, error) {
	var digits []byte
	var odd error
	stream := true // no line has more than one group, so a break may split an octet
	for _, l := range lines {
		text := strings.ReplaceAll(comment.ReplaceAllString(l.text, " "), `\x`, " 0x")
		groups := strings.FieldsFunc(text, separates)
		stream = stream && len(groups) <= 1
		for _, g := range groups {
			match := group.FindStringSubmatch(g)
			switch {
			case match == nil:
				return nil, l.errorf("%.20q is not hexadecimal", g)
			case match[1] != "" && len(match[2]) == 1:
				digits = append(digits, '0')
			case len(match[2])%2 == 1 && odd == nil:
				odd = l.errorf("%.20q has an odd number of digits; an octet has two", g)
			}
			digits = append(digits, match[2]...)
		}
	}
	if odd != nil && (!stream || len(digits)%2 == 1) {
		return nil, odd
	}
	return hex.AppendDecode(nil, digits)
}
