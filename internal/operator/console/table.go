package console

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// Style says how replies are drawn. The zero value is plain text.
type Style struct {
	Colour bool
	Width  int // of the terminal, which tables and ladders fit; without one, ladders wrap at 100
}

// Text makes a peer's or a user's text safe for a terminal: control characters,
// invisible ones and bad UTF-8 come out as escapes.
func Text(s string) string {
	var b strings.Builder
	for s != "" {
		r, size := utf8.DecodeRuneInString(s)
		if unicode.IsGraphic(r) && (r != utf8.RuneError || size > 1) {
			b.WriteString(s[:size])
		} else {
			quoted := strconv.QuoteToASCII(s[:size])
			b.WriteString(quoted[1 : len(quoted)-1])
		}
		s = s[size:]
	}
	return b.String()
}

// Lines is Text for what may have several lines, such as an error.
func Lines(s string) string {
	lines := strings.Split(strings.ReplaceAll(s, "\r\n", "\n"), "\n")
	for i, line := range lines {
		lines[i] = Text(line)
	}
	return strings.Join(lines, "\n")
}

// drawn is text that is safe already, and may hold colour.
type drawn string

// The colours, as a terminal numbers them.
const (
	bold   = 1
	red    = 31
	green  = 32
	yellow = 33
)

func (s Style) paint(colour int, text string) drawn {
	if !s.Colour || colour == 0 || text == "" {
		return drawn(Text(text))
	}
	return drawn(fmt.Sprintf("\x1b[%dm%s\x1b[0m", colour, Text(text)))
}

var stateColours = map[string]int{
	"standby": green, "answered": green, "up": green, "connected": green, "available": green, "active": green, "in-service": green, "accessible": green, "successful": green, "chosen": green,
	"released": 0, "unreachable": red, "inaccessible": red, "out-of-service": red, "unsuccessful": red, "failed": red, "down": red,
}

// state paints a state: green if all is well, red if it is out, else yellow.
func (s Style) state(word string) drawn {
	colour, known := stateColours[word]
	if !known {
		colour = yellow
	}
	return s.paint(colour, word)
}

// bar draws how much of a limit is used. Only none looks empty, and only all full.
func (s Style) bar(used, limit int64) drawn {
	const cells = 10
	share, filled := 0.0, 0
	if used > 0 {
		share, filled = float64(used)/float64(max(limit, 1)), cells
		if used < limit {
			filled = min(max(int(math.Round(share*cells)), 1), cells-1)
		}
	}
	colour := green
	if share >= 0.9 {
		colour = red
	} else if share >= 0.7 {
		colour = yellow
	}
	return "[" + s.paint(colour, strings.Repeat("#", filled)) + drawn(fmt.Sprintf("%s] %3d%%", strings.Repeat(".", cells-filled), int(share*100+1e-9)))
}

var colours = regexp.MustCompile("\x1b\\[[0-9]*m")

// Span returns the columns that text takes on a terminal.
func Span(text string) (n int) {
	if strings.Contains(text, "\x1b") {
		text = colours.ReplaceAllString(text, "")
	}
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			n += 2
		case !unicode.Is(unicode.Mn, r):
			n++
		}
	}
	return n
}

// columns aligns rows of safe text, to the right in the columns so marked.
func columns(rows [][]string, right ...bool) string {
	var widths []int
	for _, row := range rows {
		for i, cell := range row {
			if i == len(widths) {
				widths = append(widths, 0)
			}
			widths[i] = max(widths[i], Span(cell))
		}
	}
	var b strings.Builder
	for _, row := range rows {
		line := ""
		for i, cell := range row {
			if pad := strings.Repeat(" ", widths[i]-Span(cell)); i < len(right) && right[i] {
				line += pad + cell + "  "
			} else {
				line += cell + pad + "  "
			}
		}
		b.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return b.String()
}

// table draws a row for each item, under headings that are parted by bars.
// Numbers go to the right, and a column with nothing in it is left out.
func table[T any](s Style, headings string, items []T, row func(T) []any) string {
	titles := strings.Split(headings, "|")
	values, rows := make([][]any, len(items)), make([][]string, len(items)+1)
	for i, item := range items {
		values[i] = row(item)
	}
	var right []bool
	for column, title := range titles {
		cells, used := make([]string, len(items)), false
		for i := range items {
			cells[i] = cell(values[i][column])
			used = used || cells[i] != ""
		}
		if !used {
			continue
		}
		right, rows[0] = append(right, numeric(values[0][column])), append(rows[0], string(s.paint(bold, title)))
		for i, text := range cells {
			if text == "" && column < len(titles)-1 {
				text = "-"
			}
			rows[i+1] = append(rows[i+1], text)
		}
	}
	if len(items) == 0 {
		return ""
	}
	text := columns(rows, right...)
	if s.Width >= minFold && slices.ContainsFunc(strings.Split(text, "\n"), s.spills) {
		return s.stacked(rows)
	}
	return text
}

// spills reports whether a row is too wide, even with its last column folded.
func (s Style) spills(row string) bool {
	return Span(row) > s.Width && Span(row[:strings.LastIndex(row, "  ")+2]) > s.Width-minFold
}

// stacked draws a table that is too wide as a paragraph for each row.
func (s Style) stacked(rows [][]string) (text string) {
	for _, row := range rows[1:] {
		line := ""
		for i, value := range row {
			switch pair := strings.ToLower(rows[0][i]) + " " + value; {
			case value == "" || value == "-":
			case line == "":
				line = pair
			case Span(line)+len(", ")+Span(pair) >= s.Width:
				text, line = text+line+",\n", "  "+pair
			default:
				line += ", " + pair
			}
		}
		text += line + "\n"
	}
	return text
}

// pairs draws names and values in turn, and leaves out what is empty.
func pairs(list ...any) string {
	var rows [][]string
	for i := 0; i+1 < len(list); i += 2 {
		if value := cell(list[i+1]); value != "" {
			rows = append(rows, []string{cell(list[i]), value})
		}
	}
	return columns(rows)
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
