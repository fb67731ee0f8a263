package console

import "strings"

// Fold breaks the lines that are wider than the terminal between words, and
// indents the rest under the last column. With no Width it changes nothing.
func (s Style) Fold(text string) string {
	if s.Width < minFold {
		return text
	}
	var b strings.Builder
	for line := range strings.Lines(text) {
		if body := strings.TrimSuffix(line, "\n"); Span(body) > s.Width {
			line = fold(body, s.Width) + line[len(body):]
		}
		b.WriteString(line)
	}
	return b.String()
}

// minFold is the narrowest column that is worth folding into.
const minFold = 24

func fold(line string, width int) string {
	indent := 2
	if gap := strings.LastIndex(line, "  "); gap >= 0 && Span(line[:gap+2]) <= width-minFold {
		indent = Span(line[:gap+2])
	}
	var b strings.Builder
	column, spaces := 0, 0
	for word := range strings.SplitSeq(line, " ") {
		if word == "" {
			spaces++
			continue
		}
		if column > indent && column+spaces+Span(word) > width {
			b.WriteString("\n")
			column, spaces = 0, indent
		}
		b.WriteString(strings.Repeat(" ", spaces) + word)
		column, spaces = column+spaces+Span(word), 1
	}
	return b.String()
}
