package config

import (
	"cmp"
	"regexp"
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
}

var lineEnd = regexp.MustCompile(`\r\r\n|\r\n|\r|\n`)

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
	closer     = regexp.MustCompile(`^(?:[\s,\[{]|#[^\r\n]*)*?[\]}]`)
	comma      = regexp.MustCompile(`^(?:\s|#[^\r\n]*)*?,[ \t]*`)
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

func (s *sheet) put(from, to int, text string) string {
	return s.text[:from] + text + s.text[max(from, to):]
}

// write returns a node as the file would have it.
func (s *sheet) write(n *yaml.Node) string { return flowText(n, s.json) }

func (s *sheet) replace(old, with *yaml.Node) string {
	text, at := s.write(with), s.start(old)
	if at > 0 && s.text[at-1] == ':' {
		text = " " + text
	}
	return s.put(at, s.end(old), text)
}

// extend adds a last item to a list, or a last key and its value to a mapping.
func (s *sheet) extend(n *yaml.Node, nodes ...*yaml.Node) string {
	text := strings.Join(collect(nodes, s.write), ": ")
	switch last := len(n.Content) - 1; {
	case last < 0:
		return s.put(s.end(n)-1, 0, text)
	case isFlow(n):
		return s.put(s.end(n.Content[last]), 0, ", "+text)
	case n.Kind == yaml.SequenceNode:
		dash := s.dash(n.Content[last])
		text = strings.Repeat(" ", dash-s.startOfLine(dash)) + "- " + text
	default:
		indent := strings.Repeat(" ", n.Content[0].Column-1)
		if text = indent + text; len(nodes[1].Content) == 1 && nodes[1].Content[0].Kind == yaml.MappingNode {
			text = indent + nodes[0].Value + ":" + s.newline + indent + "  - " + s.write(nodes[1].Content[0])
		}
	}
	return s.put(s.endOfLine(s.end(n)), 0, s.newline+text)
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

// drop takes out an item, or a key and its value: n.Content[i:j].
func (s *sheet) drop(n *yaml.Node, i, j int) string {
	from, to := s.start(n.Content[i]), s.end(n.Content[j-1])
	switch {
	case isFlow(n) && (j < len(n.Content) || i == 0):
		rest := s.text[to:s.skip(to, comma)]
		return s.put(from, to+len(rest), strings.TrimSuffix(strings.TrimRight(rest, " \t"), ","))
	case isFlow(n):
		return s.put(s.end(n.Content[i-1]), to, "")
	case n.Kind == yaml.SequenceNode:
		from = s.dash(n.Content[i])
	case i == 0 && j < len(n.Content): // it may share its line with a dash
		return s.put(from, s.start(n.Content[j]), "")
	}
	to = s.endOfLine(to)
	return s.put(s.startOfLine(from), to+len(lineEnd.FindString(s.text[to:])), "")
}

var plainValue = regexp.MustCompile(`^[A-Za-z1-9][\w./-]*( [\w./-]+)*$`)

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
	case json || n.Style != 0 || n.Value != "0" && !plainValue.MatchString(n.Value) || strings.EqualFold(n.Value, "null"):
		return strconv.Quote(n.Value)
	}
	return n.Value
}
