package config

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// sheet is a file's text, to be changed in place: writing its tree out again would lose
// the user's layout. The parser gives only where a node begins, so the ends are found
// here, and the caller checks the result.
type sheet struct {
	text    string
	starts  []int // of the lines
	newline string
	json    bool // its keys are in quotes
	cuts    []cut
}

// cut replaces a stretch of a sheet's text.
type cut struct {
	from, to int
	text     string
}

var (
	lineEnd      = regexp.MustCompile(`\r\r\n|\r\n|\r|\n`)
	firstLineEnd = regexp.MustCompile(`^(?:` + lineEnd.String() + `)`)
)

func newSheet(text string, root *yaml.Node) *sheet {
	s := &sheet{text: text, starts: []int{0}, newline: cmp.Or(lineEnd.FindString(text), "\n")}
	for _, end := range lineEnd.FindAllStringIndex(text, -1) {
		s.starts = append(s.starts, end[1])
	}
	s.json = isFlow(root) && len(root.Content) > 0 && root.Content[0].Style == yaml.DoubleQuotedStyle
	return s
}

func isFlow(n *yaml.Node) bool { return n.Style&yaml.FlowStyle != 0 }

func (s *sheet) start(n *yaml.Node) int {
	at := s.starts[min(max(n.Line, 1), len(s.starts))-1]
	for range n.Column - 1 {
		_, size := utf8.DecodeRuneInString(s.text[at:])
		at += size
	}
	return at
}

var (
	properties = regexp.MustCompile(`^(?:[&!]\S*\s+)*`)
	quoted     = regexp.MustCompile(`^(?:"(?:[^"\\]|\\.)*"|'(?:[^']|'')*')`)
	nullWord   = regexp.MustCompile(`^(?i:null|~)`)
	closer     = regexp.MustCompile(`^(?:[\s,\[{]|#[^\r\n]*[\r\n])*?[\]}]`)
	comma      = regexp.MustCompile(`^(?:\s|#[^\r\n]*[\r\n])*,[ \t]*`)
)

func (s *sheet) skip(at int, pattern *regexp.Regexp) int {
	return at + len(pattern.FindString(s.text[at:]))
}

func (s *sheet) end(n *yaml.Node) int {
	at := s.skip(s.start(n), properties)
	switch {
	case isNull(n):
		return s.skip(s.start(n), nullWord)
	case n.Kind == yaml.ScalarNode && n.Style != 0:
		return s.skip(at, quoted)
	case n.Kind == yaml.ScalarNode:
		for range n.Value {
			_, size := utf8.DecodeRuneInString(s.text[at:])
			at += size
		}
		return at
	}
	for _, child := range n.Content[max(len(n.Content)-2, 0):] {
		at = max(at, s.end(child))
	}
	if isFlow(n) {
		return s.skip(at, closer)
	}
	return at
}

func (s *sheet) endOfLine(at int) int {
	if i := strings.IndexAny(s.text[at:], "\r\n"); i >= 0 {
		return at + i
	}
	return len(s.text)
}

func (s *sheet) startOfLine(at int) int { return strings.LastIndexAny(s.text[:at], "\r\n") + 1 }

func (s *sheet) put(from, to int, text string) {
	s.cuts = append(s.cuts, cut{from, max(from, to), text})
}

// result returns the text with its cuts. Of those at one place, the earlier comes first.
func (s *sheet) result() string {
	slices.SortStableFunc(s.cuts, func(a, b cut) int { return cmp.Compare(a.from, b.from) })
	var b strings.Builder
	at := 0
	for _, c := range s.cuts {
		b.WriteString(s.text[at:max(at, c.from)])
		b.WriteString(c.text)
		at = max(at, c.to)
	}
	return b.String() + s.text[at:]
}

// write returns a node as the file would have it.
func (s *sheet) write(n *yaml.Node) string { return flowText(n, s.json) }

// replace puts a node in the place of an item, or of the value of a key.
func (s *sheet) replace(key, old, with *yaml.Node) {
	text, at := s.write(with), s.start(old)
	switch {
	case key != nil && !isFlow(old) && len(old.Content) > 0: // a block begins on a later line
		at, text = s.end(key), ": "+text
	case at > 0 && s.text[at-1] == ':':
		text = " " + text
	}
	s.put(at, s.end(old), text)
}

// addItems adds to the end of a list.
func (s *sheet) addItems(list *yaml.Node, added []*yaml.Node) {
	texts := collect(added, s.write)
	if isFlow(list) {
		s.addToFlow(list, texts)
		return
	}
	dash := s.dash(list.Content[len(list.Content)-1])
	s.addLines(list, strings.Repeat(" ", dash-s.startOfLine(dash))+"- ", texts)
}

// addKeys adds keys, each followed by its value, to the end of a mapping.
func (s *sheet) addKeys(n *yaml.Node, added []*yaml.Node) {
	var texts []string
	for pair := range slices.Chunk(added, 2) {
		key, value := s.write(pair[0]), pair[1]
		if isFlow(n) || value.Kind != yaml.SequenceNode || !slices.ContainsFunc(value.Content, isMapping) {
			texts = append(texts, key+": "+s.write(value))
			continue
		}
		texts = append(texts, key+":")
		for _, item := range value.Content {
			texts = append(texts, "  - "+s.write(item))
		}
	}
	if isFlow(n) {
		s.addToFlow(n, texts)
		return
	}
	s.addLines(n, strings.Repeat(" ", n.Content[0].Column-1), texts)
}

func (s *sheet) addToFlow(n *yaml.Node, texts []string) {
	switch text := strings.Join(texts, ", "); {
	case text == "":
	case len(n.Content) == 0:
		s.put(s.end(n)-1, 0, text)
	default:
		s.put(s.end(n.Content[len(n.Content)-1]), 0, ", "+text)
	}
}

func (s *sheet) addLines(after *yaml.Node, lead string, texts []string) {
	if len(texts) > 0 {
		s.put(s.endOfLine(s.end(after)), 0, s.newline+lead+strings.Join(texts, s.newline+lead))
	}
}

// dash finds the one that begins an item of a block list.
func (s *sheet) dash(item *yaml.Node) int {
	at := s.start(item)
	for line := s.startOfLine(at); ; line = s.startOfLine(line - 1) {
		if rest := strings.TrimLeft(s.text[line:at], " "); strings.HasPrefix(rest, "-") || line == 0 {
			return at - len(rest)
		}
	}
}

// drop takes out items, or keys and their values: n.Content[i:j].
func (s *sheet) drop(n *yaml.Node, i, j int) {
	switch {
	case isFlow(n):
		s.dropFromFlow(n, i, j)
	case n.Kind == yaml.SequenceNode:
		for _, item := range n.Content[i:j] {
			s.dropLines(s.dash(item), s.end(item))
		}
	case i == 0 && j < len(n.Content): // it may share its line with a dash
		s.put(s.start(n.Content[0]), s.start(n.Content[j]), "")
	default:
		s.dropLines(s.start(n.Content[i]), s.end(n.Content[j-1]))
	}
}

func (s *sheet) dropLines(from, to int) {
	s.put(s.startOfLine(from), s.skip(s.endOfLine(to), firstLineEnd), "")
}

// dropFromFlow takes a comma with the items, and no comment but one on a line of theirs alone.
func (s *sheet) dropFromFlow(n *yaml.Node, i, j int) {
	from, to := s.start(n.Content[i]), s.end(n.Content[j-1])
	switch after := s.skip(to, comma); {
	case after > to && strings.TrimSpace(s.text[to:after]) == ",":
		to = after
	case after > to:
		s.dropComma(to)
	case i > 0 && !strings.Contains(s.text[s.end(n.Content[i-1]):from], "#"):
		from = s.end(n.Content[i-1])
	case i > 0:
		s.dropComma(s.end(n.Content[i-1]))
	}
	rest := strings.TrimSpace(s.text[to:s.endOfLine(to)])
	if strings.TrimSpace(s.text[s.startOfLine(from):from]) == "" && (rest == "" || rest[0] == '#') {
		s.dropLines(from, to)
		return
	}
	s.put(from, to, "")
}

// dropComma takes out the next comma that is in no comment.
func (s *sheet) dropComma(after int) {
	at := after + strings.LastIndexByte(comma.FindString(s.text[after:]), ',')
	s.put(at, at+1, "")
}

// plainValue needs no quotes. Digits after a leading 0 keep them, so as not to look octal.
var plainValue = regexp.MustCompile(`^(([A-Za-z1-9]|0?\.\d)[\w./-]*( [\w./-]+)*|0|\d*\.?\d+%)$`)

// flowText writes a node on one line. A value is in quotes if it had them, or needs them.
func flowText(n *yaml.Node, json bool) string {
	var parts []string
	switch {
	case isNull(n):
		return "null"
	case n.Kind == yaml.MappingNode:
		for k, v := range pairs(n) {
			parts = append(parts, flowText(k, json)+": "+flowText(v, json))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	case n.Kind == yaml.SequenceNode:
		return "[" + strings.Join(collect(n.Content, func(item *yaml.Node) string { return flowText(item, json) }), ", ") + "]"
	case json || n.Style != 0 || !plainValue.MatchString(n.Value) || strings.EqualFold(n.Value, "null"):
		return strconv.Quote(n.Value)
	}
	return n.Value
}
