package creditcall

import (
	"container/list"
	"encoding/csv"
	"io"
	"strconv"
	"strings"
	"time"
)

// Export writes a CSV file in bounded steps, between which the control point can
// take any input. Each row is as it was at its step.
type Export struct {
	out  *csv.Writer
	next func() []string // gives nil after the last row
}

func newExport(w io.Writer, header []string, next func() []string) *Export {
	out := csv.NewWriter(w)
	_ = out.Write(header) // a failure stays with the writer, and the first step returns it
	return &Export{out, next}
}

// Step writes some rows. An error ends the export.
func (x *Export) Step() (done bool, err error) {
	for size := 0; size < stepSize; {
		row := x.next()
		if row == nil {
			x.out.Flush()
			return true, x.out.Error()
		}
		for i := range row {
			row[i] = asText(row[i])
			size += len(row[i]) + 1
		}
		if err := x.out.Write(row); err != nil {
			return true, err
		}
	}
	return false, nil
}

func (x *Export) whole() error {
	for {
		done, err := x.Step()
		if done {
			return err
		}
	}
}

// ExportAccounts writes every account as CSV. PINs and secret numbers go as
// keyed hashes, which a control point with the same hash key imports.
func (p *ControlPoint) ExportAccounts(w io.Writer) error { return p.NewAccountExport(w).whole() }

// NewAccountExport returns [ControlPoint.ExportAccounts] in steps.
func (p *ControlPoint) NewAccountExport(w io.Writer) *Export {
	var header []string
	for _, c := range columns {
		header = append(header, c.name)
	}
	last := ""
	return newExport(w, header, func() []string {
		for number := range p.numbers.from(last) {
			if number != last {
				last = number
				return p.accountRow(p.accounts[number])
			}
		}
		return nil
	})
}

func (p *ControlPoint) accountRow(a *account) []string {
	row := make([]string, len(columns))
	for i, c := range columns {
		row[i] = c.write(p, a)
	}
	return row
}

var chargeHeader = []string{
	"serial", "echo", "credit_number", "charging_number", "subaccount", "calling", "called",
	"allowed", "closed", "outcome", "seconds", "cause",
}

// ExportCharges writes charge records as CSV, with times in UTC.
func ExportCharges(w io.Writer, charges []Charge) error {
	return newExport(w, chargeHeader, func() []string {
		if len(charges) == 0 {
			return nil
		}
		row := chargeRow(&charges[0])
		charges = charges[1:]
		return row
	}).whole()
}

// NewChargeExport returns [ExportCharges] in steps, for the closed records whose
// serial is above after. Those that close before its last step are among them.
func (p *ControlPoint) NewChargeExport(w io.Writer, after uint64) *Export {
	var last *list.Element
	return newExport(w, chargeHeader, func() []string {
		if last != nil {
			last = last.Next()
		}
		if last == nil { // also if that record has left the list since
			last = p.firstAfter(after)
		}
		if last == nil {
			return nil
		}
		c := last.Value.(*charge)
		after = c.Serial
		return chargeRow(&c.Charge)
	})
}

func chargeRow(c *Charge) []string {
	return []string{
		strconv.FormatUint(c.Serial, 10), strconv.Itoa(int(c.Echo)), c.CreditNumber, c.ChargingNumber, c.Subaccount,
		c.Calling, c.Called, stamp(c.Allowed), stamp(c.Closed), string(c.Outcome), strconv.Itoa(c.Seconds), c.Cause,
	}
}

func stamp(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.RFC3339)
}

// asText puts an apostrophe before what a spreadsheet would run as a formula,
// or would spoil as a number: by dropping leading zeros, or by rounding it to
// an exponent, as it does from twelve digits up.
func asText(cell string) string {
	formula := strings.IndexAny(strings.TrimLeft(cell, " "), "=+-@\t\r\n") == 0
	if formula || allDigits(cell, 2, len(cell)) && (cell[0] == '0' || len(cell) > 11) {
		return "'" + cell
	}
	return cell
}
