package exchange

import (
	"fmt"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/base/record"
	"github.com/bexchange/bexchange/internal/base/reuse"
	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// Record puts or deletes one value of a table of the store.
type Record = record.Record

// Output is what the exchange wants done, in the order of its fields. It and
// the octets in it are valid until the next Drain.
type Output struct {
	Records  []Record
	Orders   []Order
	Messages []Message
	Calls    []CallEvent
	Results  []Result
	Alarms   []Alarm // each as it was raised or cleared
	Notices  []Notice
	// Indications are for the lines that signal. Like messages, they follow the records.
	Indications []Indication
}

// Message is a message to send.
type Message struct {
	mtp.Transfer
	Call CallID // zero for maintenance
}

// CallEvent tells of a change in a call.
type CallEvent struct {
	Kind CallEventKind
	Call Call
}

// CallEventKind says what happened to a call.
type CallEventKind uint8

// The kinds of event.
const (
	// CallOffered: a line that does not answer by itself is being called.
	CallOffered CallEventKind = iota + 1
	// CallProgressed: something reached the calling or the called line, such
	// as alerting, an announcement, a suspension or a forward transfer.
	CallProgressed
	CallAnswered
	CallModified
	// CallModifyRejected: Cause and Reason say why. The call is as it was.
	CallModifyRejected
	// CallReleased: the call is over, once for every call.
	CallReleased
	// CallCleared follows when its last signalling association has ended. Only
	// ID and State are set.
	CallCleared
)

func (k CallEventKind) String() string {
	return text.Name(k-1, "undefined", "offered", "progressed", "answered", "modified", "modify-rejected", "released", "cleared")
}

// Ticket stands for a maintenance command until its [Result].
type Ticket uint64

// Result is the end of the wait for a maintenance command. There is one for
// every ticket.
type Result struct {
	Ticket Ticket
	// Failure says why the peer has not acknowledged. It is empty on success.
	// Resets and blocking stay in force after a failure, and are repeated.
	Failure string
	Check   bisup.CheckResult // of a consistency check
}

// Notice tells of a message that was discarded or not understood. A peer can
// cause any number of them, so a log should limit their rate.
type Notice struct {
	Peer mtp.PointCode
	Call CallID
	Text string
}

// buffer is an Output and the octets behind it. Two take turns, so that a busy
// exchange allocates nothing for its output.
type buffer struct {
	Output
	octets []byte
}

func (b *buffer) reset() {
	b.Records, b.Orders, b.Messages = reuse.Empty(b.Records), reuse.Empty(b.Orders), reuse.Empty(b.Messages)
	b.Calls, b.Results, b.Alarms = reuse.Empty(b.Calls), reuse.Empty(b.Results), reuse.Empty(b.Alarms)
	b.Indications = reuse.Empty(b.Indications)
	b.Notices, b.octets = reuse.Empty(b.Notices), reuse.Empty(b.octets)
}

// cut returns the octets appended since start.
func (b *buffer) cut(start int) []byte { return b.octets[start:len(b.octets):len(b.octets)] }

// Drain returns what has gathered since the last Drain. However often
// something changed meanwhile, it has one record: so draining after many
// inputs makes a small batch.
func (x *Exchange) Drain() Output {
	x.writeRecords()
	x.spares.collect()
	x.drained.reset()
	x.out, x.drained = x.drained, x.out
	return x.drained.Output
}

// transmit sends m on an association. It reports false if m is out of sequence.
// While MTP cannot reach the peer the message is lost, as it would be on the
// link.
func (x *Exchange) transmit(p *peer, a *association, id CallID, m *bisup.Message) bool {
	start := len(x.out.octets)
	var err error
	if x.out.octets, err = x.sacf.Request(x.now, x.out.octets, a, m); err != nil {
		x.notice(p.PointCode, id, "%v was not sent: %v", m.Type, err)
		return false
	}
	if !p.reachable && !p.speaking {
		x.counters.Unsent++
		x.lose(legOf(a), m, "it cannot be reached")
		return true
	}
	x.counters.Sent[counted(m.Type)]++
	x.out.Messages = append(x.out.Messages, Message{mtp.Transfer{
		OPC: x.config.PointCode, DPC: p.PointCode, SI: mtp.BISUP, NI: x.config.Network, SLS: a.SLS, Data: x.out.cut(start),
	}, id})
	return true
}

func (x *Exchange) notice(from mtp.PointCode, id CallID, format string, args ...any) {
	x.out.Notices = append(x.out.Notices, Notice{from, id, fmt.Sprintf(format, args...)})
}

func (x *Exchange) report(kind CallEventKind, c *call) *Call {
	event := reuse.Extend(&x.out.Calls)
	event.Kind = kind
	c.describe(&event.Call)
	return &event.Call
}

// waiting holds the tickets of the commands that wait for one procedure.
type waiting []Ticket

// await issues a ticket. If MTP cannot reach the peer, its result comes at once.
func (x *Exchange) await(w *waiting, p *peer) Ticket {
	x.tickets++
	*w = append(*w, x.tickets)
	if !p.reachable {
		x.conclude(w, p.Name+" cannot be reached, and will be told when it is back")
	}
	return x.tickets
}

func (x *Exchange) conclude(w *waiting, failure string) {
	x.concludeWith(w, Result{Failure: failure, Check: bisup.CheckNotPerformed})
}

func (x *Exchange) concludeWith(w *waiting, r Result) {
	for _, r.Ticket = range *w {
		x.out.Results = append(x.out.Results, r)
	}
	*w = nil
}
