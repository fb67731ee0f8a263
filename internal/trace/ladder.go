package trace

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// Row is one step of a ladder: a message, or with no To a note.
type Row struct {
	Time  time.Time `json:"time,omitzero"`
	From  string    `json:"from,omitempty"` // for a note, the node that it is about, if any
	To    string    `json:"to,omitempty"`
	Label string    `json:"label"`
}

// Row returns m as an arrow between its signalling points, which are in decimal
// if name is nil. A message with no routing label becomes a note.
func (m *Message) Row(name func(mtp.PointCode) string) Row {
	if m.ATM != nil && m.Link == "forward" {
		return Row{Time: m.Time, From: "calling", To: "called", Label: m.Summary}
	}
	if m.ATM != nil && m.Link == "backward" {
		return Row{Time: m.Time, From: "called", To: "calling", Label: m.Summary}
	}
	if m.MTP == nil && m.Access == nil {
		return Row{Time: m.Time, Label: m.Summary + when(m.Source != "", " from "+m.Source)}
	}
	if name == nil {
		name = func(pc mtp.PointCode) string { return fmt.Sprint(uint32(pc)) }
	}
	if a := m.Access; a != nil {
		row := Row{Time: m.Time, From: cmp.Or(when(a.Exchange != 0, name(a.Exchange)), "network"), To: cmp.Or(m.Link, "user"), Label: m.Summary}
		if a.ToNetwork {
			row.From, row.To = row.To, row.From
		}
		return row
	}
	return Row{Time: m.Time, From: name(m.MTP.OPC), To: name(m.MTP.DPC), Label: m.Summary}
}

// Times says how a ladder shows when its rows happened.
type Times uint8

// The ways to show time.
const (
	NoTimes Times = iota
	Elapsed       // seconds since Start
	Clock         // the time of day
)

const (
	defaultWidth = 100
	leastGap     = 14 // between two nodes' lines: room for "continue" in an arrow
	leastText    = 24 // for the text beside the arrows, however many nodes there are
	timeWidth    = 12
	maxNodes     = 12
)

// Ladder draws messages between nodes, a row at a time. In text, a label's
// first word goes on the arrow and the rest beside the ladder, so a long label
// does not push the nodes apart:
//
//	alpha         beta
//	  |---- IAM --->|  2001 cei=1/32 dbr pcr=100
//	  |<--- IAA ----|
//
// The zero value is ready for use. One value draws one ladder, in one form.
type Ladder struct {
	// Nodes are the columns. A row that names another node adds it, up to
	// twelve; after that such a row is written out in words.
	Nodes []string
	Times Times
	Start time.Time // for Elapsed; by default the time of the first row
	Width int       // at which text wraps; by default 100

	headed int // how many of Nodes the last heading named
}

// Text draws rows, and may be called again as more come. It starts with the
// heading if that has not been drawn yet, or if a node is new.
func (l *Ladder) Text(rows ...Row) string {
	var b strings.Builder
	l.admit(rows)
	if l.tooNarrow() {
		for _, r := range rows {
			line := strings.TrimSpace(l.stamp(r.Time) + " " + text.Escape(r.inWords()))
			b.WriteString(strings.Join(wrap(line, l.Width-2), "\n  ") + "\n")
		}
		return b.String()
	}
	if l.headed < len(l.Nodes) {
		b.WriteString(when(l.headed > 0, "\n") + l.heading())
		l.headed = len(l.Nodes)
	}
	for _, r := range rows {
		l.draw(&b, r)
	}
	return b.String()
}

// tooNarrow reports whether the arrows leave no room for text within a width that was
// given. The rows are then written out in words.
func (l *Ladder) tooNarrow() bool {
	at := l.positions()
	return l.Width > 0 && len(at) > 0 && len(l.margin(""))+at[len(at)-1]+3+leastText > l.Width
}

// admit gives a column to each node that has none, and fixes Start.
func (l *Ladder) admit(rows []Row) {
	for _, r := range rows {
		for _, node := range []string{r.From, r.To} {
			if node != "" && len(l.Nodes) < maxNodes && !slices.Contains(l.Nodes, node) {
				l.Nodes = append(slices.Clip(l.Nodes), node)
			}
		}
		if l.Start.IsZero() {
			l.Start = r.Time
		}
	}
}

// positions returns where each node's line is. Its name is centred on it.
func (l *Ladder) positions() []int {
	at := make([]int, len(l.Nodes))
	previous := 0
	for i, node := range l.Nodes {
		n := columns(text.Escape(node))
		if at[i] = (n - 1) / 2; i > 0 {
			at[i] = at[i-1] + max(leastGap, previous/2+(n-1)/2+3)
		}
		previous = n
	}
	return at
}

func (l *Ladder) heading() string {
	line := ""
	for i, at := range l.positions() {
		name := text.Escape(l.Nodes[i])
		line += strings.Repeat(" ", at-(columns(name)-1)/2-columns(line)) + name
	}
	return l.margin("") + line + "\n"
}

func (l *Ladder) stamp(t time.Time) string {
	switch {
	case l.Times == NoTimes || t.IsZero():
		return ""
	case l.Times == Clock:
		return t.Format("15:04:05.000")
	}
	return fmt.Sprintf("%.3f", t.Sub(l.Start).Seconds())
}

func (l *Ladder) margin(stamp string) string {
	return when(l.Times != NoTimes, fmt.Sprintf("%*s  ", timeWidth, stamp))
}

func (l *Ladder) draw(b *strings.Builder, r Row) {
	at := l.positions()
	var bare []byte
	for _, x := range at {
		bare = append(bare, strings.Repeat(" ", x-len(bare))+"|"...)
	}
	figure, text := l.figure(r, string(bare), at)
	margin := l.margin(l.stamp(r.Time))
	for _, line := range wrap(text, max(leastText, cmp.Or(l.Width, defaultWidth)-len(margin)-len(bare)-2)) {
		b.WriteString(strings.TrimRight(margin+figure+"  "+line, " ") + "\n")
		margin, figure = l.margin(""), string(bare)
	}
}

// figure draws r over the bare lines, and returns the text to go beside it.
func (l *Ladder) figure(r Row, bare string, at []int) (figure, beside string) {
	from, to := slices.Index(l.Nodes, r.From), slices.Index(l.Nodes, r.To)
	label := text.Escape(r.Label)
	if from < 0 || to < 0 || from == to {
		if from >= 0 {
			bare = bare[:at[from]] + "*" + bare[at[from]+1:]
		}
		return bare, text.Escape(r.inWords())
	}
	left, right := min(at[from], at[to]), max(at[from], at[to])
	shaft := right - left - 2
	word, rest, _ := strings.Cut(label, " ")
	if word != "" && columns(word)+4 <= shaft {
		word = " " + word + " "
	} else {
		word, rest = "", label
	}
	// The word is at the same place whichever way the arrow points.
	before := (shaft + 1 - columns(word)) / 2
	after := shaft + 1 - columns(word) - before
	arrow := strings.Repeat("-", before) + word + strings.Repeat("-", after-1) + ">"
	if from > to {
		arrow = "<" + strings.Repeat("-", before-1) + word + strings.Repeat("-", after)
	}
	return bare[:left+1] + arrow + bare[right:], rest
}

// inWords gives a row that has no arrow.
func (r Row) inWords() string {
	who := r.From + when(r.To != "", " -> "+r.To)
	return who + when(who != "", ": ") + r.Label
}
