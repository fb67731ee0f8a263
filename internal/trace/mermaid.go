package trace

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/bexchange/bexchange/internal/base/text"
)

// Mermaid draws rows as a Mermaid sequence diagram, and may be called again as
// more come. Nodes get identifiers of their own, so any name will do.
func (l *Ladder) Mermaid(rows ...Row) string {
	var b strings.Builder
	l.admit(rows)
	if len(l.Nodes) == 0 && len(rows) > 0 { // a note needs something to lie over
		l.Nodes = []string{"-"}
	}
	for ; l.headed < len(l.Nodes); l.headed++ {
		b.WriteString(when(l.headed == 0, "sequenceDiagram\n"))
		fmt.Fprintf(&b, "    participant n%d as %s\n", l.headed+1, escape(l.Nodes[l.headed]))
	}
	for _, r := range rows {
		from, to := slices.Index(l.Nodes, r.From)+1, slices.Index(l.Nodes, r.To)+1
		head, label := fmt.Sprintf("n%d->>n%d", from, to), r.Label
		switch {
		case from > 0 && r.To == "":
			head = fmt.Sprintf("Note over n%d", from)
		case from == 0 || to == 0:
			head, label = "Note over n1"+when(len(l.Nodes) > 1, fmt.Sprintf(",n%d", len(l.Nodes))), r.inWords()
		}
		fmt.Fprintf(&b, "    %s: %s\n", head, escape(words{}.with(l.stamp(r.Time), label).String()))
	}
	return b.String()
}

// escape writes as an entity whatever Mermaid or HTML could take for syntax.
func escape(s string) string {
	if strings.TrimSpace(s) == "" {
		return "#32;"
	}
	var b strings.Builder
	for _, r := range text.Escape(s) {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune(" =/.,()+-*", r) {
			b.WriteRune(r)
		} else {
			fmt.Fprintf(&b, "#%d;", r)
		}
	}
	return b.String()
}
