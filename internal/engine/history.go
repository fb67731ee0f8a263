package engine

import (
	"iter"
	"slices"
	"time"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/trace"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/uni"
)

// The bounds of the history. At each, the oldest is forgotten.
const (
	keptCalls    = 2048
	keptAlarms   = 256
	keptData     = 64
	keptMessages = 8192    // in each of two generations
	keptOctets   = 1 << 19 // likewise
)

type history struct {
	ended        ring[exchange.Call]
	cleared      ring[Alarm]
	data         ring[Data]
	older, newer generation
	unequipped   uint64
}

// ring keeps the last values. It grows to its size as it is used.
type ring[T any] struct {
	values []T
	next   int
}

func (r *ring[T]) add(v T, size int) {
	if len(r.values) < size {
		r.values = append(r.values, v)
		return
	}
	r.values[r.next] = v
	r.next = (r.next + 1) % size
}

// all yields the values, oldest first.
func (r *ring[T]) all() iter.Seq[T] {
	return func(yield func(T) bool) {
		for i := range r.values {
			if !yield(r.values[(r.next+i)%len(r.values)]) {
				return
			}
		}
	}
}

// generation is half of the ring of messages. When the newer half is full, the
// older is emptied and takes its place, so no message straddles an end.
type generation struct {
	messages []kept
	octets   []byte
}

// kept is a B-ISUP or Q.2931 message in the history. Every message is written here, so it
// is small, and has no pointer for the collector to follow.
type kept struct {
	nanos      int64
	call       exchange.CallID
	opc, dpc   mtp.PointCode
	start, end uint32 // in the octets
	ni         mtp.NetworkIndicator
	priority   uint8
	sls        uint8
	sent       bool
	line       uint8 // of Q.2931: how many of the octets are the number of its line
}

func (g *generation) message(i int, zone *time.Location) *Message {
	k := &g.messages[i]
	t := mtp.Transfer{OPC: k.opc, DPC: k.dpc, SI: mtp.BISUP, NI: k.ni, Priority: k.priority, SLS: k.sls, Data: g.octets[k.start:k.end]}
	m := &Message{Time: time.Unix(0, k.nanos).In(zone), Call: k.call, Sent: k.sent, transfer: t, line: string(t.Data[:k.line])}
	m.transfer.Data = t.Data[k.line:]
	return m
}

// Message is a message that was sent or received, not yet decoded.
type Message struct {
	Time     time.Time
	Call     exchange.CallID
	Sent     bool
	transfer mtp.Transfer
	line     string // whose Q.2931 it is; the transfer then has only the octets
	// masked stands in for the octets of an SCCP message, which may hold a PIN.
	masked *trace.Message
}

// MessageView is a decoded message. Its source and destination are names.
type MessageView struct {
	trace.Message
	Call exchange.CallID `json:"call,omitempty" help:"the call that it belongs to"`
	Sent bool            `json:"sent" help:"whether this signalling point sent it"`
}

// Row returns the message as an arrow of a ladder.
func (m *MessageView) Row() trace.Row {
	return trace.Row{Time: m.Time, From: m.Source, To: m.Destination, Label: m.Summary}
}

func (e *Engine) decode(t mtp.Transfer) trace.Message {
	return trace.Decoder{Codes: e.config.Exchange.Codes, Variant: e.config.Exchange.Variant}.Transfer(t)
}

// ViewMessage decodes a message.
func (e *Engine) ViewMessage(m *Message) MessageView {
	v := MessageView{Call: m.Call, Sent: m.Sent}
	if m.line != "" {
		v.Message = trace.Decoder{}.Q2931(m.transfer.Data)
		if v.Time, v.Source, v.Destination = m.Time, m.line, e.NameOf(e.config.Exchange.PointCode); m.Sent {
			v.Source, v.Destination = v.Destination, v.Source
		}
		return v
	}
	if m.masked != nil {
		v.Message = *m.masked
	} else {
		v.Message = e.decode(m.transfer)
	}
	v.Time, v.Source, v.Destination = m.Time, e.NameOf(m.transfer.OPC), e.NameOf(m.transfer.DPC)
	return v
}

func (e *Engine) noteMessage(t *mtp.Transfer, call exchange.CallID, sent bool) {
	if t.SI == mtp.BISUP {
		e.history.addMessage(e.now, t, call, sent)
	}
	if !e.watching {
		return
	}
	m := Message{Time: e.now, Call: call, Sent: sent, transfer: *t}
	if t.SI == mtp.BISUP {
		m.transfer.Data = e.out.keep(t.Data)
	} else {
		m.masked, m.transfer.Data = new(e.decode(*t)), nil
	}
	e.out.messages = append(e.out.messages, m)
	e.emit(Event{Kind: MessageEvent, Message: &e.out.messages[len(e.out.messages)-1]})
}

func (e *Engine) noteAccessMessage(line string, p uni.Passage, call exchange.CallID) {
	e.history.addMessage(e.now, &mtp.Transfer{Data: append([]byte(line), p.Octets...)}, call, p.Sent)
	e.history.newer.messages[len(e.history.newer.messages)-1].line = uint8(len(line))
	if e.watching {
		e.emit(Event{Kind: MessageEvent, Message: &Message{Time: e.now, Call: call, Sent: p.Sent, line: line, transfer: mtp.Transfer{Data: p.Octets}}})
	}
}

func (h *history) addMessage(now time.Time, t *mtp.Transfer, call exchange.CallID, sent bool) {
	g := &h.newer
	if len(g.messages) == keptMessages || len(g.octets)+len(t.Data) > keptOctets {
		h.older, h.newer = h.newer, generation{h.older.messages[:0], h.older.octets[:0]}
	}
	start := len(g.octets)
	g.octets = append(g.octets, t.Data...)
	g.messages = append(g.messages, kept{})
	k := &g.messages[len(g.messages)-1]
	k.nanos, k.call, k.sent, k.start, k.end = now.UnixNano(), call, sent, uint32(start), uint32(len(g.octets))
	k.opc, k.dpc, k.ni, k.priority, k.sls = t.OPC, t.DPC, t.NI, t.Priority, t.SLS
}

// Messages decodes the last B-ISUP and Q.2931 messages that are still kept, oldest first:
// those of one call, or with zero those of any call or none.
func (e *Engine) Messages(call exchange.CallID, limit int) []MessageView {
	views := []MessageView{}
	for _, g := range []*generation{&e.history.newer, &e.history.older} {
		for i := len(g.messages) - 1; i >= 0 && len(views) < limit; i-- {
			if call == 0 || g.messages[i].call == call {
				views = append(views, e.ViewMessage(g.message(i, e.now.Location())))
			}
		}
	}
	slices.Reverse(views)
	return views
}

// Ended yields the calls that ended last, in the order that they did.
func (e *Engine) Ended() iter.Seq[exchange.Call] { return e.history.ended.all() }

// Call returns a call that is under way, or one that ended lately.
func (e *Engine) Call(id exchange.CallID) (exchange.Call, bool) {
	live, held := e.exchange.Call(id)
	if held && live.State != exchange.Releasing {
		return live, true
	}
	for i := range e.history.ended.values {
		if c := e.history.ended.values[i]; c.ID == id {
			if held {
				c.State = live.State
			}
			return c, true
		}
	}
	return live, held
}
