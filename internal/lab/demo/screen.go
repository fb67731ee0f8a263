package demo

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/bexchange/bexchange/internal/lab/processes"
	"github.com/bexchange/bexchange/internal/operator/console"
	"github.com/bexchange/bexchange/internal/trace"
)

const (
	widest     = 100
	tableWidth = 94
	indent     = "  "

	bold, faint, green, cyan = "1", "2", "32", "36"
)

// screen writes the demo as it goes.
type screen struct {
	w       io.Writer
	err     error // the first
	style   console.Style
	width   int
	columns []string
	ladder  *trace.Ladder
	replied bool // a blank line is due before the next command
}

func newScreen(o Options, columns []string) *screen {
	width := min(cmp.Or(o.Width, widest), widest)
	return &screen{w: o.Output, width: width, columns: columns, style: console.Style{Colour: o.Colour, Width: width - len(indent)}}
}

func (s *screen) printf(format string, args ...any) {
	if s.err == nil {
		_, s.err = fmt.Fprintf(s.w, format, args...)
	}
}

func (s *screen) paint(colour, text string) string {
	if !s.style.Colour {
		return text
	}
	return "\x1b[" + colour + "m" + text + "\x1b[0m"
}

func (s *screen) introduce(title string, l *processes.Layout) {
	s.printf("%s\n\n", s.paint(bold, title))
	for _, m := range l.Members {
		s.printf("  %-5s  point code %d, %s\n", m.Process(), m.Exchange.PointCode, role(m))
	}
	s.printf("\nSignalling is %s, on loopback. Each node has a bbolt store.\n", l.Transports())
	s.printf("Every arrow below is a message that was really sent.\n")
}

func role(m processes.Member) string {
	switch {
	case m.ControlPoint != nil:
		return "keeps the accounts and the charges"
	case m.SCCP != nil && m.SCCP.Relay:
		return "finds the control point by global title"
	}
	var numbers []string
	for _, line := range m.Exchange.Lines {
		numbers = append(numbers, line.Number)
	}
	return "lines: " + strings.Join(numbers, ", ")
}

func (s *screen) part(number int, title string, columns []string) {
	title = fmt.Sprintf("%d. %s", number, title)
	rule := strings.Repeat("=", max(2, s.width-len(title)-4))
	s.printf("\n%s %s %s\n", s.paint(faint, "=="), s.paint(bold, title), s.paint(faint, rule))
	s.replied = true
	if columns == nil {
		columns = s.columns
	}
	s.ladder = &trace.Ladder{Nodes: slices.Clone(columns), Width: s.style.Width}
}

func (s *screen) command(node, line string) {
	if s.replied {
		s.printf("\n")
	}
	s.replied = false
	s.printf("%s %s\n", s.paint(cyan, node+">"), s.paint(bold, line))
}

func (s *screen) rows(rows []trace.Row) {
	if len(rows) > 0 {
		s.indented(s.ladder.Text(rows...))
	}
}

func (s *screen) reply(c console.Command, reply any) {
	narrow := s.style // so that a table has the same columns, whatever its figures
	narrow.Width = min(narrow.Width, tableWidth)
	s.indented(s.style.Fold(c.Render(reply, narrow)))
	s.replied = true
}

func (s *screen) indented(text string) {
	for line := range strings.Lines(text) {
		if line != "\n" {
			line = indent + line
		}
		s.printf("%s", line)
	}
}

func (s *screen) conclude(messages int, took time.Duration, next []string) {
	s.printf("\n%s %d messages in %.2f s.\n\nNext:\n", s.paint(green, "Done: both ends finish with no call and nothing booked."), messages, took.Seconds())
	for pair := range slices.Chunk(next, 2) {
		s.printf("  bexchange %-25s %s\n", pair[0], pair[1])
	}
}
