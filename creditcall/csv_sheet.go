package creditcall

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/bexchange/bexchange/internal/base/textfile"
)

const (
	maxTitleLines = 20 // above the header
	// maxRow has room for the fullest account, and for the longest remark that a spreadsheet's cell holds.
	maxRow = 256 << 10
)

var errLongRow = fmt.Errorf("the row is longer than %d KiB, or a quote in it is not closed", maxRow>>10)

// remarkColumns are for people, and are not imported. Any other unknown column
// is refused: it may be a restriction, misspelt.
var remarkColumns = []string{"name", "note", "notes", "comment", "comments", "remark", "remarks"}

// sheet reads a file a row at a time.
type sheet struct {
	lines  *textfile.Lines
	line   int    // how many have been taken
	unread string // of the latest line
	start  int    // the line on which the latest row starts
	size   int    // of that row

	cells  *csv.Reader // nil until the header is found
	header []string
	places []int // in the header, of each of columns; -1 for one that it lacks
	width  int   // how many cells a row needs
}

func openSheet(file []byte) (*sheet, error) {
	// Every value is ASCII, so a code page matters only in titles and remarks.
	lines, err := textfile.NewLines(file, maxRow)
	return &sheet{lines: lines}, err
}

// next returns the cells of the next row, or io.EOF. A title, the header and an empty row have none.
func (s *sheet) next() ([]string, error) {
	s.start, s.size = s.line+1, 0
	err := s.takeLine()
	switch {
	case s.cells == nil && (errors.Is(err, io.EOF) || s.start > maxTitleLines+1):
		return nil, fmt.Errorf("no header: one of the first %d lines must name the columns, %s among them", maxTitleLines+1, keyColumn)
	case err != nil:
		return nil, err
	case s.cells == nil:
		return nil, s.tryHeader(s.unread)
	case s.unread == "\n": // the CSV reader would pass any number of these in one call
		return nil, nil
	}
	row, err := s.cells.Read()
	if err != nil {
		return nil, err
	}
	for i := range row {
		row[i] = plain(row[i])
	}
	if strings.Join(row, "") == "" {
		return nil, nil
	}
	return row, nil
}

func (s *sheet) takeLine() error {
	line, err := s.lines.Next()
	s.line++
	s.size += len(line)
	s.unread = line
	if errors.Is(err, textfile.ErrLongLine) || s.size > maxRow {
		return errLongRow
	}
	if err == nil && line == "" {
		return io.EOF
	}
	return err
}

// Read feeds the CSV reader one line at most, so that it never reads past its row.
func (s *sheet) Read(b []byte) (int, error) {
	if s.unread == "" {
		if err := s.takeLine(); err != nil {
			return 0, err
		}
	}
	n := copy(b, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}

func newReader(text io.Reader, separator rune) *csv.Reader {
	r := csv.NewReader(text)
	r.Comma, r.FieldsPerRecord, r.TrimLeadingSpace = separator, -1, separator != '\t'
	return r
}

// tryHeader takes a line for the header if it names the key, and with that finds the separator.
func (s *sheet) tryHeader(line string) error {
	for _, separator := range ",;\t|" {
		header, _ := newReader(strings.NewReader(strings.TrimSuffix(line, "\n")), separator).Read()
		for i := range header {
			header[i] = columnName(header[i])
		}
		if slices.Contains(header, keyColumn) {
			s.cells, s.header = newReader(s, separator), header
			return s.placeColumns()
		}
	}
	return nil
}

func columnName(cell string) string {
	name := strings.Join(strings.FieldsFunc(strings.ToLower(plain(cell)), func(r rune) bool {
		return unicode.IsSpace(r) || r == '_' || r == '-'
	}), "_")
	if name == "pin" {
		return "pins"
	}
	return name
}

func (s *sheet) placeColumns() error {
	var known []string
	for _, c := range columns {
		known = append(known, c.name)
		s.places = append(s.places, slices.Index(s.header, c.name))
	}
	s.width = slices.Max(s.places) + 1
	for i, name := range s.header {
		switch {
		case name == "" || slices.Contains(remarkColumns, name):
		case !slices.Contains(known, name):
			return fmt.Errorf("line %d: column %q is not one of %s; a column of remarks is called note",
				s.start, name, strings.Join(known, ", "))
		case slices.Index(s.header, name) < i:
			return fmt.Errorf("line %d: there are two columns %s", s.start, name)
		}
	}
	return nil
}

// plain undoes what keyboards and spreadsheets add to a value: wide digits,
// invisible characters, and the two ways to mark digits as text.
func plain(cell string) string {
	if cell == "" {
		return ""
	}
	cell = strings.TrimSpace(strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Cf, r) {
			return -1
		}
		return r
	}, width.Fold.String(cell)))
	if len(cell) >= 3 && strings.HasPrefix(cell, `="`) && strings.HasSuffix(cell, `"`) {
		return cell[2 : len(cell)-1]
	}
	return strings.TrimPrefix(cell, "'")
}

// checkWidth refuses a row whose cells may have slipped from their columns.
func (s *sheet) checkWidth(row []string) error {
	for i, cell := range row {
		if cell != "" && (i >= len(s.header) || s.header[i] == "") {
			return fmt.Errorf("cell %d has a value, and its column has no name", i+1)
		}
	}
	if len(row) >= s.width {
		return nil
	}
	missing := s.width - 1
	for _, place := range s.places {
		if place >= len(row) {
			missing = min(missing, place)
		}
	}
	return fmt.Errorf("the row ends before column %s: give every column a cell, if only an empty one", s.header[missing])
}
