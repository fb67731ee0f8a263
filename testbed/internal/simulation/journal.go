package simulation

import (
	"cmp"
	"fmt"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/base/record"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/trace"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/testbed/internal/virtual"
)

const (
	maxRows = 80  // of the ladder of a fault, which shows the last steps
	maxNote = 180 // octets: a command may have a long parameter
)

// journal holds the steps of a run. Nothing is decoded unless a ladder is drawn.
type journal struct {
	entries []entry
	digest  uint64
}

// entry is a message, or else a note about a node or about the network.
type entry struct {
	time    time.Time
	node    *node
	story   *story
	message *mtp.Transfer
	text    string
}

// mix adds to the digest, by the steps of FNV-1a.
func mix[T string | []byte](j *journal, octets T) {
	for i := range len(octets) {
		j.digest = (j.digest ^ uint64(octets[i])) * 1099511628211
	}
}

func (j *journal) add(e entry) {
	j.digest ^= uint64(e.time.UnixNano())
	if mix(j, e.text); e.message != nil {
		mix(j, e.message.Data)
	}
	j.entries = append(j.entries, e)
}

func (j *journal) stored(records []record.Record) {
	for _, r := range records {
		mix(j, r.Key)
		mix(j, r.Value)
	}
}

func (r *run) note(x *node, s *story, text string) {
	r.journal.add(entry{time: r.net.Now(), node: x, story: s, text: text})
}

func (r *run) noteCall(x *node, s *story, ev *engine.Event) {
	if ev.Change == exchange.CallReleased {
		r.note(x, s, fmt.Sprintf("call %d released: %s", ev.Call.ID, ev.Call.Reason))
	} else if ev.Call.Incoming.Peer == "" {
		r.note(x, s, fmt.Sprintf("call %d %v", ev.Call.ID, ev.Change))
	}
}

func (r *run) record(m virtual.Message, remark string) {
	r.journal.add(entry{time: r.net.Now(), node: r.byName[m.From.Name], message: &m.Transfer, text: remark})
}

// storyOf returns the call that a message with these identifiers is of, or nil.
func (r *run) storyOf(t mtp.Transfer, ours, theirs bisup.SID) *story {
	from, to := r.byName[r.net.At(t.OPC).Name], r.byName[r.net.At(t.DPC).Name]
	return cmp.Or(from.bySID[from.real(ours)], to.bySID[to.real(theirs)])
}

// concerning picks the steps that bear on a violation: those of its call from
// when that began, with the faults and the maintenance around its node; or, if
// it has no call, all at its node.
func (r *run) concerning(v *violation) (picked []entry) {
	begun := v.story == nil
	var m bisup.Message
	for _, e := range r.journal.entries {
		near := v.node == nil || e.node == nil || e.node == v.node || e.message != nil && e.message.DPC == v.node.PointCode()
		if t := e.message; t != nil && t.SI == mtp.BISUP && bisup.DefaultCodes().Decode(&m, t.Data) == nil {
			ours, theirs := identifiers(&m)
			e.story = r.storyOf(*t, ours, theirs)
		}
		own := v.story != nil && e.story == v.story
		if begun = begun || own; own || begun && near && (v.story == nil || e.story == nil) {
			picked = append(picked, e)
		}
	}
	return picked[max(0, len(picked)-maxRows):]
}

func (r *run) ladder(entries []entry) string {
	ladder := trace.Ladder{Times: trace.Elapsed, Start: time.Unix(0, 0), Width: 160}
	for _, x := range r.nodes {
		ladder.Nodes = append(ladder.Nodes, x.Name)
	}
	rows := make([]trace.Row, len(entries))
	for i, e := range entries {
		row := trace.Row{Time: e.time, Label: e.text}
		if len(row.Label) > maxNote {
			row.Label = row.Label[:maxNote] + "..."
		}
		if e.node != nil {
			row.From = e.node.Name
		}
		if t := e.message; t != nil {
			row.To, row.Label = r.net.At(t.DPC).Name, fmt.Sprintf("%s sls=%d", trace.Decoder{Identifiers: true}.Transfer(*t).Summary, t.SLS)
			if e.text != "" {
				row.Label += " (" + e.text + ")"
			}
		}
		rows[i] = row
	}
	return ladder.Text(rows...)
}
