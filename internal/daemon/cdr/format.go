package cdr

import (
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf16"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/internal/fabric"
)

// row appends one record, field by field. It is written out by hand because it
// runs for every call, and reflection would cost as much as the call itself.
type row struct {
	b      []byte
	format format
	fields int
}

type format uint8

const (
	jsonLines format = iota
	csvRow
	csvHeader
)

// Cells counts a call's cells, by direction.
type Cells = [2]fabric.Counters

var noCells Cells

// appendCall is the one list of the fields, for both formats and the header.
func appendCall(b []byte, f format, node string, c *exchange.Call, cells *Cells) []byte {
	r := row{b: b, format: f}
	r.text("node", node)
	r.number("id", uint64(c.ID), true)
	r.text("type", c.Type.String())
	r.text("calling", c.Calling)
	r.text("called", c.Called)
	r.text("class", c.Category.String())
	r.number("forward_pcr", uint64(c.Traffic.Forward.PCR), true)
	r.number("backward_pcr", uint64(c.Traffic.Backward.PCR), true)
	r.leg("in_peer", "in_vpci", "in_vci", &c.Incoming)
	r.leg("out_peer", "out_vpci", "out_vci", &c.Outgoing)
	r.time("started", c.Started)
	r.time("answered", c.Answered)
	r.time("ended", c.Ended)
	var held time.Duration
	if !c.Answered.IsZero() {
		held = max(c.Ended.Sub(c.Answered), 0)
	}
	r.number("duration_ms", uint64(held.Milliseconds()), true)
	r.number("cause", uint64(c.Cause), true)
	r.text("location", c.Location.String())
	r.text("reason", c.Reason)
	counted := cells != nil
	if !counted {
		cells = &noCells
	}
	r.cells("forward_cells", "forward_dropped", "forward_policed", "forward_tagged", &cells[fabric.Forward], counted)
	r.cells("backward_cells", "backward_dropped", "backward_policed", "backward_tagged", &cells[fabric.Backward], counted)
	if f == jsonLines {
		return append(r.b, "}\n"...)
	}
	return append(r.b, "\r\n"...) // RFC 4180
}

// field starts a field, and reports whether its value is to follow. JSON leaves
// out what is absent.
func (r *row) field(name string, present bool) bool {
	if r.format == jsonLines && !present {
		return false
	}
	if r.fields++; r.fields > 1 {
		r.b = append(r.b, ',')
	} else if r.format == jsonLines {
		r.b = append(r.b, '{')
	}
	switch r.format {
	case jsonLines:
		r.b = append(append(append(r.b, '"'), name...), '"', ':')
	case csvHeader:
		r.b = append(r.b, name...)
		return false
	}
	return present
}

func (r *row) leg(peer, vpci, vci string, l *exchange.Leg) {
	r.text(peer, l.Peer)
	r.number(vpci, uint64(l.CEI.VPCI), l.Assigned)
	r.number(vci, uint64(l.CEI.VCI), l.Assigned)
}

func (r *row) cells(carried, dropped, policed, tagged string, n *fabric.Counters, present bool) {
	r.number(carried, n.Passed-min(n.Dropped, n.Passed), present) // a test's own OAM cells may be dropped, but never pass
	r.number(dropped, n.Dropped+n.Shed, present)
	r.number(policed, n.Policed, present)
	r.number(tagged, n.Tagged, present)
}

func (r *row) number(name string, n uint64, present bool) {
	if r.field(name, present) {
		r.b = strconv.AppendUint(r.b, n, 10)
	}
}

func (r *row) time(name string, t time.Time) {
	if r.field(name, !t.IsZero()) {
		r.b = append(t.UTC().AppendFormat(append(r.b, '"'), time.RFC3339Nano), '"')
	}
}

func (r *row) text(name, s string) {
	if !r.field(name, s != "") {
		return
	}
	r.b = append(r.b, '"')
	if r.format == csvRow && isFormula(s) {
		r.b = append(r.b, '\'')
	}
	switch {
	case isPlain(s):
		r.b = append(r.b, s...)
	case r.format == jsonLines:
		r.b = appendJSON(r.b, s)
	default:
		r.b = append(r.b, strings.ReplaceAll(text.Clean(s), `"`, `""`)...)
	}
	r.b = append(r.b, '"')
}

// isFormula reports whether a spreadsheet might evaluate s.
func isFormula(s string) bool {
	s = strings.TrimSpace(s)
	return s != "" && strings.IndexByte("=+-@", s[0]) >= 0
}

func isPlain(s string) bool {
	for i := range len(s) {
		if c := s[i]; c < ' ' || c > '~' || c == '"' || c == '\\' {
			return false
		}
	}
	return true
}

// appendJSON escapes all that is not text.Printable, so the file is safe to display.
func appendJSON(b []byte, s string) []byte {
	const hex = "0123456789abcdef"
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			b = append(b, '\\', byte(r))
		case unicode.IsGraphic(r):
			b = append(b, string(r)...)
		default:
			for _, u := range utf16.AppendRune(nil, r) {
				b = append(b, '\\', 'u', hex[u>>12], hex[u>>8&15], hex[u>>4&15], hex[u&15])
			}
		}
	}
	return b
}
