package capture

import (
	"regexp"
	"strconv"
	"strings"
)

var (
	// An assignment, a type before a list, a call, a bytes literal, or two lists.
	isSource = regexp.MustCompile(`(?s)=\s*\S*[{\[("']|(byte|int8|char|\[\s*\])\s*\{|[g-zG-Z]\w*\(|\bb["']|\}[\s,;]*\{`)
	token    = regexp.MustCompile(`(?s)/\*.*?\*/|(?://|#)[^\n]*|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|` + "`[^`]*`" + `|\w+|\S`)
	escape   = regexp.MustCompile(`(?s)\\(x[0-9a-fA-F]{1,2}|[0-7]{1,3}|.)`)
)

// source gathers the lists and strings of C, Go, Python and their like.
type source struct {
	runs   [][]byte
	octets []byte
	// opened is the bracket of the list in hand. One number in square brackets is
	// a size.
	opened  byte
	listed  int
	escaped bool // a string has had escapes, so the next without any is no hex
}

func (s *source) end() {
	if len(s.octets) > 0 && (s.listed == 0 || s.opened == '{' || s.opened == '[' && s.listed > 1) {
		s.runs = append(s.runs, s.octets)
	}
	s.octets, s.listed, s.escaped = nil, 0, false
}

func parseSource(text string) ([][]byte, error) {
	var s source
	l, seen := line{number: 1}, 0
	for _, at := range token.FindAllStringIndex(text, -1) {
		l.number, l.text, seen = l.number+strings.Count(text[seen:at[0]], "\n"), text[at[0]:at[1]], at[0]
		if err := s.take(l); err != nil {
			return nil, err
		}
	}
	if s.end(); s.runs == nil {
		return nil, errNoOctets
	}
	return s.runs, nil
}

func (s *source) take(l line) error {
	switch t := l.text; t[0] {
	case '{', '[':
		s.end()
		s.opened = t[0]
	case '}', ']', ';', '=':
		s.end()
		s.opened = 0
	case ',':
		if s.listed == 0 { // between strings
			s.end()
		}
	case '"', '\'', '`':
		if len(t) == 1 {
			return l.errorf("a quote is not closed")
		}
		return s.literal(line{l.number, t[1 : len(t)-1]}, t[0] == '\'')
	case '0', '1', '2', '3', '4', '5', '6', '7', '8', '9':
		n, err := strconv.ParseUint(strings.TrimRight(t, "uU"), 0, 8)
		if s.opened == '{' && err != nil || s.opened == '[' && s.listed > 0 && err != nil {
			return l.errorf("%.20q is not an octet", t)
		} else if s.opened == '{' || s.opened == '[' {
			s.octets, s.listed = append(s.octets, byte(n)), s.listed+1
		}
	}
	return nil
}

// literal takes a string: escapes among plain characters, or else hex digits.
func (s *source) literal(l line, single bool) error {
	body := strings.ReplaceAll(strings.ReplaceAll(l.text, "\\\r\n", ""), "\\\n", "")
	isCharacter := single && s.opened == '{'
	if isCharacter {
		s.listed++
	}
	if !strings.Contains(body, `\`) && !isCharacter && !s.escaped {
		octets, err := parseGroups([]line{{l.number, body}})
		s.octets = append(s.octets, octets...)
		return err
	}
	s.escaped = true
	s.octets = append(s.octets, escape.ReplaceAllStringFunc(body, unescape)...)
	return nil
}

func unescape(e string) string {
	n, err := strconv.ParseUint(e[1:], 8, 8)
	if e[1] == 'x' {
		n, err = strconv.ParseUint(e[2:], 16, 8)
	}
	if err == nil {
		return string([]byte{byte(n)})
	}
	if i := strings.IndexByte("abfnrtv", e[1]); i >= 0 {
		return "\a\b\f\n\r\t\v"[i : i+1]
	}
	return e[1:]
}
