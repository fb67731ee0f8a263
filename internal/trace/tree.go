package trace

import (
	"fmt"
	"strings"

	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// octetsInLine is how many octets a line of a tree shows.
const octetsInLine = 24

// Tree returns the message as indented lines: its summary, then every field of
// every layer.
func (m *Message) Tree() string {
	var t tree
	t.line(0, "%s", m.Summary)
	if where := m.where(); where != "" {
		t.line(1, "%s", where)
	}
	t.layer("M3UA", m.M3UA)
	if l := m.MTP; l != nil {
		t.line(1, "MTP %s -> %s, SI %d (%s), %v network, SLS %d%s", pointCode(l.OPC, l.OPCDashed), pointCode(l.DPC, l.DPCDashed),
			l.SI, userPart(l.SI), mtp.NetworkIndicator(l.NI), l.SLS, when(l.Priority != 0, fmt.Sprintf(", priority %d", l.Priority)))
	}
	t.bisup(m.BISUP)
	t.layer("SCCP", m.SCCP)
	t.layer("TCAP", m.TCAP)
	t.layer("Q.2931", m.Q2931)
	t.layer("ATM", m.ATM)
	t.octets(m.Octets)
	if m.Remark != "" {
		t.line(1, "Remark: %s", m.Remark)
	}
	if m.Error != "" {
		t.line(1, "Error: %s", m.Error)
	}
	return t.String()
}

func (m *Message) where() string {
	parts := words{}.with(
		when(m.Frame != 0, fmt.Sprintf("Frame %d", m.Frame)),
		when(!m.Time.IsZero(), m.Time.Format("2006-01-02 15:04:05.000000 MST")),
		when(m.Link != "", "link "+m.Link),
		when(m.Source != "", m.Source+" -> "+m.Destination),
	)
	return strings.Join(parts, ", ")
}

func pointCode(pc mtp.PointCode, dashed string) string {
	return fmt.Sprint(uint32(pc)) + when(dashed != "", " ("+dashed+")")
}

type tree struct{ strings.Builder }

func (t *tree) line(depth int, format string, args ...any) {
	t.WriteString(strings.Repeat("  ", depth) + strings.TrimRight(text.Escape(fmt.Sprintf(format, args...)), " ") + "\n")
}

func (t *tree) layer(name string, l *Layer) {
	if l == nil {
		return
	}
	t.line(1, "%s %s", name, l.Type)
	depth := 2
	for _, f := range l.Fields {
		if f.Name == "component" { // the fields after it are its own
			t.line(2, "%s: %s", f.Name, f.Value)
			depth = 3
			continue
		}
		t.line(depth, "%s: %s", f.Name, f.Value)
	}
}

func (t *tree) bisup(b *BISUP) {
	if b == nil {
		return
	}
	t.line(1, "B-ISUP %s, %s (0x%02X)  [%s]", b.Type, b.Title, b.Code, b.Instructions)
	widest := 0
	for _, p := range b.Parameters {
		widest = max(widest, min(len(p.Name)+len(p.Value), 48))
	}
	for _, p := range b.Parameters {
		t.line(2, "%-*s  [%s]", widest+2, p.Name+": "+p.Value, p.Instructions)
	}
}

func (t *tree) octets(text string) {
	if text == "" {
		return
	}
	t.line(1, "Octets%s", when(strings.Contains(text, "*"), " (** is masked, as it may be a secret)"))
	var row words
	for i := 0; i+2 <= len(text); i += 2 {
		if row = row.with(text[i : i+2]); len(row) == octetsInLine || i+2 == len(text) {
			t.line(2, "%v", row)
			row = nil
		}
	}
}
