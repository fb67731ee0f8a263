package creditcall

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"maps"
	"strings"
)

const (
	maxImportSize = 256 << 20
	maxRowErrors  = 20

	// A step of an import or an export ends once it has read or written stepSize
	// octets. The 64 batches that a group may send at once then cross a slow link in time.
	stepSize = 32 << 10
	// leastRow is what a row counts for at least, since a short one is work too.
	leastRow = 16
)

// importKey names a record that exists while an import is stored in part.
const importKey = "import"

// ErrImporting is the error for a change that must wait for the end of an import.
var ErrImporting = errors.New("accounts are being imported: try again when that is done")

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
//
// It does at once what an [Import] does in steps.
func (p *ControlPoint) ImportAccounts(file []byte) (Imported, error) {
	work := p.NewImport(file)
	for {
		done, err := work.Step()
		if err != nil {
			return Imported{}, err
		}
		if done {
			return work.Imported(), nil
		}
	}
}

// Import is an import in bounded steps, between which the control point can be
// drained and can take any input. It reads the file twice: first to check all of
// it, and then to apply each row to its account as that is by then.
//
// From its first step to its last, no account can be added or deleted and no other
// import can start, so nothing can refuse a row that has passed the check.
type Import struct {
	point    *ControlPoint
	file     []byte
	sheet    *sheet // nil before the first step
	applying bool
	over     bool
	err      error

	lines    map[string]int // of the credit numbers, during the check
	bad      ImportError
	imported Imported
}

// NewImport returns an import that has yet to take its first step. The file must
// not change until the last.
func (p *ControlPoint) NewImport(file []byte) *Import { return &Import{point: p, file: file} }

// ImportUnfinished reports whether an import has applied only some of its rows. It
// stays so across restarts, until an import runs to its end.
func (p *ControlPoint) ImportUnfinished() bool { return p.unfinished }

// Imported says what the import did, once it is done.
func (m *Import) Imported() Imported { return m.imported }

// Cancel ends an import that has changed nothing yet, and reports whether it did.
// Any other must be stepped to its end.
func (m *Import) Cancel() bool {
	if m.applying {
		return false
	}
	m.end(errors.New("the import was cancelled"))
	return true
}

// Step does a share of the work, and adds less than 64 KiB of records to the output.
// An error ends the import, and nothing has changed then.
func (m *Import) Step() (done bool, err error) {
	if !m.over {
		err = m.step()
	}
	if err != nil {
		m.end(err)
	}
	return m.over, m.err
}

func (m *Import) end(err error) {
	if m.point.importing == m {
		m.point.importing = nil
	}
	m.over, m.err = true, err
	m.file, m.sheet, m.lines = nil, nil, nil
}

func (m *Import) step() error {
	if m.sheet == nil {
		if err := m.begin(); err != nil {
			return err
		}
	}
	p := m.point
	for read, written := 0, 0; read < stepSize && written < stepSize && !m.over; {
		sheet, records := m.sheet, len(p.out.Records)
		next := m.checkRow
		if m.applying {
			next = m.applyRow
		}
		if err := next(); err != nil {
			return err
		}
		read += max(sheet.size, leastRow)
		for _, r := range p.out.Records[records:] {
			written += len(r.Key) + len(r.Value)
		}
	}
	if m.applying && !m.over && !p.unfinished {
		p.unfinished = true
		p.out.put(ControlPointTable, []byte(importKey), m.imported)
	}
	return nil
}

func (m *Import) begin() (err error) {
	if m.point.importing != nil {
		return ErrImporting
	}
	if len(m.file) > maxImportSize {
		return fmt.Errorf("the file is larger than %d MiB: split it", maxImportSize>>20)
	}
	m.point.importing, m.lines = m, map[string]int{}
	m.sheet, err = openSheet(m.file)
	return err
}

func (m *Import) checkRow() error {
	row, err := m.sheet.next()
	line := m.sheet.start
	if fault, ok := errors.AsType[*csv.ParseError](err); ok {
		m.bad.add(line, fault.Err)
		return nil
	}
	switch {
	case errors.Is(err, io.EOF):
		return m.endCheck()
	case errors.Is(err, errLongRow): // there is no telling where the next row starts
		m.bad.add(line, err)
		return m.endCheck()
	case err != nil || row == nil:
		return err
	}
	switch a, err := m.point.readAccount(m.sheet, row); {
	case err != nil:
		m.bad.add(line, err)
	case m.lines[a.Number] != 0:
		m.bad.add(line, fmt.Errorf("credit number %s is on line %d too", a.Number, m.lines[a.Number]))
	case m.point.accounts[a.Number] != nil:
		m.lines[a.Number] = line
		m.imported.Replaced++
	default:
		m.lines[a.Number] = line
		m.imported.Added++
	}
	if m.point.roomFor(m.imported.Added) != nil { // reading on would take memory without a bound
		return m.endCheck()
	}
	return nil
}

// endCheck refuses the file, or turns to applying it.
func (m *Import) endCheck() (err error) {
	if len(m.bad.Rows) > 0 {
		return &m.bad
	}
	if err := m.point.roomFor(m.imported.Added); err != nil {
		return err
	}
	m.applying, m.lines = true, nil
	m.point.saveState() // no account is stored without the hash key's fingerprint
	m.sheet, err = openSheet(m.file)
	return err
}

func (m *Import) applyRow() error {
	row, err := m.sheet.next()
	if errors.Is(err, io.EOF) {
		m.finish()
		return nil
	}
	if err != nil || row == nil {
		return err
	}
	a, err := m.point.readAccount(m.sheet, row)
	if err == nil {
		m.point.saveAccount(a)
	}
	return err
}

func (m *Import) finish() {
	if p := m.point; p.unfinished {
		p.unfinished = false
		p.out.remove(ControlPointTable, []byte(importKey))
	}
	m.end(nil)
}

// readAccount returns what a row makes of its account, as a copy.
func (p *ControlPoint) readAccount(s *sheet, row []string) (*account, error) {
	if err := s.checkWidth(row); err != nil {
		return nil, err
	}
	a := &account{}
	for i, c := range columns {
		if s.places[i] < 0 {
			continue
		}
		cell := strings.Clone(row[s.places[i]]) // or the account would keep its whole row in memory
		if err := c.read(p, a, cell); err != nil {
			return nil, fmt.Errorf("%s: %w", c.name, err)
		}
		if old := p.accounts[a.Number]; old != nil && c.name == keyColumn {
			*a = *old
			a.Account, a.PINs = old.clone(), maps.Clone(old.PINs)
		}
	}
	return a, a.Validate()
}
