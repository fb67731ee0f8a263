package engine

import (
	"time"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/base/record"
	"github.com/bexchange/bexchange/internal/base/reuse"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// Output is what the engine wants done, in the order of its fields. It, and all
// that its records, transfers and events point to, is valid until the next
// Drain. The values of the replies may be kept.
type Output struct {
	Records   []record.Record
	Orders    []exchange.Order
	Transfers []mtp.Transfer
	Frames    []fabric.Frame
	Events    []Event
	Replies   []Reply
}

// Empty reports whether there is nothing to do.
func (o *Output) Empty() bool {
	return len(o.Records)+len(o.Orders)+len(o.Transfers)+len(o.Frames)+len(o.Events)+len(o.Replies) == 0
}

// buffer is an Output and the memory behind it. Two take turns, so that a busy
// engine allocates nothing for its output.
type buffer struct {
	Output
	octets   []byte
	calls    []exchange.Call
	messages []Message
}

func (b *buffer) reset() {
	clear(b.Replies)
	b.Records, b.Orders, b.Transfers = reuse.Empty(b.Records), reuse.Empty(b.Orders), reuse.Empty(b.Transfers)
	b.Frames = reuse.Empty(b.Frames)
	b.Events, b.Replies = reuse.Empty(b.Events), reuse.Empty(b.Replies)
	b.octets, b.calls, b.messages = reuse.Empty(b.octets), reuse.Empty(b.calls), reuse.Empty(b.messages)
}

func (b *buffer) keep(octets []byte) []byte {
	if len(octets) == 0 {
		return octets // nil deletes a record, and empty does not
	}
	start := len(b.octets)
	b.octets = append(b.octets, octets...)
	return b.octets[start:len(b.octets):len(b.octets)]
}

// maxRounds bounds how often one Drain lets the layers answer each other. What
// is left waits for the next, which Deadline asks for at once.
const maxRounds = 16

// Drain lets the layers act on each other's output, and returns all that has
// gathered since the last Drain.
func (e *Engine) Drain() Output {
	e.loads.measure(e.now)
	e.gather()
	e.finishLoads()
	for _, l := range e.loads.running {
		l.released = len(l.answers)
	}
	e.drained.reset()
	e.out, e.drained = e.drained, e.out
	return e.drained.Output
}

// Committed says that the last Output has been stored and released. The set-up
// times of its answers run until now, or without this until the next Drain. A job
// takes no further step without it.
func (e *Engine) Committed(now time.Time) {
	e.loads.measure(now)
	e.paceJobs(now)
}

// Keep has records of the driver's own stored with the next batch.
func (e *Engine) Keep(records ...record.Record) {
	e.stirred, e.out.Records = true, append(e.out.Records, records...)
}

// Settle takes in what the layers have to say so far. A command starts with
// it, so that it does not take an earlier event for its own outcome.
func (e *Engine) Settle(now time.Time) {
	e.Touch(now)
	e.gather()
	e.stirred = true
}

func (e *Engine) gather() {
	for range maxRounds {
		e.stirred = false
		e.drainExchange()
		e.drainSubscribers()
		e.drainCredit()
		e.drainSCCP()
		if !e.stirred {
			return
		}
	}
}

func (e *Engine) drainExchange() {
	out := e.exchange.Drain()
	for _, r := range out.Records {
		e.out.Records = append(e.out.Records, record.Record{Table: r.Table, Key: e.out.keep(r.Key), Value: e.out.keep(r.Value)})
	}
	e.out.Orders = append(e.out.Orders, out.Orders...)
	for i := range out.Messages {
		m := &out.Messages[i]
		m.Data = e.out.keep(m.Data)
		e.send(m.Transfer, m.Call)
	}
	for _, in := range out.Indications {
		e.toSubscriber(in)
	}
	for i := range out.Calls {
		e.callChanged(&out.Calls[i])
	}
	for _, r := range out.Results {
		e.tell(Subject{AboutTicket, uint64(r.Ticket)}, &Event{Result: &r})
	}
	for _, a := range out.Alarms {
		e.alarmChanged(alarmOf(a))
	}
	for _, n := range out.Notices {
		e.notice(e.NameOf(n.Peer), n.Call, n.Text)
	}
}

func (e *Engine) send(t mtp.Transfer, call exchange.CallID) {
	e.out.Transfers = append(e.out.Transfers, t)
	e.noteMessage(&t, call, true)
}

func (e *Engine) callChanged(change *exchange.CallEvent) {
	id := change.Call.ID
	event := Event{Kind: CallEvent, Change: change.Kind, Call: &change.Call, Session: e.credit.byCall[id]}
	if change.Kind != exchange.CallCleared {
		event.Call = reuse.Extend(&e.out.calls)
		*event.Call = change.Call
		e.emit(event)
	}
	if change.Kind == exchange.CallReleased {
		e.history.ended.add(change.Call, keptCalls)
	}
	if event.Session != 0 || e.waits.bySubject[Subject{AboutCall, uint64(id)}] != nil {
		told := event // only this copy escapes to the heap
		e.tell(Subject{AboutCall, uint64(id)}, &told)
		e.tell(Subject{AboutSession, told.Session}, &told)
	}
	if event.Session != 0 {
		e.creditCallChanged(change)
	}
	if p := e.kept[id]; p != nil {
		e.permanentChanged(p, change)
	}
	if c := e.loads.calls[id]; c != nil {
		e.loadCallChanged(c, change)
	}
}
