// Package engine is one signalling point as a pure core: an exchange, its SCCP,
// credit calling, a load generator and recent history. The daemon and the
// virtual-time testbed drive it alike:
//
//	give inputs: Receive, Status, Advance, FabricEvent, an operation...
//	out := e.Drain()
//	commit out.Records
//	e.Carry(now, fabric, out.Orders)
//	send out.Transfers and out.Frames
//	release out.Events and out.Replies, then e.Committed(now)
//	wait for an input, or until e.Deadline()
//
// Nothing but the records may leave before the commit, not even the reply to a
// query. An Engine has no I/O, clock or goroutines, and is not safe for
// concurrent use.
package engine

import (
	"fmt"
	"iter"
	"time"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/base/record"
	"github.com/bexchange/bexchange/internal/base/timers"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/ss7/sccp"
)

// Engine is one signalling point.
type Engine struct {
	config   Config
	exchange *exchange.Exchange
	sccp     *sccp.Node
	credit   credit
	point    *creditcall.ControlPoint

	subscribers, byPort map[string]*subscriber // by number, and by port
	stirredSubscribers  []*subscriber
	accessTimers        timers.Queue[func()]
	permanent           map[string]*permanent // by number
	kept                map[exchange.CallID]*permanent

	now, started time.Time
	// stirred says that a layer has had an input since it was last drained.
	stirred   bool
	reachable map[mtp.PointCode]bool
	timers    timers.Queue[func()]
	waits     waits
	jobs      jobs
	loads     loads
	history   history
	watching  bool

	out, drained *buffer
}

// New returns an engine with the state of the stored records, which are those
// of [Tables] in any order of tables; stored is nil for none.
func New(now time.Time, c Config, stored iter.Seq[record.Record]) (*Engine, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	e := &Engine{config: c, now: now, started: now, stirred: true, reachable: map[mtp.PointCode]bool{}, out: new(buffer), drained: new(buffer)}
	e.waits.init()
	e.loads.calls = map[exchange.CallID]*loadCall{}
	var service []record.Record
	var err error
	if e.exchange, err = exchange.New(now, c.Exchange, setAside(stored, &service)); err != nil {
		return nil, err
	}
	if c.SCCP != nil {
		if e.sccp, err = sccp.New(c.sccp()); err != nil {
			return nil, err
		}
	}
	if err := e.startCredit(service); err != nil {
		return nil, fmt.Errorf("credit calling: %w", err)
	}
	if err := e.startSubscribers(service); err != nil {
		return nil, err
	}
	e.kept = map[exchange.CallID]*permanent{}
	e.provisionPermanent()
	return e, nil
}

// Config returns the configuration in force. It must not be changed.
func (e *Engine) Config() *Config { return &e.config }

// Started returns when the engine was made.
func (e *Engine) Started() time.Time { return e.started }

// Exchange returns the call control, for commands and views. Only the engine
// may drain it. Calls that may be credit calls go through [Engine.Place].
func (e *Engine) Exchange() *exchange.Exchange { return e.exchange }

// SCCP returns the SCCP, or nil.
func (e *Engine) SCCP() *sccp.Node { return e.sccp }

// Switch returns the switching side of credit calling, or nil.
func (e *Engine) Switch() *creditcall.Switch { return e.credit.Switch }

// ControlPoint returns the service control point, or nil.
func (e *Engine) ControlPoint() *creditcall.ControlPoint { return e.point }

// Touch gives the time, and says that a layer is about to get an input
// directly, so that [Engine.Deadline] asks for a Drain.
func (e *Engine) Touch(now time.Time) { e.now, e.stirred = now, true }

// Receive takes an MTP-TRANSFER indication. It does not keep t.Data.
func (e *Engine) Receive(now time.Time, t mtp.Transfer) {
	e.Touch(now)
	switch {
	case t.SI == mtp.BISUP:
		e.noteMessage(&t, e.exchange.Receive(now, t), false)
	case t.SI == mtp.SCCP && e.sccp != nil:
		e.noteMessage(&t, 0, false)
		e.sccp.Receive(now, t)
	default:
		e.history.unequipped++
		e.notice(e.NameOf(t.OPC), 0, fmt.Sprintf("a message for user part %d, which is not here, was discarded", t.SI))
	}
}

// NotSent takes back a transfer that MTP had to drop.
func (e *Engine) NotSent(now time.Time, t mtp.Transfer) {
	if e.Touch(now); t.SI == mtp.BISUP {
		e.exchange.NotSent(now, t)
	}
}

// Unequipped counts the messages for a user part that is not here.
func (e *Engine) Unequipped() uint64 { return e.history.unequipped }

// Status takes an MTP-PAUSE, MTP-RESUME or MTP-STATUS indication.
func (e *Engine) Status(now time.Time, s mtp.Status) {
	e.Touch(now)
	switch s.Kind {
	case mtp.Resume:
		e.reachable[s.Affected] = true
		e.hastenPermanent()
	case mtp.Pause:
		delete(e.reachable, s.Affected)
	}
	e.exchange.Status(now, s)
	if e.sccp != nil {
		e.sccp.Status(now, s)
		e.checkControlPoint()
	}
}

// SetLoad sets the congestion level that the driver has measured.
func (e *Engine) SetLoad(now time.Time, level exchange.Level) {
	e.Touch(now)
	e.exchange.SetLoad(now, level)
}

// Advance runs the timers that are due, and a bounded share of each load.
func (e *Engine) Advance(now time.Time) {
	e.Touch(now)
	e.exchange.Advance(now)
	if e.sccp != nil {
		e.sccp.Advance(now)
	}
	if e.credit.Switch != nil {
		e.credit.Advance(now)
	}
	if e.point != nil {
		e.point.Advance(now)
	}
	for _, q := range [...]*timers.Queue[func()]{&e.accessTimers, &e.timers} {
		for t := q.Expired(now); t != nil; t = q.Expired(now) {
			t.Owner()
		}
	}
	if len(e.loads.running) > 0 {
		e.Settle(now) // so that a call which takes the place of a cleared one shares its commit
		e.advanceLoads()
	}
}

// Deadline returns when Advance and Drain are next needed. It is never before
// the time of the last input, and is that time while there is work to do.
func (e *Engine) Deadline() (time.Time, bool) {
	if e.stirred {
		return e.now, true
	}
	first := e.procedures()
	if first.Consider(e.accessTimers.Deadline()); first.Running && first.Due.Before(e.now) {
		return e.now, true
	}
	return first.Due, first.Running
}

// Idle reports whether no procedure is under way. The subscribers' signalling links
// go on polling even then.
func (e *Engine) Idle() bool {
	for _, s := range e.subscribers {
		if _, running := s.Calls.Deadline(); running {
			return false
		}
	}
	return !e.stirred && !e.procedures().Running
}

func (e *Engine) procedures() (first timers.Earliest) {
	first.Consider(e.exchange.Deadline())
	first.Consider(e.timers.Deadline())
	if e.sccp != nil {
		first.Consider(e.sccp.Deadline())
	}
	if e.credit.Switch != nil {
		first.Consider(e.credit.Deadline())
	}
	if e.point != nil {
		first.Consider(e.point.Deadline())
	}
	for _, l := range e.loads.running {
		first.Consider(l.deadline(e.now))
	}
	return first
}

// NameOf names a signalling point: this one, a peer, one of Config.Names, or
// else by its point code.
func (e *Engine) NameOf(pc mtp.PointCode) string {
	if pc == e.config.Exchange.PointCode && e.config.Name != "" {
		return e.config.Name
	}
	for i := range e.config.Exchange.Peers {
		if p := &e.config.Exchange.Peers[i]; p.PointCode == pc {
			return p.Name
		}
	}
	if name, ok := e.config.Names[pc]; ok {
		return name
	}
	return fmt.Sprint(uint32(pc))
}
