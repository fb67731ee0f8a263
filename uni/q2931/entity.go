// Package q2931 is call control at the user-network interface: Q.2931 with the ATM
// Forum's UNI 3.1 and 4.0, point to point, for the network side and the user side.
// It has the modification of Q.2963.1 too.
//
// An [Entity] is a deterministic value with no I/O, clock or goroutines. It keeps
// the states and timers of the calls, answers what is faulty, and tells its user
// of the rest. It interprets only the elements that its own procedures need.
//
// The text of the recommendation was not at hand. Its clause numbers are given
// where they are well known, and the tests hold the octets of Linux's atmsigd.
package q2931

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/bexchange/bexchange/internal/base/timers"
)

// Config describes one side of an interface.
type Config struct {
	Network bool // the network side, which assigns the VCIs
	// MaxCalls bounds the calls, those being cleared too. Zero means 2,048.
	MaxCalls int
}

// Why a request is refused.
var (
	ErrLinkDown   = errors.New("the signalling link is down")
	ErrFull       = errors.New("the interface has as many calls as it may")
	ErrWrongState = errors.New("the call is in no state for that")
)

// Indication tells of a message that call control must act on. Its Reference is
// the call's, as this side sends it. A call that call control has not released
// ends with exactly one indication of type [Release], which has a cause.
type Indication struct {
	Message
	// Reason says why this side ended the call itself, if it did.
	Reason string
}

// Output is what an entity wants done. It is valid until the next Drain.
type Output struct {
	Messages    []Message // to send
	Indications []Indication
}

// Counters holds the counts since the entity was made, and the calls that it has.
type Counters struct {
	Calls  int
	Faults uint64 // messages that were malformed, unexpected or had faulty elements
}

type timer = timers.Timer[func()]

// Entity is one side's call control.
type Entity struct {
	config  Config
	now     time.Time
	calls   map[Reference]*call
	last    Reference
	up      bool
	timers  timers.Queue[func()]
	t309    timer
	restart restart
	faults  uint64
	out     Output
}

type call struct {
	reference Reference
	state     state
	vpci, vci uint16 // zero until it has a channel
	timer     timer
	repeat    *Message // what the timer sends again, once
	t322      timer
	asked     state // as it was at the last enquiry
	// doubted says that the link was reset, and the peer has yet to confirm the call.
	doubted bool
}

// New returns an entity with no calls, whose link is down.
func New(c Config) *Entity {
	c.MaxCalls = cmp.Or(c.MaxCalls, 2048)
	return &Entity{config: c, calls: map[Reference]*call{}}
}

// Drain returns the output so far.
func (e *Entity) Drain() Output {
	out := e.out
	e.out = Output{}
	return out
}

// Deadline returns when Advance is next needed.
func (e *Entity) Deadline() (time.Time, bool) { return e.timers.Deadline() }

// Advance runs the timers that are due.
func (e *Entity) Advance(now time.Time) {
	e.now = now
	for t := e.timers.Expired(now); t != nil; t = e.timers.Expired(now) {
		t.Owner()
	}
}

// Counters returns the counts so far.
func (e *Entity) Counters() Counters { return Counters{len(e.calls), e.faults} }

// Setup begins a call, and returns its reference. The network side must give a
// connection identifier.
func (e *Entity) Setup(now time.Time, elements ...Element) (Reference, error) {
	switch e.now = now; {
	case !e.up || e.restart.timer.Running():
		return 0, ErrLinkDown
	case len(e.calls) >= e.config.MaxCalls:
		return 0, ErrFull
	}
	for e.last = e.last%(Flag-2) + 1; e.calls[e.last] != nil; {
		e.last = e.last%(Flag-2) + 1
	}
	c := e.open(e.last)
	e.enter(c, initiated, e.send(c, Setup, elements...))
	return c.reference, nil
}

// Send takes a call's next step. [Release] needs a cause, and ends the call for
// call control; the entity sees the clearing through.
func (e *Entity) Send(now time.Time, r Reference, t Type, elements ...Element) error {
	e.now = now
	c := e.calls[r]
	if c == nil || c.state == releaseRequest {
		return fmt.Errorf("%v: %w", t, ErrWrongState)
	}
	if t == Release {
		e.release(c, elements...)
		return nil
	}
	event, known := events[t]
	next, allowed := calls.Next(c.state, sent+event)
	switch {
	case !known || !allowed:
		return fmt.Errorf("%v: %w", t, ErrWrongState)
	case !e.up:
		return ErrLinkDown
	case next == connectRequest && t == Connect && e.config.Network:
		next = active
	}
	if e.send(c, t, elements...); next != c.state {
		e.enter(c, next, nil)
	}
	return nil
}

// Resume takes up an active call that has outlasted a restart of this side. The
// link must return within T309, and the peer is then asked about the call.
func (e *Entity) Resume(now time.Time, r Reference, vpci, vci uint16) {
	c := e.open(r)
	if c.state, c.vpci, c.vci = active, vpci, vci; r&Flag == 0 {
		e.last = max(e.last, r)
	}
	e.now = now
	e.awaitLink()
}

func (e *Entity) open(r Reference) *call {
	c := &call{reference: r}
	e.calls[r] = c
	return c
}

func (e *Entity) all() []*call {
	return slices.SortedFunc(maps.Values(e.calls), func(a, b *call) int { return cmp.Compare(a.reference, b.reference) })
}

func (e *Entity) after(t *timer, d time.Duration, expired func()) {
	t.Owner = expired
	e.timers.Start(t, e.now.Add(d))
}

func (e *Entity) emit(m Message) {
	if e.up {
		e.out.Messages = append(e.out.Messages, m)
	}
}

func (e *Entity) send(c *call, t Type, elements ...Element) *Message {
	m := Message{Reference: c.reference, Type: t, Elements: ordered(elements)}
	if vpci, vci, named := m.Channel(); named {
		c.vpci, c.vci = vpci, vci
	}
	e.emit(m)
	return &m
}

// cause is one that arises at this side: at the user, or in the public network
// that serves the local user.
func (e *Entity) cause(value uint8, diagnostics ...byte) Element {
	if e.config.Network {
		return NewCause(2, value, diagnostics...)
	}
	return NewCause(0, value, diagnostics...)
}

// enter changes a call's state, and runs that state's timer.
func (e *Entity) enter(c *call, s state, last *Message) {
	c.state, c.repeat = s, nil
	e.timers.Stop(&c.timer)
	w := waits[s]
	if w.repeats {
		c.repeat = last
	}
	if s == outgoingProceeding && !e.config.Network {
		w.lasts = userT310
	}
	if w.lasts != 0 {
		e.after(&c.timer, w.lasts, func() { e.expired(c, w) })
	}
}

func (e *Entity) expired(c *call, w wait) {
	switch reason := "T" + w.name + " expired"; {
	case c.repeat != nil:
		e.emit(*c.repeat)
		e.enter(c, c.state, nil)
	case c.state == releaseRequest:
		e.forget(c)
	case c.state == initiated: // nothing has come, so there is no call to release
		e.send(c, ReleaseComplete, e.cause(causeTimer, []byte(w.name)...))
		e.drop(c, reason, e.cause(w.cause))
	default:
		e.tell(c, reason, e.cause(w.cause))
		e.release(c, e.cause(causeTimer, []byte(w.name)...))
	}
}

// release begins to clear a call (5.4). A SETUP with no response yet is refused.
func (e *Entity) release(c *call, elements ...Element) {
	if e.timers.Stop(&c.t322); c.state == present {
		e.send(c, ReleaseComplete, elements...)
		e.forget(c)
		return
	}
	e.enter(c, releaseRequest, e.send(c, Release, elements...))
}

// tell ends a call for call control, unless that has ended it itself.
func (e *Entity) tell(c *call, reason string, elements ...Element) {
	if c.state != releaseRequest {
		e.out.Indications = append(e.out.Indications, Indication{Message{Reference: c.reference, Type: Release, Elements: elements}, reason})
	}
}

// drop ends a call with no further word to the peer.
func (e *Entity) drop(c *call, reason string, elements ...Element) {
	e.tell(c, reason, elements...)
	e.forget(c)
}

func (e *Entity) forget(c *call) {
	e.timers.Stop(&c.timer)
	e.timers.Stop(&c.t322)
	if delete(e.calls, c.reference); len(e.calls) == 0 {
		e.timers.Stop(&e.t309)
	}
}
