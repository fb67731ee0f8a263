package creditcall

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/bexchange/bexchange/internal/base/textfile"
)

const (
	maxImportSize = 256 << 20
	maxTitleLines = 20 // above the header
	maxRowErrors  = 20
)

// remarkColumns are for people, and are not imported. Any other unknown column
// is refused: it may be a restriction, misspelt.
var remarkColumns = []string{"name", "note", "notes", "comment", "comments", "remark", "remarks"}

// Imported says what an import did.
type Imported struct {
	Added    int `json:"added"`
	Replaced int `json:"replaced"`
}

// RowError names a bad row. It never quotes a PIN or a secret number.
type RowError struct {
	Line    int    `json:"line"` // of the file, counted from 1
	Problem string `json:"problem"`
}

// ImportError lists the bad rows of a file, up to 20 of them.
type ImportError struct {
	Rows []RowError `json:"rows"`
	More int        `json:"more"` // bad rows beyond those
}

func (e *ImportError) Error() string {
	var b strings.Builder
	b.WriteString("nothing was imported:")
	for _, r := range e.Rows {
		fmt.Fprintf(&b, "\n  line %d: %s", r.Line, r.Problem)
	}
	if e.More > 0 {
		fmt.Fprintf(&b, "\n  and %d more bad rows", e.More)
	}
	return b.String()
}

func (e *ImportError) add(line int, problem error) {
	if len(e.Rows) == maxRowErrors {
		e.More++
		return
	}
	e.Rows = append(e.Rows, RowError{line, problem.Error()})
}

// ImportAccounts adds or changes the accounts of a CSV file, as a spreadsheet
// saves it: all of them or, with an error, none. Accounts that the file does
// not name, and columns that it does not have, stay as they are. Bad rows give
// an *ImportError.
func (p *ControlPoint) ImportAccounts(file []byte) (Imported, error) {
	if len(file) > maxImportSize {
		return Imported{}, fmt.Errorf("the file is larger than %d MiB: split it", maxImportSize>>20)
	}
	// Every value is ASCII, so a code page matters only in titles and remarks.
	text, err := textfile.Decode(file, textfile.Replace)
	if err != nil {
		return Imported{}, err
	}
	sheet, err := openSheet(text)
	if err != nil {
		return Imported{}, err
	}
	accounts, err := p.readAccounts(sheet)
	if err != nil {
		return Imported{}, err
	}
	var done Imported
	for _, a := range accounts {
		if p.accounts[a.Number] == nil {
			done.Added++
		}
	}
	if err := p.roomFor(done.Added); err != nil {
		return Imported{}, err
	}
	for _, a := range accounts {
		p.saveAccount(a)
	}
	p.saveState()
	done.Replaced = len(accounts) - done.Added
	return done, nil
}

// sheet is a file, read as far as its header.
type sheet struct {
	*csv.Reader
	header  []string
	skipped int // lines above the header
}

func newReader(text string, separator rune) *csv.Reader {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.FieldsPerRecord, r.TrimLeadingSpace = separator, -1, separator != '\t'
	return r
}

// openSheet finds the header, and with it the separator.
func openSheet(text string) (*sheet, error) {
	for skipped := 0; skipped <= maxTitleLines; skipped++ {
		line, rest, _ := strings.Cut(text, "\n")
		for _, separator := range ",;\t|" {
			header, _ := newReader(line, separator).Read()
			for i := range header {
				header[i] = columnName(header[i])
			}
			if slices.Contains(header, keyColumn) {
				s := &sheet{newReader(rest, separator), header, skipped + 1}
				return s, s.checkHeader()
			}
		}
		text = rest
	}
	return nil, fmt.Errorf("no header: one of the first %d lines must name the columns, %s among them", maxTitleLines+1, keyColumn)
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

func (s *sheet) checkHeader() error {
	var known []string
	for _, c := range columns {
		known = append(known, c.name)
	}
	for i, name := range s.header {
		switch {
		case name == "" || slices.Contains(remarkColumns, name):
		case !slices.Contains(known, name):
			return fmt.Errorf("line %d: column %q is not one of %s; a column of remarks is called note",
				s.skipped, name, strings.Join(known, ", "))
		case slices.Index(s.header, name) < i:
			return fmt.Errorf("line %d: there are two columns %s", s.skipped, name)
		}
	}
	return nil
}

// plain undoes what keyboards and spreadsheets add to a value: wide digits,
// invisible characters, and the two ways to mark digits as text.
func plain(cell string) string {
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

func (p *ControlPoint) readAccounts(s *sheet) ([]*account, error) {
	var accounts []*account
	bad, lines := &ImportError{}, map[string]int{}
	for {
		row, err := s.Read()
		if errors.Is(err, io.EOF) {
			break
		}
		if fault, ok := errors.AsType[*csv.ParseError](err); ok {
			bad.add(s.skipped+fault.StartLine, fault.Err)
			continue
		}
		for i := range row {
			row[i] = plain(row[i])
		}
		if strings.Join(row, "") == "" {
			continue
		}
		line, _ := s.FieldPos(0)
		line += s.skipped
		switch a, err := p.readAccount(s.header, row); {
		case err != nil:
			bad.add(line, err)
		case lines[a.Number] != 0:
			bad.add(line, fmt.Errorf("credit number %s is on line %d too", a.Number, lines[a.Number]))
		default:
			accounts, lines[a.Number] = append(accounts, a), line
		}
	}
	if len(bad.Rows) > 0 {
		return nil, bad
	}
	return accounts, nil
}

// readAccount returns what a row makes of its account, as a copy.
func (p *ControlPoint) readAccount(header, row []string) (*account, error) {
	if err := checkWidth(header, row); err != nil {
		return nil, err
	}
	a := &account{}
	for _, c := range columns {
		i := slices.Index(header, c.name)
		if i < 0 {
			continue
		}
		if err := c.read(p, a, row[i]); err != nil {
			return nil, fmt.Errorf("%s: %w", c.name, err)
		}
		if old := p.accounts[a.Number]; old != nil && c.name == keyColumn {
			*a = *old
			a.Account, a.PINs = old.clone(), maps.Clone(old.PINs)
		}
	}
	return a, a.Validate()
}

// checkWidth refuses a row whose cells may have slipped from their columns.
func checkWidth(header, row []string) error {
	for i := range max(len(header), len(row)) {
		named := i < len(header) && header[i] != ""
		switch {
		case i >= len(row) && named && !slices.Contains(remarkColumns, header[i]):
			return fmt.Errorf("the row ends before column %s: give every column a cell, if only an empty one", header[i])
		case i < len(row) && !named && row[i] != "":
			return fmt.Errorf("cell %d has a value, and its column has no name", i+1)
		}
	}
	return nil
}
